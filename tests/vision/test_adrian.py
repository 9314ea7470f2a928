"""Adrian's threshold, against worked values and against people."""

import numpy as np
import pytest
from pytest import approx

from hdrvid.vision import adrian


@pytest.mark.parametrize(
    ("background", "size", "glance", "age", "darker", "expected"),
    [
        (1, 7.45, 0.2, 60, False, 0.212601),
        (1, 7.45, 0.2, 60, True, 0.145342),
        (100, 10, 0.2, 25, True, 2.647711),
        (0.1, 10, 2, 75, False, 0.067012),
    ],
)
def test_worked_values(background, size, glance, age, darker, expected):
    ours = adrian.threshold(background, size, glance, darker=darker) * adrian.age_factor(age)
    assert ours == approx(expected, abs=1e-6)


@pytest.mark.parametrize(("log_background", "is_half"), [(-5, True), (-2.41, True), (-2.39, False)])
def test_a_darker_target_has_half_the_threshold_in_the_darkest_light(log_background, is_half):
    darker, lighter = (adrian.threshold(10**log_background, 10, 0.2, darker=sign) for sign in (True, False))
    assert (darker / lighter == approx(0.5)) == is_half


def test_it_is_within_015_log_of_blackwell(media):
    background, size, log_contrast = np.loadtxt(
        media / "human/blackwell-1946.csv", delimiter=",", skiprows=1
    ).T
    ours = adrian.threshold(background, size, 1e9) * adrian.age_factor(23) / 2.6
    assert np.sqrt(np.mean((np.log10(ours / background) - log_contrast) ** 2)) < 0.15
    assert (size.min(), size.max()) == adrian.SIZES
    assert (background.min(), background.max()) == approx(adrian.BACKGROUNDS, rel=0.01)


@pytest.mark.parametrize("darker", [False, True])
def test_it_is_positive_in_any_light_and_has_a_floor(darker):
    levels = np.array([0, 1e-9, *np.logspace(-5, 12, 69)])[:, None]
    thresholds = adrian.threshold(levels, np.logspace(-3, 4.5, 31), 0.2, darker=darker)
    assert np.isfinite(thresholds).all() and thresholds.min() > 0
    assert np.array_equal(thresholds[0], thresholds[1])


def test_the_two_parts_of_the_age_factor_meet():
    assert adrian.age_factor(23) == approx(1, abs=0.003)
    assert adrian.age_factor(64) == approx(adrian.age_factor(64.001), rel=0.01)
