"""Pixels that a renderer got wildly wrong: `--max-luminance`, and the warning that names it."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from helpers.making import exr, flat, radiance, video, with_box, write_pfm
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


def warnings_for(frames, *options, ending="exr"):
    Path("in").mkdir(exist_ok=True)
    for number, frame in enumerate(frames, 1001):
        path = f"in/f.{number}.{ending}"
        radiance(path, frame) if ending == "hdr" else exr(path, {"RGB": frame})
    said = cli("map", "in", "o.y4m", "-y", "--operator", "linear", *options).stderr
    return [line for line in said.splitlines() if line.startswith("Warning")]


def lit(x, y=9, side=1, level=5e4):
    return with_box(flat(0.5, 64), (x, y, side, side), level)


@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize(("ending", "dtype"), [("exr", np.float16), ("exr", np.float32), ("hdr", np.float32)])
def test_a_firefly_is_named(here, place, ending, dtype):
    frames = [(lit(20) if n == place else flat(0.5, 64)).astype(dtype) for n in range(5)]
    frames[place][0, 0] = np.nan if ending == "exr" else 0
    (warning,) = warnings_for(frames, ending=ending)
    assert (
        f"f.{1001 + place}.{ending}" in warning
        and "column 20, row 9" in warning
        and "--max-luminance" in warning
    )
    assert not warnings_for(frames, "--max-luminance", 100, ending=ending)


def test_lamps_are_no_fireflies(here):
    dark = flat(0.5, 64)
    moving, switched_on, flash = (
        [lit(20), lit(23), lit(26)],
        [dark, lit(20), lit(20)],
        [dark, lit(20, 4, 9), dark],
    )
    assert not any(map(warnings_for, (moving, switched_on, flash, [dark, lit(20, level=80), dark])))


def test_infinity_in_floats_is_warned_of(here):
    (warning,) = warnings_for([flat(0.5, 64), lit(5, level=np.inf), lit(5, level=np.inf)])
    assert "infinite pixels" in warning
