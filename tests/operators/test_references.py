"""`linear` and `bt2390`, against values worked by hand from the equations."""

import numpy as np
from pytest import approx

from helpers.making import flat, scene
from helpers.running import display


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
