"""Figures come from the input's own pixels, whatever is done to the picture."""

import gc

import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.stages.looking import GazeScene
from helpers.making import exr, flat, with_box, write_frames, write_pfm
from helpers.measuring import sighting
from helpers.running import cli, read_picture, read_stats

SHOWN, STORED = (280, 60, 12, 40), (140, 60, 6, 40)


@pytest.mark.parametrize("place", [STORED, "mask:stored.pfm", "mask:shown.pfm", "mask:stored.exr"])
def test_pixels_that_are_not_square_are_counted_as_they_are_stored(here, place):
    narrow, wide = with_box(flat(0, 160, 180), STORED, 1), with_box(flat(0, 320, 180), SHOWN, 1)
    for name, picture in {"stored.exr": narrow, "a.exr": 1 + narrow}.items():
        exr(name, {"RGB": picture}, pixelAspectRatio=2.0)
    write_pfm("stored.pfm", narrow)
    write_pfm("shown.pfm", wide)
    square = sighting(write_pfm("a.pfm", 1 + wide), SHOWN, fov=10)
    assert sighting("a.exr", place, fov=10) == approx(square, rel=1e-3, abs=1e-6)


def test_the_run_says_which_pixels_it_counts_and_outlines_those(here):
    exr("a.exr", {"RGB": with_box(flat(0.1, 160, 180), STORED, 0.2)}, pixelAspectRatio=2.0)
    options = ("--target", "it=140,60,6,40", "--overlay", "targets", "--operator", "linear")
    assert "the stored ones, 160x180" in cli("map", "a.exr", "o.png", *options).stderr
    assert np.flatnonzero(read_picture("o.png")[80, :, 2] > 200).tolist() == [277, 294]


@pytest.mark.parametrize("look", [(), ("--fov", 360, "--look", "0:0:0", "--look-fov", 120)], ids=["", "look"])
def test_the_size_of_the_picture_changes_no_figure(here, look, cluster):
    """The eye comes from sunlit blinds, whose slats are lost in a smaller picture."""
    blinds = flat(30, 640, 320)
    blinds[::4] = 3e4
    write_frames("in", [blinds] * 2 + [with_box(flat(5, 640, 320), (310, 150, 10, 20), 7)] * 10)

    def figures(*arguments):
        options = ("--target", "it=310,150,10,20", "--mean-luminance", 5000, "--age", 70, *look)
        cli(*arguments, *options, "--stats", "s.csv", "--target-stats", "t.csv", "-y")
        names = ("scene_luminance", "adaptation_luminance", "threshold", "pupil", "illuminance", "l20")
        levels = [float(row["visibility_level"]) for row in read_stats("t.csv")[2:]]
        return levels + [float(row[name]) for row in read_stats("s.csv") for name in names]

    plain = figures("assess", "in")
    assert plain[0] < 0.3 * plain[9]
    for more in ((), ("--resume",), ("--scheduler", cluster.address), ("--operator", "linear")):
        assert figures("map", "in", "o.mp4", "--size", "160x", *more) == approx(plain, rel=1e-4)


def test_views_along_a_moving_gaze_are_freed_without_the_garbage_collector():
    mapper = hdrvid.Mapper(fov=360, look="0:0:0,9:90:0", size="320x")
    gc.collect()
    gc.disable()
    try:
        before = sum(type(each) is GazeScene for each in gc.get_objects())
        for number in range(10):
            mapper.push(flat(1, 200, 100), number / 10)
        # Two pictures are kept, each with its view for the operator and that for the figures.
        assert sum(type(each) is GazeScene for each in gc.get_objects()) - before <= 4
    finally:
        gc.enable()
