"""Figures come from the input's own pixels, whatever is done to the picture."""

import numpy as np
import pytest
from pytest import approx

from helpers.making import exr, flat, with_box, write_pfm
from helpers.measuring import sighting
from helpers.running import cli, read_picture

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
