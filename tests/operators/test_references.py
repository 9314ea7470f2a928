"""`linear` and `bt2390`, against values worked by hand from the equations."""

import av
import numpy as np
import pytest
from PIL import Image
from pytest import approx

from helpers.making import flat, grey_video_frame, scene, video
from helpers.running import cli, display, read_picture


def test_linear_is_luminance_over_the_display():
    assert display(scene(30), operator="linear", display_max=250) == approx(
        np.minimum(scene(30) / 250, 1), abs=1e-6
    )


def test_bt2390_leaves_what_is_below_its_knee():
    frame = np.minimum(scene(2), 80)  # from 1000 cd/m², the knee is at 88
    assert display(frame, operator="bt2390", parameters={"peak": 1000}) == approx(frame / 203, rel=0.005)


def test_bt2390_rolls_off_by_its_hermite_spline():
    # From 1000 to 203 cd/m²: maxLum = 0.5807 / 0.7518 and KS = 0.6586. T = 0.5 is PQ 0.6235, or
    # 305.6 cd/m², and gives 0.7581 × 0.7518 = PQ 0.5700, or 183.1 cd/m².
    frame = flat(1, 96, 8) * np.repeat([50, 305.6, 1000], 32)[:, None]
    assert display(frame, operator="bt2390")[4, 16::32, 1] == approx([50 / 203, 183.1 / 203, 1], rel=0.005)


def test_bt2390_keeps_the_hue_of_a_colour_outside_rec709():
    wide = np.array([-0.5876, 1.1329, -0.1006])
    shown = display(flat((0, 3000, 0)), operator="bt2390", primaries="bt2020")[0, 0]
    assert shown.min() == approx(0, abs=1e-4)
    assert (shown[2] - shown[0]) / (shown[1] - shown[0]) == approx(
        (wide[2] - wide[0]) / (wide[1] - wide[0]), rel=0.01
    )


@pytest.mark.parametrize("gamma", [2.2, 2.4])
def test_bt2390_passes_sdr_unchanged(here, gamma):
    codes = np.random.default_rng(0).integers(0, 256, (32, 256, 3), np.uint8)
    codes[:4] = np.arange(256)[:, None]
    Image.fromarray(codes).save("a.png")
    cli("map", "a.png", "o.png", "--operator", "bt2390", "--gamma", gamma, "--no-dither")
    assert np.array_equal(read_picture("o.png"), codes)


def test_bt2390_passes_sdr_video_unchanged_and_rolls_it_off_if_it_is_brightened(here):
    signal = np.tile(np.linspace(0, 1, 220), (32, 1))
    video("a.mkv", [grey_video_frame(signal, "yuv420p")], tags=(1, 1, 1))
    cli("map", "a.mkv", "o.y4m", "--operator", "bt2390", "--no-dither")
    with av.open("o.y4m") as container:
        assert np.array_equal(next(container.decode(video=0)).to_ndarray()[0], np.arange(16, 236))
    cli("map", "a.mkv", "o.png", "--operator", "bt2390", "--scale", 400)
    assert 230 < read_picture("o.png")[0, 150, 1] < 254
