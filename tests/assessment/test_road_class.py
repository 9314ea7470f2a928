"""EN 13201's grid on a picture of a road."""

import json
import math
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
from PIL import Image
from pytest import approx

import hdrvid
from hdrvid.assessment.road_grid import RoadField
from hdrvid.vision.road_classes import best_class
from hdrvid.vision.view import View
from helpers.making import exr, flat, with_box, write_frames
from helpers.running import cli, read_picture, refusal

SIZE, HEIGHT, NEAR, HALF = 400, 6.0, 12.0, 3.5
"""A high eye near the field, so that a small picture will do."""


def pools(x, z):
    """The luminance at x metres to the right, and z beyond the field's start."""
    return 1.2 * (1 + 0.2 * np.cos(2 * np.pi * z / 30)) * (1 + 0.05 * x)


def picture(name, luminance=pools, projection="perspective", fov=70, spacing=30):
    """Writes a flat road, and gives the options that assess it."""
    view = View.from_angles(projection, fov, fov)
    right, down, ahead = view.directions(SIZE, SIZE)
    reach = HEIGHT / np.maximum(down, 1e-3)
    light = np.where(down > 1e-3, luminance(right * reach, ahead * reach - NEAR), 0.01)
    exr(name, {"Y": light.astype(np.float32)}, whiteLuminance=1.0)
    corners = np.array([[-HALF, HALF, HALF, -HALF], [HEIGHT] * 4, NEAR + spacing * np.array([0, 0, 1, 1])])
    u, v, *_ = view.locate(corners / np.linalg.norm(corners, axis=0))
    return {"road_field": (SIZE * (np.array([u, v]).T + 1) / 2).tolist(), "fov": fov, "spacing": spacing}


def flags(options):
    return [
        f"--{key.replace('_', '-')}={','.join(map(str, np.ravel(value)))}" for key, value in options.items()
    ]


@pytest.mark.parametrize(("spacing", "rows"), [(20, 10), (30, 10), (31, 11), (36, 12), (50, 17)])
def test_the_points_are_ten_or_at_most_three_metres_apart(spacing, rows):
    assert RoadField((), 3, 1, spacing).shape == (rows, 9)


@pytest.mark.parametrize(
    ("view", "lanes", "lane", "spacing"),
    [
        (("perspective", 70), 2, None, 30),
        (("perspective", 90), 3, 1, 36),
        (("angular fisheye", 180), 1, 1, 15),
    ],
    ids=str,
)
def test_the_figures_are_those_of_the_standards_points(here, view, lanes, lane, spacing):
    options = picture("a.exr", pools, *view, spacing)
    verdict = hdrvid.assess_file("a.exr", lanes=lanes, lane=lane, **options)
    rows = max(10, math.ceil(spacing / 3))
    across = [
        (2 * HALF / lanes) * (n + share) - HALF for n in range(lanes) for share in (1 / 6, 1 / 2, 5 / 6)
    ]
    points = pools(np.array(across), (np.arange(rows)[:, None] + 0.5) * spacing / rows)
    middle, road = points[:, 3 * (lane or lanes) - 2], verdict["road"]
    assert np.array(road["points"]) == approx(points, rel=0.005)
    assert [road[key] for key in ("average", "uo", "ul")] == approx(
        [points.mean(), points.min() / points.mean(), middle.min() / middle.max()], rel=0.005
    )
    assert road == verdict["observers"][0]["road"] and road["undecided"] == [] and verdict["passed"] is None
    assert "about 6.0 m high and 12 m before" in "".join(verdict["assumptions"])


def test_a_renders_noise_is_not_taken_for_the_darkest_place(here):
    clean = hdrvid.assess_file("a.exr", **picture("a.exr"))["road"]
    options = picture("b.exr", lambda x, z: pools(x, z) * np.random.default_rng(0).normal(1, 0.1, x.shape))
    noisy = hdrvid.assess_file("b.exr", **options)["road"]
    assert [noisy[key] for key in ("average", "uo", "ul")] == approx(
        [clean[key] for key in ("average", "uo", "ul")], abs=0.04
    )
    assert noisy["undecided"] == []


def test_the_average_is_not_weighted_by_solid_angle(here):
    options = picture("a.exr", lambda x, z: np.where(z < 15, 0.5, 2.5))
    assert hdrvid.assess_file("a.exr", **options)["road"]["average"] == approx(1.5, rel=0.01)


@pytest.mark.parametrize(
    ("figures", "name"),
    [
        ((2.0, 0.4, 0.7, 10), "M1"),
        ((1.99, 0.4, 0.7, 10), "M2"),
        ((3, 0.4, 0.7, 10.1), "M3"),
        ((3, 0.4, 0.69, 5), "M3"),
        ((0.75, 0.4, 0.6, 15), "M4"),
        ((3, 0.39, 0.7, 5), "M5"),
        ((3, 0.9, 0.9, 20), "M6"),
        ((0.3, 0.35, 0.4, 20), "M6"),
        ((3, 0.34, 0.9, 0), None),
        ((0, 0, 0, None), None),
    ],
)
def test_the_table_of_classes(figures, name):
    assert best_class(dict(zip(("average", "uo", "ul", "threshold_increment"), figures, strict=True))) == name


def with_lamp(name, level):
    """Four pixels, 10° above the axis, on a picture that is 70° wide."""
    light = OpenEXR.File(name).channels()["Y"].pixels.copy()
    row = round(SIZE / 2 * (1 - math.tan(math.radians(10)) / math.tan(math.radians(35))))
    light[row - 1 : row + 1, SIZE // 2 - 1 : SIZE // 2 + 1] = level
    exr(name, {"Y": light}, whiteLuminance=1.0)


def test_the_threshold_increment_is_of_the_grids_average(here):
    options = picture("a.exr", lambda x, z: 1.6 + 0 * x)
    with_lamp("a.exr", 60_000)
    angle, pixel = math.radians(10), 2 * math.tan(math.radians(35)) / SIZE
    veil = 9.86 * (1 + (23 / 66.4) ** 4) * 60_000 * 4 * pixel**2 * math.cos(angle) ** 4 / 10**2
    verdict = hdrvid.assess_file("a.exr", age=23, **options)
    assert verdict["road"]["threshold_increment"] == approx(65 * veil / 1.6**0.8, rel=0.02)
    assert (
        verdict["observers"][0]["worst"]["threshold_increment"]["value"]
        == verdict["road"]["threshold_increment"]
    )
    assert verdict["road"]["class"] == "M3"


def test_the_gate_and_its_words(here):
    command = ("a.exr", *flags(picture("a.exr")))
    assert "The road meets class M3" in cli("assess", *command, "--road-class=m4").stdout
    said = cli("map", command[0], "o.png", *command[1:], "--road-class=M2", status=3).stderr
    assert (
        "does not meet class M2: the average is 1.20 cd/m² where at least 1.5 is needed; Ul is 0.68" in said
    )
    assert Path("o.png").exists()


@pytest.mark.parametrize(
    ("luminance", "options", "key"),
    [
        (pools, ["--clip-level=1.3"], "clipped"),
        (lambda x, z: np.where(np.abs(x) < 0.1, 6, 1.2), ["--lanes=1"], "uneven"),
        (pools, ["--fov=40"], "overhead"),
    ],
)
def test_what_may_look_better_than_it_is_passes_no_gate(here, luminance, options, key):
    command = ("assess", "a.exr", *flags(picture("a.exr", luminance)), *options, "--road-class=M6")
    result = cli(*command, "--json", status=3)
    verdict = json.loads(result.stdout)
    assert verdict["passed"] is False and verdict["undecided"] == verdict["road"]["undecided"] == [key]
    assert "Cannot tell whether the road meets class M6" in result.stderr


def test_a_black_road_meets_nothing(here):
    result = cli("assess", "a.exr", *flags(picture("a.exr", lambda x, z: 0 * x)), "--road-class=M6", status=3)
    assert "the average is 0.00 cd/m²" in result.stderr


def test_the_worst_of_several_frames_counts(here):
    write_frames("in", [flat(2, 64, 64), flat(0.8, 64, 64), flat(1.6, 64, 64)])
    road = hdrvid.assess_file("in", road_field="8,60,56,60,44,30,20,30", fov=60)["road"]
    assert (road["average"], road["class"], road["frame"]) == (approx(0.8, rel=1e-3), "M4", 2)


@pytest.mark.parametrize(
    ("corners", "cause"),
    [
        ("8,60,56,60,20,30,44,30", "no convex quadrilateral"),
        ("8,60,56,60,30,55,20,30", "no convex quadrilateral"),
        ("8,60,30,60,56,60,20,30", "no convex quadrilateral"),
        ("8,60,8,60,44,30,20,30", "no convex quadrilateral"),
        ("56,60,8,60,20,30,44,30", "mirrored or turned"),
        ("44,30,20,30,8,60,56,60", "mirrored or turned"),
        ("8,70,56,70,44,30,20,30", "outside the picture of 64x64"),
        ("8,60,56,60,50,54,14,54", "it is 6.0 pixels deep"),
        ("8,60,56,60,50,54", "four corners"),
    ],
)
def test_a_field_that_cannot_be_measured_is_refused(here, corners, cause):
    write_frames("in", [flat(1, 64, 64)])
    said = refusal("map", "in", "out/o.png", "--road-field", corners, status=2)
    assert "--road-field" in said and cause in said and not Path("out").exists()


def test_options_that_need_a_field(here):
    assert "give --road-field too" in refusal("assess", "a.exr", "--road-class=M3", status=2)
    assert "--lane is 3" in refusal(
        "assess", "a.exr", "--road-field=8,60,56,60,44,30,20,30", "--lane=3", status=2
    )


@pytest.mark.parametrize("size", [400, 200])
def test_the_overlay_marks_each_point_and_the_figures_stay(here, size):
    options = picture("a.exr")
    common = (*flags(options), f"--size={size}x", "--no-dither")
    said = [
        cli("map", "a.exr", f"{kind}.png", *common, f"--overlay={kind}").stderr
        for kind in ("none", "targets")
    ]
    red, _, blue = (read_picture("targets.png") - read_picture("none.png")).transpose(2, 0, 1)
    focal = size / 2 / math.tan(math.radians(35))
    for x, z in ((-HALF * 5 / 6, 1.5), (HALF / 2, 10.5)):
        row, column = (int(size / 2 + focal * side / (NEAR + z)) for side in (HEIGHT, x))
        assert red[row, column] - blue[row, column] > 40
    assert not red[: size // 2].any() and all("1.20 cd/m²" in each for each in said)


def test_black_bars_and_wide_pixels_do_not_move_the_grid(here):
    options = picture("a.exr")
    light, corners = OpenEXR.File("a.exr").channels()["Y"].pixels, np.array(options.pop("road_field"))
    expected = np.array(hdrvid.assess_file("a.exr", road_field=corners, **options)["road"]["points"])
    write_frames("bars", [np.pad(np.dstack([light] * 3), ((40, 40), (0, 0), (0, 0)))] * 2)
    exr("wide.exr", {"Y": (light[:, ::2] + light[:, 1::2]) / 2}, whiteLuminance=1.0, pixelAspectRatio=2.0)
    for name, own in (("bars", corners + np.array([0, 40])), ("wide.exr", corners / [2, 1])):
        verdict = hdrvid.assess_file(name, road_field=own, **options)
        assert np.array(verdict["road"]["points"]) == approx(expected, rel=0.005)
        assert "about 6.0 m high and 12 m before" in "".join(verdict["assumptions"])


def test_a_matte_gives_the_road_as_its_box_does(here):
    write_frames("in", [with_box(with_box(flat(0.2, 96, 96), (20, 70, 50, 20), 1), (45, 25, 2, 2), 9000)] * 2)
    Path("site").mkdir()
    Image.fromarray(with_box(flat(0, 96, 96), (20, 70, 50, 20), 255).astype(np.uint8)).save("site/road.png")
    Path("site/p.toml").write_text('[targets]\nroad = "mask:road.png"\n')
    box, matte, preset = (
        hdrvid.assess_file("in", **given)["observers"][0]["worst"]["threshold_increment"]["value"]
        for given in ({"road": "20,70,50,20"}, {"road": "mask:site/road.png"}, {"preset": "site/p.toml"})
    )
    assert box > 1 and matte == preset == approx(box)
