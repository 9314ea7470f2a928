"""Pixels that a renderer got wildly wrong: `--max-luminance`, and the warning that names it."""

import numpy as np
import pytest
from pytest import approx

from helpers.making import flat, video, with_box, write_pfm
from helpers.running import LUMA, cli, info, light_of, read_picture
from sample_media.writers import hdr10_frame


@pytest.mark.parametrize("device", ["auto", "numpy"])
def test_the_clamp_keeps_hue_and_leaves_the_rest(here, device):
    colour = np.array([4, 2, 1])
    path = write_pfm("a.pfm", with_box(flat(0.5), (5, 5, 1, 1), 1e6 * colour))
    light = light_of(path, max_luminance=80, device=device)
    assert light[5, 5] == approx(80 * colour / (colour @ LUMA), rel=1e-4)
    assert light[6:] == approx(50, rel=1e-4)


def test_the_clamp_comes_after_the_calibration_and_before_scaling_and_the_lights(here):
    path = write_pfm("a.pfm", with_box(flat(0.5), (4, 4, 1, 1), 1e9))
    levels = info(path, "--mean-luminance", 5, "--max-luminance", 20)["luminance"]
    assert (levels["log_average"], levels["max"]) == approx((5, 20), rel=1e-3)
    options = ("--max-luminance", 100, "--light", "0:0.1", "--size", "16x9", "--operator", "linear")
    cli("map", path, "o.exr", *options)
    assert 100 * read_picture("o.exr").mean() == approx(5 + 5 / (32 * 18), rel=1e-4)


def test_video_is_clamped_too(here):
    path = video("a.mkv", [hdr10_frame(with_box(flat(20), (8, 8, 4, 4), 4000))])
    light = light_of(path, max_luminance=100)
    assert (light[9, 9, 1], light[0, 0, 1]) == approx((100, 20), rel=0.01)
