"""Edges of the geometry, and whether they are seen."""

import math
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
from pytest import approx
from scipy.spatial import KDTree

import hdrvid
from hdrvid.assessment.geometry import geometry_edges
from hdrvid.assessment.hazards import SEEN, UNSEEN
from hdrvid.media.read.annotations.depth import read_depth
from hdrvid.vision.view import View
from helpers.making import exr
from helpers.running import LUMA, ROOT, cli, display, info, read_picture, read_stats, refusal
from sample_media import radiance, stairs

STAIRS = ROOT / "sample_media" / "stairs"
STEPS = {"steps": (130, 245, 340, 50)}


def corridor(view, size, rise=0.0):
    """Metres along each ray to a floor 1.6 m down, which drops by `rise` 3 m on, and to a wall 7 m on."""
    _, down, ahead = view.directions(*size)
    with np.errstate(divide="ignore"):
        upper, lower, wall = (
            np.where(by > 0, at / by, np.inf) for at, by in ((1.6, down), (1.6 + rise, down), (7, ahead))
        )
        return np.minimum(np.where(upper * np.maximum(ahead, 1e-9) < 3, upper, lower), wall), ahead


@pytest.mark.parametrize("kind", ["axial", "radial", "half", "noisy", "fisheye", "large"])
@pytest.mark.parametrize("rise", [0.15, 0.004])
def test_a_step_and_a_corner_are_found_and_nothing_else(kind, rise):
    view = View.from_angles("angular fisheye" if kind == "fisheye" else "perspective", 80, 80)
    size = (1500, 1500) if kind == "large" else (400, 400)
    depth, ahead = corridor(view, size, rise)
    depth = depth if kind in ("radial", "fisheye") else depth * ahead
    depth *= np.random.default_rng(0).normal(1, 0.0005 * (kind == "noisy"), depth.shape)
    depth = depth.astype(np.float16 if kind == "half" else np.float32).astype(np.float32)
    _, down, ahead = view.toward(*(2 * geometry_edges(depth, view, 1 + 2 * (kind == "large")) / size[0] - 1))
    below = np.degrees(np.arctan2(down, ahead))
    at_step, at_wall = (
        np.abs(below - math.degrees(math.atan2(*place))) < 0.6 for place in ((1.6, 3), (1.6 + rise, 7))
    )
    assert (at_step | at_wall).all() and at_wall.sum() > 350
    assert at_step.sum() > 350 if rise > 0.02 else not at_step.any()


@pytest.mark.parametrize("options", ["", "-ps 1 -pj 1"], ids=["its defaults", "full jitter"])
def test_the_pass_of_rpict_has_the_edges_of_an_exact_one(here, options):
    camera, height = stairs.camera(400), 2 * math.degrees(math.atan(0.75 * math.tan(math.radians(30))))
    view = f"-vp -.3 0 1.6 -vd 0 .939693 -.34202 -vh 60 -vv {height} -x 400 -y 300"
    with stairs.compiled_hall(has_strips=True) as folder:
        radiance.run(folder, f"rpict -u- {view} {options} -z z.zbf scene.oct")
        passes = read_depth(Path(folder, "z.zbf"), None, camera.size), camera.depth(folder)
    theirs, exact = (
        geometry_edges(depth, View.from_angles("perspective", 60, height), 1).T for depth in passes
    )
    assert (KDTree(exact).query(theirs)[0] < 4).mean() > 0.9 and (
        KDTree(theirs).query(exact)[0] < 4
    ).mean() > 0.85


@pytest.mark.parametrize(("height", "is_found"), [(0.12, True), (0.003, False)])
def test_a_distant_kerb_that_faces_the_eye(height, is_found):
    view = View.from_angles("perspective", 40, 20)
    _, down, ahead = view.directions(640, 310)
    fall = np.maximum(down / ahead, 1e-9)
    depth = np.where(1.3 / fall < 25, 1.3 / fall, np.maximum((1.3 - height) / fall, 25))
    _, y = geometry_edges(np.minimum(depth, 60).astype(np.float32), view, 1)
    foot = 155 + 1.3 / 25 * 320 / math.tan(math.radians(20))
    assert ((np.abs(y - foot) < 6).sum() >= 640) == is_found


def write_edge(name, degrees, width=320, contrast=0.5):
    """A jump in depth down the middle, and an edge of luminance so far to its right."""
    x = np.tile(np.arange(width) + 0.5 - width / 2, (width // 2, 1))
    offset = math.tan(math.radians(degrees)) / math.tan(math.radians(10)) * width / 2
    light, depth = np.where(x < offset, 100, 100 * (1 + contrast)), np.where(x < 0, 2, 3)
    return exr(name, {"Y": light.astype(np.float32), "Z": depth.astype(np.float32)}, whiteLuminance=1.0)


def visibility(path, **options):
    found = hdrvid.assess_file(path, **{"depth": "Z", "fov": 20, **options})["observers"][0][
        "hazard_visibility"
    ]
    return found and found["value"]


@pytest.mark.parametrize("width", [160, 320, 1280])
@pytest.mark.parametrize("degrees", [0, 0.5, 0.75, 1.5, 6])
def test_the_figure_is_a_gaussian_of_the_angle_at_any_size(here, degrees, width):
    assert visibility(write_edge("a.exr", degrees, width)) == approx(
        math.exp(-(degrees**2) / 1.125), abs=0.06
    )


@pytest.mark.parametrize("softness", [0.05, 0.3])
@pytest.mark.parametrize("turn", [0, 20, 45, 70, 90])
def test_an_edge_counts_at_any_angle_and_in_noise_but_noise_alone_does_not(here, turn, softness):
    y, x = (np.mgrid[:240, :320] - np.array([120.3, 160.3])[:, None, None]) / 16  # in degrees
    across = x * math.cos(math.radians(turn)) + y * math.sin(math.radians(turn))
    noise, depth = np.random.default_rng(1).lognormal(0, 0.05, x.shape), np.where(across < 0, 2, 3)
    for contrast, expected in ((0.1, 1), (0, 0)):
        light = 100 * (1 + 0.01 * x) * (1 + contrast * np.tanh(across / softness)) * noise
        exr("a.exr", {"Y": light.astype(np.float32), "Z": depth.astype(np.float32)}, whiteLuminance=1.0)
        assert visibility("a.exr") == approx(expected, abs=0.1)


def test_it_goes_by_this_observers_threshold(here):
    path = write_edge("a.exr", 0, contrast=0.04)
    assert visibility(path) > 0.95 and visibility(path, preset="low-vision-moderate") == 0
    assert visibility(path, age=80, scale=1e-3) == 0 and visibility(write_edge("b.exr", 0, contrast=0)) == 0


def test_the_eyes_lag_hides_an_edge_in_a_video(here):
    timing = "--duration=4", "--fps=2", "--time-scale=60", "--light=0:30,29.99:0.01"
    cli("assess", write_edge("a.exr", 0, contrast=0.1), "--depth=Z", "--fov=20", *timing, "--stats=s.csv")
    rows = read_stats("s.csv")
    assert list(rows[0])[-1] == "hazard_visibility"
    assert [float(rows[n]["hazard_visibility"]) for n in (0, 1, -1)] == approx([1, 0, 1], abs=0.05)


def test_black_bars_are_no_edge_and_do_not_move_a_target(here):
    channels = OpenEXR.File(write_edge("a.exr", 0.75)).channels()
    Path("in").mkdir()
    for number in (1, 2):
        exr(
            f"in/{number}.exr",
            {name: np.pad(own.pixels, ((0, 0), (40, 40))) for name, own in channels.items()},
        )
    assert visibility("in") == approx(visibility("a.exr"), abs=0.01)
    assert visibility("in", target={"it": (195, 50, 10, 40)}) > 0.5 and not visibility(
        "in", target={"it": (155, 50, 10, 40)}
    )


def test_no_edge_gives_no_figure(here):
    exr("a.exr", {"Y": np.ones((90, 160), np.float32), "Z": np.full((90, 160), 4, np.float32)})
    result = cli("assess", "a.exr", "--depth=Z", "--stats=s.csv")
    assert "no jump or crease" in result.stdout and read_stats("s.csv")[0]["hazard_visibility"] == ""


def test_strips_make_the_sample_stairs_visible_with_low_vision():
    options = {"target": STEPS, "depth": "Z", "fov": 60, "preset": "low-vision-moderate", "per_frame": True}
    verdict = hdrvid.assess_file(STAIRS / "plain.exr", ["", {"input": STAIRS / "strips.exr"}], **options)
    plain, strips = (each["targets"][0]["hazard_visibility"]["value"] for each in verdict["observers"])
    assert plain < 0.1 and strips > 0.9
    assert [row["hazard_visibility"] for row in verdict["stats"]] == [plain, strips]


def test_the_overlay_lies_on_the_steps_in_their_colours(here):
    view = stairs.camera(512)
    rows = [round(view.pixel((0, stairs.TOP + n * stairs.GOING, -n * stairs.RISE))[1]) for n in range(3)]
    for name, ink in (("plain", UNSEEN), ("strips", SEEN)):
        options = "--depth=Z", "--fov=60", "--preset=low-vision-moderate", "--overlay=hazards"
        cli("map", STAIRS / f"{name}.exr", f"{name}.exr", *options)
        column = read_picture(f"{name}.exr")[200:340, 256]
        painted = 200 + np.flatnonzero(np.ptp(column, axis=1) > 0.4)
        assert {min(rows, key=lambda row: abs(row - y)) for y in painted} == set(rows)
        assert all(min(abs(row - y) for row in rows) <= 2 for y in painted)
        assert np.abs(column[painted - 200] - ink).max(axis=1).min() < 0.25


@pytest.mark.parametrize("kind", ["protan", "deutan", "tritan"])
def test_its_two_colours_differ_for_a_colour_deficient_reader(kind):
    frame = np.repeat(np.repeat([[SEEN, UNSEEN]], 32, 0), 32, 1) * 100 + 1
    seen, unseen = display(frame, operator="local", color_vision=kind)[16, [12, 52]]
    assert np.abs(seen / (seen @ LUMA) - unseen / (unseen @ LUMA)).max() > 1


def test_neither_the_size_nor_a_gaze_changes_it(here):
    view = View.from_angles("panorama", 360, 180)
    depth, _ = corridor(view, (2048, 1024), 0.15)
    _, down, ahead = view.directions(2048, 1024)
    light = np.where(down * 3 > 1.6 * ahead, 100, 50)  # which has an edge at the step, and none at the wall
    exr(
        "a.exr", {"Y": light.astype(np.float32), "Z": depth.astype(np.float32)}, envmap=OpenEXR.ENVMAP_LATLONG
    )
    step, wall = ({"look": f"0:10:{pitch}", "look_fov": 30, "fov": None} for pitch in (-28, -10))
    assert visibility("a.exr", **step) == approx(visibility("a.exr", **step, size="320x"), abs=1e-6)
    assert visibility("a.exr", **step) > 0.9 and visibility("a.exr", **wall) == 0
    assert "Cannot tell whether the edges" in cli("assess", write_edge("b.exr", 0, 64), "--depth=Z").stdout
    plain = {"fov": 60, "age": 80}
    assert visibility(STAIRS / "plain.exr", **plain) == visibility(STAIRS / "plain.exr", **plain, size="100x")


def test_foliage_cannot_be_told(here):
    random = np.random.default_rng(2)
    leaves = np.where(random.random((180, 320)) < 0.2, 4, 9).astype(np.float32)
    leaves[:, 160:] = np.where(np.arange(180) < 90, 9, 4)[:, None]
    exr("a.exr", {"Y": 1 / leaves, "Z": leaves})
    verdict = hdrvid.assess_file(
        "a.exr", depth="Z", target={"bush": (20, 20, 60, 60), "wall": (200, 70, 60, 40)}
    )
    assert [t["hazard_visibility"]["cautions"] for t in verdict["observers"][0]["targets"]] == [
        ["ragged", "texture"],
        [],
    ]


@pytest.mark.parametrize("name", ["Desk", "Garden", "Cannon"])
def test_a_step_that_is_not_in_a_photograph_is_not_said_to_be_seen(here, media, name):
    path = media / "exr" / f"{name}.exr"
    width, height = (info(path)[side] for side in ("width", "height"))
    np.save("z.npy", np.tile(2.0 + np.arange(height)[:, None] // (height // 6), width))
    assert (
        "Cannot tell whether the edges" in cli("assess", path, "--depth=z.npy", "--mean-luminance=50").stdout
    )


def test_the_edges_of_blenders_cube_are_seen(media):
    assert visibility(media / "exr" / "blender_viewlayer_cube0002.exr", fov=40) > 0.9


def test_the_overlay_needs_the_depth(here):
    assert "give --depth" in refusal("map", write_edge("a.exr", 0), "o.png", "--overlay=hazards", status=2)
    assert not Path("o.png").exists()
