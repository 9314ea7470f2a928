"""The light that a video's tags and codes stand for."""

import numpy as np
import pytest
from pytest import approx

from helpers.making import grey_video_frame, video
from helpers.running import LUMA, info, light_of

pytestmark = pytest.mark.pyav

CODES = np.array([4, 16, 64, 128, 192, 255])
STRIPES = np.tile(np.repeat(CODES / 255, 4), (8, 1))
SRGB = [0.1214, 0.518, 5.13, 21.6, 52.7, 100]


@pytest.mark.parametrize(
    ("number", "name", "levels"),
    [
        (13, "srgb", SRGB),
        (4, "gamma22", 100 * (CODES / 255) ** 2.2),
        (5, "gamma28", 100 * (CODES / 255) ** 2.8),
        (17, "st428", 52.37 * (CODES / 255) ** 2.6),
        (1, "sdr", 100 * (CODES / 255) ** 2.4),
    ],
)
def test_each_tagged_curve(here, number, name, levels):
    path = video("a.mkv", [grey_video_frame(STRIPES, "yuv420p", True)], tags=(1, number, 1), full=True)
    assert info(path)["transfer"] == name
    assert light_of(path, 200)[4, 2::4] @ LUMA == approx(levels, rel=0.005)


@pytest.mark.parametrize("device", ["auto", "numpy"])
@pytest.mark.parametrize(
    ("transfer", "levels"),
    # 1811 cd/m² for HLG's highest code is in ITU-R BT.2408. PQ is not defined above 1.
    [(18, [203, 1000, 1811]), (1, [50.1, 100, 123.0]), (16, [983.4, 10_000, 10_000])],
)
def test_codes_above_nominal_white(here, device, transfer, levels):
    signal = np.tile(np.repeat((np.array([721, 940, 1019]) - 64) / 876, 4), (8, 1))
    path = video("a.mkv", [grey_video_frame(signal)], tags=(9, transfer, 9))
    assert light_of(path, 2e4, device=device)[4, 2::4, 1] == approx(levels, rel=0.003)
