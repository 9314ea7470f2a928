"""Directions in the visual field, and the loss at each."""

import numpy as np
import pytest
from pytest import approx

from hdrvid.vision.gaze import Gaze
from hdrvid.vision.visual_field import PerimetricLoss, RoundLoss, VisualField, log_elevation

POINTS = [(x, y, 25.0 * (y > 0 and x < 0)) for x in range(-21, 22, 6) for y in range(-21, 22, 6)]


def toward(yaw, pitch):
    return Gaze(yaw, pitch).turn[:, 2]


def test_ten_decibels_are_one_log_unit_and_the_periphery_costs_fine_detail_most():
    assert log_elevation([0, 10, 10, 180], [10, 0, 5, 60], [1, 4, 1, 30]) == approx([1, 0.86, 0.93, 6])


def test_eccentricity_is_the_true_angle_whichever_way_the_head_is_turned():
    assert VisualField(Gaze(0, 60), True).at(toward(180, 60))[0] == approx(60)
    assert VisualField(Gaze(10, 0), True).within(Gaze(170, 0)).at(toward(-175, 0))[0] == approx(5)
    assert VisualField(Gaze(), False, RoundLoss("peripheral", 10, 20)).at(toward(30, 0)) == approx([0, 20])


@pytest.mark.parametrize("radius", [0.5, 5, 40])
def test_a_round_loss_is_half_as_deep_at_its_radius(radius):
    x = radius * np.array([0, 0.79, 1, 1.21])
    assert RoundLoss("central", radius, 30).at(0.6 * x, 0.8 * x) == approx([30, 30, 15, 0])


def test_a_map_has_its_points_values_and_up_and_left_are_where_a_chart_has_them():
    loss = PerimetricLoss(tuple(POINTS))
    x, y, depths = np.transpose(POINTS)
    assert loss.at(x, y) == approx(depths, abs=1e-3)
    field = VisualField(Gaze(40, 0), False, loss)
    around = np.transpose(
        [toward(40 + right, up) for right, up in ((-12, 12), (12, 12), (-12, -12), (-70, 40))]
    )
    assert field.at(around)[1] == approx([25, 0, 0, 25], abs=0.3)
    assert np.all(np.diff(loss.at(np.linspace(-3, 3, 13), np.full(13, 9))) < 0)
