"""The standard measures of glare, against worked values."""

import pytest
from pytest import approx

from hdrvid.vision import glare_ratings as ratings


def one_source(lux, degrees):
    return ratings.Moments(*(lux / degrees**power for power in range(4)))


@pytest.mark.parametrize(("age", "expected"), [(25, 0.067658), (75, 0.180298)])
def test_the_veil_of_one_lux_at_ten_degrees(age, expected):
    assert ratings.veil(one_source(1, 10), ratings.veil_age_term(age)) == approx(expected, abs=1e-6)


@pytest.mark.parametrize(("age", "expected"), [(23, 13.00), (70, 28.65)])
def test_the_threshold_increment_of_two_lux_at_ten_degrees(age, expected):
    assert ratings.threshold_increment(one_source(2, 10), 1, age) == approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("road", "factor", "power"), [(4.9, 65, 0.8), (5, 65, 0.8), (5.1, 95, 1.05), (100, 95, 1.05)]
)
def test_a_road_above_five_has_the_other_formula(road, factor, power):
    veil = 0.2  # of two lux at ten degrees, at 23
    assert ratings.threshold_increment(one_source(2, 10), road, 23) == approx(
        factor * veil / road**power, rel=1e-3
    )


def test_the_position_index_grows_fastest_upward_and_stops_at_16():
    above, beside, below = ratings.position_index(40, [0, 90, 180])
    assert above > below > beside > ratings.position_index(0, 0) == 1
    assert ratings.position_index(85, 0) == 16
