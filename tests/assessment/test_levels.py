"""The visibility level of a target, from a file to the number."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.vision.view import View
from helpers.making import flat, with_box, write_frames, write_pfm
from helpers.measuring import cautions, sighting
from helpers.running import cli, read_stats

BOX = (70, 35, 20, 20)


def fov_for(arcmin):
    """In which `BOX` has this size, in a picture 160 wide."""
    return 2 * math.degrees(math.atan(math.radians(arcmin / 60) * 4))


@pytest.fixture
def target(here):
    return lambda ground, level, box=BOX: write_pfm("a.pfm", with_box(flat(ground, 160, 90), box, level))


@pytest.mark.parametrize("device", ["auto", "numpy"])
@pytest.mark.parametrize(
    ("background", "size", "glance", "age", "level", "threshold"),
    [
        (1, 7.45, 0.2, 60, 1.5, 0.212601),
        (1, 7.45, 0.2, 60, 0.5, 0.145342),
        (100, 10, 0.2, 25, 20, 2.647711),
        (0.1, 10, 2, 75, 3, 0.067012),
    ],
)
def test_worked_values(target, device, background, size, glance, age, level, threshold):
    seen = sighting(target(background, level), BOX, fov=fov_for(size), glance=glance, age=age, device=device)
    assert seen["veil"] == approx(0, abs=1e-6 * background) and not cautions(seen)
    names = ("luminance", "background", "size_arcmin", "threshold", "visibility_level")
    assert [seen[name] for name in names] == approx(
        [level, background, size, threshold, abs(level - background) / threshold], rel=1e-4
    )


def test_what_stands_in_for_the_age(target):
    def threshold(size=10, **settings):
        return sighting(target(1, 2), BOX, fov=fov_for(size), **settings)["threshold"]

    young = threshold() / (36 / 2160 + 0.99)
    assert threshold(age=80, threshold=3) == approx(3 * young)
    assert threshold(contrast_sensitivity=1.2) == approx(10**0.8 * threshold())
    assert threshold(100, acuity_logmar=1) == approx(threshold(), rel=1e-3)
    assert threshold(acuity_logmar=1, acuity=False) == approx(threshold())


def lamp_beside_target(projection, fov, lux):
    """A target off the axis, and one pixel 10° from it that gives so many lux to an eye that looks at it."""
    view = View.choose(View.from_angles(projection, 90, 90), fov, 2)
    rays, areas = view.directions(720, 360), view.solid_angles(720, 360)
    box = (404, 150, 3, 3)
    cosines = np.tensordot(rays[:, 151, 405], rays, 1)
    lamp = np.unravel_index(np.abs(cosines - math.cos(math.radians(10))).argmin(), cosines.shape)
    frame = with_box(flat(1, 720, 360), box, 50)
    frame[lamp] += lux / (areas[lamp] * cosines[lamp])
    return frame, box, 60 * math.degrees(math.sqrt(areas[150:153, 404:407].sum()))


@pytest.mark.parametrize("device", ["auto", "numpy"])
@pytest.mark.parametrize(("projection", "fov"), [("perspective", 100), ("panorama", 360)])
def test_the_veil_of_one_lux_at_ten_degrees(here, device, projection, fov):
    frame, box, size = lamp_beside_target(projection, fov, 1)
    write_pfm("a.pfm", frame)
    cases = [({}, 0.067658), ({"age": 75}, 0.180298), ({"glare": False}, 0)]
    cases += [({"age": 75, "straylight": 2}, 0.01125 + 2 * (0.067658 - 0.01125))]
    for settings, veil in cases:
        seen = sighting("a.pfm", box, fov=fov, device=device, **settings)
        assert (seen["veil"], seen["size_arcmin"]) == approx((veil, size), rel=3e-3)


@pytest.mark.parametrize("device", ["auto", "numpy"])
@pytest.mark.parametrize("degrees", [30, 65, 88, 92])
def test_the_veil_reaches_to_ninety_degrees(here, device, degrees):
    frame = with_box(flat(1, 360, 181), (179, 89, 3, 3), 2)
    frame[90, 180 + degrees] += 1e6
    lux = 1e6 * math.radians(1) ** 2 * max(math.cos(math.radians(degrees)), 0)
    by_cie_146 = lux * (10 / degrees**3 + (5 / degrees**2 + 0.05 / degrees) * (1 + 0.4**4) + 0.00125)
    seen = sighting(write_pfm("a.pfm", frame), (179, 89, 3, 3), fov=360, device=device)
    assert seen["veil"] == approx(by_cie_146, rel=3e-3, abs=1e-6)


def test_the_veil_raises_the_background_of_the_threshold(here):
    frame, box, _ = lamp_beside_target("perspective", 100, 100)
    veiled = sighting(write_pfm("a.pfm", frame), box, fov=100)
    even = sighting(write_pfm("b.pfm", with_box(flat(1 + veiled["veil"], 720, 360), box, 50)), box, fov=100)
    assert veiled["threshold"] == approx(even["threshold"], rel=1e-4)


def test_means_are_weighted_by_solid_angle(here):
    frame = with_box(flat(1, 360, 180), (100, 0, 10, 30), 3)
    seen = sighting(write_pfm("a.pfm", frame), (100, 0, 10, 60), fov=360)
    cap = 1 - math.cos(math.radians(30))  # of a zone that is half a radius high
    assert seen["luminance"] == approx((3 * cap + (0.5 - cap)) / 0.5, rel=1e-3)


def test_a_panorama_has_no_seam(here):
    frame = with_box(with_box(flat(1, 360, 180), (176, 80, 8, 10), 3), (200, 70, 2, 2), 5000)
    frame[:, 168:172] = 2
    seen = []
    for turn in (0, 170, 180, 186):
        write_pfm("b.pfm", np.roll(frame, turn, 1))
        write_pfm("m.pfm", np.roll(1.0 * (frame == 3), turn, 1))
        seen += [
            sighting("b.pfm", place, fov=360) for place in (((176 + turn) % 360, 80, 8, 10), "mask:m.pfm")
        ]
        assert seen[-2:] == [approx(first, rel=1e-3) for first in seen[:2]]


def test_headlights_beside_a_pedestrian_hide_them(here):
    alone = with_box(flat(0.3, 160, 90), (76, 30, 8, 30), 0.7)
    clear = sighting(write_pfm("a.pfm", alone), (76, 30, 8, 30), fov=10)
    dazzled = sighting(write_pfm("b.pfm", with_box(alone, (70, 44, 2, 2), 3e4)), (76, 30, 8, 30), fov=10)
    assert dazzled["background"] == approx(0.3) and cautions(dazzled) == ["lamp"]
    assert dazzled["visibility_level"] < clear["visibility_level"] / 4
    inside = sighting(write_pfm("c.pfm", with_box(alone, (76, 44, 2, 2), 3e4)), (76, 30, 8, 30), fov=10)
    assert cautions(inside) == ["uneven"]


@pytest.mark.parametrize("eye", ["retina", "thesis"])
@pytest.mark.parametrize("before", [1000, 0.01])
def test_the_threshold_is_raised_as_the_eye_is(here, eye, before):
    write_frames("in", [flat(before, 160, 90), *[with_box(flat(3, 160, 90), (78, 43, 4, 4), 4)] * 5])
    options = (
        "--target",
        "it=78,43,4,4",
        "--eye",
        eye,
        "--fps",
        1,
        "--stats",
        "s.csv",
        "--target-stats",
        "t.csv",
    )
    cli("assess", "in", *options)
    adapted = sighting("in/f.0002.exr", (78, 43, 4, 4), scale=None)["threshold"]
    raised = [math.log10(float(row["threshold"]) / adapted) for row in read_stats("t.csv")[1:]]
    assert raised == approx([float(row["threshold_elevation"]) for row in read_stats("s.csv")[1:]], abs=0.01)
    assert raised[0] > 0.4 and np.all(np.diff(raised) < 0)


def test_the_elevation_is_that_at_the_background(here):
    # The left half falls to a hundredth. The right half stays as it was, and so needs no time.
    frames = [with_box(flat(1000, 160, 90), (0, 0, 80, 90), level) for level in (100, 1)]
    write_frames("in", frames)
    boxes = {"left": (20, 40, 6, 6), "right": (130, 40, 6, 6)}
    after, adapted = (
        hdrvid.assess_file("in", target=boxes, glare=False, per_frame=True, adaptation=how)["target_stats"][
            2:
        ]
        for how in ("full", "off")
    )
    left, right = (math.log10(a["threshold"] / b["threshold"]) for a, b in zip(after, adapted, strict=True))
    assert left > 0.8 and right == approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("level", "box", "settings", "caution"),
    [
        (1, BOX, {"age": 80}, "age"),
        (1, BOX, {"age": 21}, "age"),
        (1, BOX, {"fov": 100}, "size"),
        (1, BOX, {"fov": 1, "acuity_logmar": 1.5}, "size"),
        (1e4, BOX, {}, "background"),
        (1e-7, BOX, {}, "background"),
        (1, (70, 35, 2, 20), {}, "pixels"),
        (1, (70, 20, 4, 41), {"fov": 10}, "shape"),
    ],
)
def test_what_is_outside_the_model_is_marked(target, level, box, settings, caution):
    assert cautions(sighting(target(level, 2 * level, box), box, **settings)) == [caution]


def test_a_yellowed_lens_darkens_a_blue_target_but_not_the_meter(here):
    write_pfm(Path("a.pfm"), with_box(flat(1, 160, 90), BOX, (0, 0, 30)))
    clear, yellow = (
        hdrvid.assess_file("a.pfm", target={"it": BOX}, lens_yellowing=amount)["observers"][0]
        for amount in (0, 1)
    )
    assert yellow["targets"][0]["lowest"]["luminance"] < 0.6 * clear["targets"][0]["lowest"]["luminance"]
    assert yellow["worst"] == clear["worst"]
