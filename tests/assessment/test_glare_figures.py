"""The figures of a frame, against closed forms and against Radiance's `evalglare`."""

import math

import numpy as np
import pyradiance
import pytest
from pytest import approx

import hdrvid
from hdrvid.vision.view import View
from helpers.making import flat, radiance, with_box, write_pfm
from helpers.measuring import worst
from helpers.running import cli, read_stats, refusal

KINDS = {"a": "angular fisheye", "h": "hemispherical fisheye", "s": "stereographic fisheye"}


def painted(view, width, height, *discs):
    """A field of 500, and discs: their luminance, radius, and degrees to the right and upward."""
    frame, rays = flat(500, width, height), view.directions(width, height)
    for level, radius, *place in discs:
        right, up = np.radians(place)
        middle = np.array([math.sin(right) * math.cos(up), -math.sin(up), math.cos(right) * math.cos(up)])
        frame[np.tensordot(middle, rays, 1) > math.cos(math.radians(radius))] = level
    return frame


def fisheye(path, kind, *discs):
    frame = painted(View.from_angles(KINDS[kind], 180, 180), 400, 400, *discs)
    return radiance(
        path, frame / 179, f"#?RADIANCE\nVIEW= -vt{kind} -vh 180 -vv 180\nFORMAT=32-bit_rle_rgbe\n"
    )


def by_evalglare(path):
    last = pyradiance.evalglare(str(path), detailed=True, correction_mode="0").decode().splitlines()[-1]
    names, values = last.split(":")
    figures = dict(zip(names.split(","), map(float, values.split()), strict=False))
    return figures["E_v"], figures["dgp"], figures["ugr"]


@pytest.mark.parametrize("device", ["auto", "numpy"])
@pytest.mark.parametrize("kind", [*KINDS, "panorama"])
def test_a_disc_above_the_axis_in_any_projection(here, kind, device):
    disc = (40_000, 3, 0, 20)
    if kind in KINDS:
        figures = worst(fisheye("a.hdr", kind, disc), device=device)
    else:
        frame = painted(View.from_angles("panorama", 360, 180), 800, 400, disc, (1e6, 5, 150, 0))
        figures = worst(write_pfm("a.pfm", frame), scale=1, fov=360, device=device)
    assert figures["dgp"] == approx(0.3177, abs=0.005) and figures["ugr"] == approx(25.53, abs=0.3)
    lamp = 39_500 * math.pi * math.sin(math.radians(3)) ** 2 * math.cos(math.radians(20))
    assert (figures["illuminance"], figures["l20"]) == approx((500 * math.pi + lamp, 500), rel=0.01)


@pytest.mark.parametrize(
    "discs",
    [
        [(30_000, 4, 25, -30)],
        [(8000, 8, -40, 10), (2e6, 1, -42, 12)],
        [(40_000, 2, 0, 15), (3000, 10, 0, 30)],
        [(40_000, 2, 0, 15), (3000, 10, 0, 34)],
        [(40_000, 2, 0, 15), (3000, 10, 0, 37)],
        [(9000, 2, right, 25) for right in range(-60, 61, 15)],
    ],
)
def test_sources_are_grouped_as_by_evalglare(here, discs):
    figures, (lux, dgp, ugr) = worst(fisheye("a.hdr", "a", *discs)), by_evalglare("a.hdr")
    assert figures["illuminance"] == approx(lux, rel=0.005)
    assert figures["dgp"] == approx(dgp, abs=0.005) and figures["ugr"] == approx(ugr, abs=0.3)


@pytest.mark.parametrize(
    "name", ["evalglare_testimage", "radiance_px_test", "radiance_trans2_win", "raytraverse_sky174"]
)
def test_real_fisheyes_against_evalglare(media, name):
    path = media / "hdr" / f"{name}.hdr"
    figures, (lux, dgp, ugr) = worst(path, source_threshold=2000), by_evalglare(path)
    assert worst(path)["dgp"] == figures["dgp"]
    assert figures["illuminance"] == approx(lux, rel=0.011)
    assert figures["dgp"] == approx(dgp, abs=0.001) and figures["ugr"] == approx(ugr, abs=0.2)


@pytest.mark.parametrize("device", ["auto", "numpy"])
def test_a_gaze_and_a_size_do_not_blur_a_glint(here, device):
    options = {"road": (150, 250, 100, 50), "device": device}
    plain = worst(fisheye("a.hdr", "a", (3e7, 0.3, 12, 9)), **options)
    assert plain["dgp"] == approx(by_evalglare("a.hdr")[1], abs=0.002)
    for more in ({"look": "0:0:0"}, {"size": "60x"}, {"look": "0:0:0", "look_fov": 15, "size": "50x"}):
        assert worst("a.hdr", **options, **more) == approx(plain, rel=1e-5)


@pytest.mark.parametrize("device", ["auto", "numpy"])
def test_a_turned_eye_has_the_figures_of_a_turned_scene(here, device):
    frame = painted(View.from_angles("panorama", 360, 180), 800, 400, (40_000, 3, 170, 35), (1e6, 5, 20, 0))
    figures = worst(write_pfm("a.pfm", frame), scale=1, look="0:170:15", device=device)
    assert figures["dgp"] == approx(0.3177, abs=0.005) and figures["ugr"] == approx(25.53, abs=0.3)


@pytest.mark.parametrize("size", [(160, 90), (1100, 620)])
def test_the_illuminance_is_that_of_what_the_frame_holds(here, size):
    # The form factor of a rectangle that faces a point on its axis.
    a, b = math.tan(math.radians(30)), math.tan(math.radians(30)) * size[1] / size[0]
    factor = sum(p / math.hypot(1, p) * math.atan(q / math.hypot(1, p)) for p, q in ((a, b), (b, a)))
    figures = worst(write_pfm("a.pfm", flat(7, *size)), scale=1, fov=60)
    assert figures == approx({"illuminance": 7 * 2 * factor, "l20": 7}, rel=1e-3)


def test_l20_is_the_mean_in_a_cone_that_the_frame_holds(here):
    write_pfm("a.pfm", painted(View.choose(None, 40, 1.6), 1200, 750, (9000, 10.3, 0, 0), (20, 5, 0, 0)))
    inner = (1 - math.cos(math.radians(5))) / (1 - math.cos(math.radians(10)))
    assert worst("a.pfm", scale=1)["l20"] == approx(20 * inner + 9000 * (1 - inner), rel=0.003)
    assert "l20" not in worst("a.pfm", fov=30)


@pytest.mark.parametrize(("age", "expected"), [(23, 13.00), (70, 28.65)])
def test_the_threshold_increment_of_two_lux_at_ten_degrees(here, age, expected):
    step = math.tan(math.radians(10)) / 50
    frame = with_box(flat(1, 201, 121), (0, 0, 201, 30), 0.1)
    frame[60, 150] += 2 / (step**2 * math.cos(math.radians(10)) ** 4)
    frame[58:63, 98:103] = 30  # a bright patch of road within 1.5° of the axis, which is no lamp
    fov = 2 * math.degrees(math.atan(100.5 * step))
    figures = worst(write_pfm("a.pfm", frame), scale=1, fov=fov, road=(50, 90, 100, 30), age=age)
    assert figures["threshold_increment"] == approx(expected, abs=0.02)


def with_lamps(view, size, *lamps):
    """A field of 1, with lamps of one pixel: their lux, and metres to the right, upward and ahead."""
    frame, rays = flat(1, *size), view.directions(*size)
    for lux, right, up, ahead in lamps:
        at = np.unravel_index(np.tensordot([right, -up, ahead], rays, 1).argmax(), size[::-1])
        frame[at] += lux / (view.solid_angles(*size)[at] * rays[2][at])
    return write_pfm("a.pfm", frame)


@pytest.mark.parametrize("device", ["auto", "numpy"])
def test_headlamps_near_the_axis_add_to_the_threshold_increment(here, device):
    """400 cd each at 200 m, a little under the eye, whose axis is 1° down."""
    up = 200 * math.tan(math.radians(1) - math.atan(0.85 / 200))
    lamps = [(400 / 200**2, right, up, 200) for right in (2.9, 4.1)]
    path = with_lamps(View.choose(None, 4, 2), (800, 400), *lamps)
    figures = worst(path, scale=1, fov=4, road=(0, 300, 800, 100), age=23, device=device)
    assert figures["threshold_increment"] == approx(11.3, abs=0.15)


@pytest.mark.parametrize("device", ["auto", "numpy"])
@pytest.mark.parametrize(
    ("right", "degrees", "counts"), [(0, 20.5, 1), (0, 21.5, 0), (1, 20.5, 1), (1, 21.5, 0)]
)
def test_the_roof_screens_what_is_above_a_plane(here, right, degrees, counts, device):
    lamp = right, math.tan(math.radians(degrees)), 1
    path = with_lamps(View.choose(None, 100, 2), (1000, 500), (20, *lamp))
    figures = worst(path, scale=1, fov=100, road=(400, 300, 200, 100), age=23, device=device)
    off_axis = math.degrees(math.atan(math.hypot(*lamp[:2])))
    assert figures["threshold_increment"] == approx(counts * 130 * (10 / off_axis) ** 2, rel=0.01, abs=0.01)


def test_one_street_through_other_lenses_has_the_same_increment_or_a_caution(here):
    lamps, answers = [(3000 / (z * z + 60), 4, 6.5, z) for z in (9, 19, 49, 79)], []
    for fov in (40, 75, 110):
        view = View.choose(None, fov, 16 / 9)
        held = [lamp for lamp in lamps if lamp[2] / lamp[3] < view.half_height]
        path = with_lamps(view, (960, 540), *held)
        (observer,) = hdrvid.assess_file(path, scale=1, fov=fov, road=(400, 400, 100, 50))["observers"]
        answers.append((observer["worst"]["threshold_increment"], observer["worst_cautions"]))
    (narrow, cautions), (middle, _), (wide, _) = answers
    assert not narrow["in_range"] and cautions["threshold_increment"] == ["overhead"]
    assert middle["in_range"] and wide["in_range"] and middle["value"] == approx(wide["value"], rel=0.02)
    assert "* the frame does not reach 21°" in cli("assess", "a.pfm", "--road", "400,400,100,50").stdout


@pytest.mark.parametrize(("degrees", "counts"), [(59, True), (61, False)])
def test_the_threshold_increment_ends_at_sixty_degrees(here, degrees, counts):
    view, frame = View.from_angles("panorama", 360, 180), flat(1, 360, 180)
    lamp = 90, 180 + degrees - counts  # its middle is half a degree from the limit, or more
    cosine = view.directions(360, 180)[2][lamp]
    frame[lamp] += 50 / (view.solid_angles(360, 180)[lamp] * cosine)
    figures = worst(write_pfm("a.pfm", frame), scale=1, fov=360, road=(170, 100, 20, 10), age=23)
    expected = 13.00 * 25 * (10 / math.degrees(math.acos(cosine))) ** 2
    assert figures["threshold_increment"] == approx(expected * counts, abs=0.02)


@pytest.mark.parametrize("luminance", [1950, 2050])
def test_a_source_of_glare_begins_where_evalglare_has_it(here, luminance):
    figures, (_, _, ugr) = worst(fisheye("a.hdr", "a", (luminance, 15, 0, 10))), by_evalglare("a.hdr")
    assert (ugr > 10) == (luminance > 2000) and figures["ugr"] == approx(ugr, abs=0.2)


@pytest.mark.parametrize("device", ["auto", "numpy"])
@pytest.mark.parametrize("radius", [3, 16])
def test_panels_under_2000_count_for_ugr(here, radius, device):
    """Panels of 1500 in a room of 20. The larger give most of its light."""
    path = fisheye("a.hdr", "a", *[(37_500, radius, right, 35) for right in (-55, 0, 55)])
    room = worst(path, scale=179 / 25, device=device)
    # UGR is 8·log(L²/background), and so falls by 8·log(25) in a 25th of the light.
    assert room["ugr"] == approx(by_evalglare(path)[2] - 8 * math.log10(25), abs=0.3)
    assert worst(path, scale=179 / 25, source_threshold=2000)["ugr"] == 0
    assert worst(path, scale=179 / 25, source_threshold=1000)["dgp"] > room["dgp"]


def test_a_threshold_for_sources_needs_figures(here):
    said = refusal("map", write_pfm("a.pfm", flat(1)), "o.png", "--source-threshold", 500, status=2)
    assert "--stats" in said


def test_a_figure_that_does_not_apply_is_empty(here):
    cli("map", write_pfm("a.pfm", flat(1)), "o.png", "--fov", 10, "--stats", "s.csv")
    (row,) = read_stats("s.csv")
    assert list(row)[-7:] == [
        "pupil",
        "illuminance",
        "l20",
        "threshold_increment",
        "dgp",
        "ugr",
        "hazard_visibility",
    ]
    assert [bool(value) for value in row.values()][-7:] == [True, True, False, False, False, False, False]


def test_a_figure_outside_its_range_is_marked(here):
    fisheye("a.hdr", "a", (40_000, 3, 0, 20))
    assert not hdrvid.assess_file("a.hdr")["cautions"]
    dim = hdrvid.assess_file("a.hdr", scale=0.01, road=(150, 250, 100, 50))
    assert dim["cautions"].keys() == {"threshold_increment", "dgp", "ugr"}
    assert not dim["observers"][0]["worst"]["dgp"]["in_range"]
    assert "* DGP is outside" in cli("assess", "a.hdr", "--scale", 10).stdout
    assert "Warning: DGP is outside" in cli("map", "a.hdr", "o.png", "--scale", 10, "--stats", "s.csv").stderr


def test_a_sky_that_is_all_source_has_no_ugr(here):
    assert worst(fisheye("a.hdr", "a"), scale=179 * 100).keys() == {"illuminance", "l20", "dgp"}
