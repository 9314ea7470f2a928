"""Luminance as colour, and its legend."""

import numpy as np
import pytest
from pytest import approx

from hdrvid.operators.falsecolor import decades, scale
from hdrvid.painting.legend import ticks
from helpers.making import flat, with_box, write_frames
from helpers.measuring import TO_XYZ, bands
from helpers.running import cli, read_picture, read_pictures, refusal, still, watch

LEVELS = [0.1, 1, 10, 100, 1000]


def test_the_scale_is_even_in_cielab_too():
    xyz = (TO_XYZ @ scale.colours()[:, ::16]) / TO_XYZ.sum(axis=1, keepdims=True)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    lightness = np.diff(116 * y)
    assert lightness.min() > 0.4 * lightness.mean() and lightness.max() < 1.5 * lightness.mean()
    steps = np.linalg.norm(np.diff([116 * y, 500 * (x - y), 200 * (y - z)]), axis=0)
    assert steps.max() < 3 * steps.min()


def test_a_colour_in_the_picture_is_at_its_luminance_in_the_legend(here):
    write_frames("in", [bands([[level] * 3 for level in LEVELS], 128)])
    cli("map", "in", "o.png", "--operator", "falsecolor")
    picture = read_picture("o.png")
    assert picture.shape[1] == 640 and len(picture) > 36
    row = picture[16 + (len(picture) - 16) // 4]
    bar = row[:600][np.ptp(row[:600], axis=1) > 4]
    places = [np.abs(bar - colour).sum(axis=1).argmin() / (len(bar) - 1) for colour in picture[8, 64::128]]
    assert places == approx([0, 0.25, 0.5, 0.75, 1], abs=0.012)


def test_the_ends_cover_the_whole_clip_and_stand_still(here):
    calm = flat(3, 160, 90)
    write_frames("in", [calm, with_box(calm, (33, 7, 1, 1), 2e4), with_box(calm, (0, 0, 20, 20), 0), calm])
    options = ("--operator", "falsecolor", "--light", "0.1:0.01")
    cli("map", "in", "auto/%d.png", *options)
    cli("map", "in", "given/%d.png", *options, "--set", "min=0.01", "--set", "max=1e5")
    assert np.array_equal(read_pictures("auto"), read_pictures("given"))


def test_as_a_panel_it_leaves_the_others_as_they_are(here):
    write_frames("in", [bands([[level] * 3 for level in LEVELS])])
    cli("compare", "in", "both.png", "--panel", "age=25", "--panel", "operator=falsecolor,min=1")
    cli("map", "in", "seen.png")
    cli("map", "in", "false.png", "--operator", "falsecolor", "--set", "min=1")
    both, seen, false = map(read_picture, ("both.png", "seen.png", "false.png"))
    assert np.array_equal(both[:16, :80], seen) and np.array_equal(both[: len(false), 80:], false)


def test_a_mapper_keeps_the_ends_of_its_first_light():
    pictures = watch([(flat(level), time) for time, level in enumerate((0, 3, 300))], operator="falsecolor")
    given = [
        still(flat(level), operator="falsecolor", parameters={"min": 1, "max": 10}) for level in (0, 3, 300)
    ]
    assert np.array_equal(pictures, given)


@pytest.mark.parametrize(
    ("found", "ends"),
    [
        ([(0.9999, 100.01)], (1, 100)),
        ([None, (5, 5), (0.02, 3)], (0.01, 10)),
        ([(10, 10)], (10, 100)),
        ([None], (1, 10)),
    ],
)
def test_whole_decades(found, ends):
    assert decades(found) == approx(ends)


def test_ticks_and_ends_that_are_given():
    assert sorted(ticks((0.001, 100))) == approx([0.001, 0.01, 0.1, 1, 10, 100])
    assert sorted(ticks((150, 3000))) == approx([150, 200, 500, 1000, 2000, 3000])
    options = ("--operator", "falsecolor", "--set", "min=5", "--set", "max=2")
    assert "max of 2 must be above its min of 5" in refusal("map", "a", "b.png", *options, status=2)
