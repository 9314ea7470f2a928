"""Ashikhmin (2002), against values worked by hand from the equations."""

import math

import numpy as np
import pytest
from pytest import approx

from helpers.making import flat
from helpers.measuring import bands
from helpers.running import display

LEVELS = np.array([0.001, 0.1, 1, 7.2444, 100, 1000])
CAPACITIES = np.array([0.714, 10.845, 16.563, 32.069, 79.281, 120.694])


@pytest.mark.parametrize("detail", ["contrast", "visible", "limited", "none"])
def test_flat_bands_lie_on_the_capacity_curve(detail):
    frame = flat(1, 960, 8) * np.repeat(LEVELS, 160)[:, None]
    shown = display(frame, operator="ashikhmin", parameters={"detail": detail})[4, 80::160, 1]
    assert shown == approx((CAPACITIES - 0.714) / (120.694 - 0.714), abs=0.003)


def test_a_dim_scene_uses_less_of_the_display():
    frame = flat(1, 320, 8) * np.repeat([0.001, 0.1], 160)[:, None]
    display_steps = 100 / 10 ** ((0.249 * math.log10(50) + 0.65) ** 2.7 - 0.72)
    assert display(frame, operator="ashikhmin")[4, 240, 1] == approx(
        (10.845 - 0.714) / display_steps, rel=0.01
    )


def test_local_contrast_is_kept_and_an_edge_has_no_halo():
    frame = flat(1, 480, 64) * np.repeat([1, 100, 10000], 160)[:, None]
    frame[:, 200:280] *= 1 + 0.1 * (np.indices((64, 80, 1)).sum(axis=0) % 2)
    row = display(frame, operator="ashikhmin")[32, :, 1]
    assert row[240:242].max() / row[240:242].min() == approx(1.1, abs=0.005)
    assert row[290:318] == approx(row[290], rel=0.15)


def test_ashikhmin_keeps_visible_contrast_by_eq_4():
    frame = bands(np.outer([0.001, 100, 1000], [1, 1, 1]), 160)
    frame[:, 200:280] += 2 * (np.indices((16, 80, 1)).sum(axis=0) % 2) - 1
    pair = 100 * display(frame, operator="ashikhmin", parameters={"detail": "visible"})[8, 240:242, 1]
    on_display = 10 ** ((0.249 * math.log10(pair.mean()) + 0.65) ** 2.7 - 0.72)
    assert np.ptp(pair) == approx(2 * on_display / 10 ** (2 - 1.255), rel=0.02)
