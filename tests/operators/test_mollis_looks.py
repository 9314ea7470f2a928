"""How dazzle and age look with the retina's eye."""

import numpy as np
import pytest
from pytest import approx

from helpers.making import at_level, flat, scene
from helpers.running import LUMA, display, light_of, luma, still, watch

DAYLIGHT = [0, 9, 12, "Desk", "GoldenGate", "Cannon", "Rec709", "Garden", "Flowers", "StillLife"]


@pytest.fixture(params=DAYLIGHT)
def noon(request):
    """The sample drive at some second, or a photograph."""
    if isinstance(request.param, int):
        return scene(1000, 320, 180, request.param)
    return at_level(
        light_of(request.getfixturevalue("media") / f"exr/{request.param}.exr", 1e9, size="320x"), 1000
    )


def test_stepping_out_is_brighter_and_no_fog(noon):
    noon[:30, :30] = 0
    steady, dazzled = still(noon), watch([(noon / 10, 0), (noon, 1)])[1]
    assert luma(dazzled) > luma(steady) + 15
    blacks = steady @ LUMA <= max(np.quantile(steady @ LUMA, 0.002), 30)
    assert luma(dazzled[blacks]) < luma(steady[blacks]) + 25


@pytest.mark.parametrize("rise", [0.5, 1, 3, 6])
def test_dazzle_is_over_exposure(rise):
    steady, gain = 10 ** (0.030 - 1.745) * 10, 10 ** (2 * min(0.2 * rise, 1))
    assert display(flat(1000), adapted_to=10 ** (3 - rise)) == approx(
        steady * gain / (1 + (gain - 1) * steady), rel=0.005
    )


def test_a_strong_dazzle_pales_colours_and_leaves_black():
    frame = flat((1500, 900, 200))
    frame[:, :8] = 0
    mild, strong = (display(frame, adapted_to=level, glare=False) for level in (500, 0.01))
    assert mild[9, 20, 2] / mild[9, 20, 0] == approx(200 / 1500, rel=0.01)
    assert strong[9, 20, 2] / strong[9, 20, 0] > 4 * 200 / 1500 and strong[:, :8].max() < 1e-6


@pytest.mark.parametrize("settings", [{"age": 75}, {"age": 50}, {"preset": ["age-75", "cataract"]}])
def test_age_costs_contrast_at_noon_and_not_brightness(noon, settings):
    young, old = still(noon) @ LUMA, still(noon, **settings) @ LUMA
    assert old.mean() == approx(young.mean(), abs=15)
    assert (
        np.abs(np.diff(old)).mean()
        < (0.9 if settings.get("age") != 50 else 1) * np.abs(np.diff(young)).mean()
    )


@pytest.mark.parametrize(
    ("level", "factor"), [(0.001, 3.51), (0.01, 3.51), (10**-0.5, 3.51**0.5), (10, 1), (1000, 1)]
)
def test_age_dims_only_the_night(level, factor):
    assert display(flat(level), age=75) == approx(display(flat(level)) / factor, rel=0.005)


def test_there_is_no_jump_from_one_year_to_the_next():
    frame = scene(1000, 320, 180, 0)
    assert np.abs(np.diff([luma(still(frame, age=age)) for age in (24, 24.9, 25, 25.1, 26)])).max() < 1
