"""The psychophysics against the values that its sources print."""

import numpy as np
import pytest
from pytest import approx

from hdrvid.vision import acuity, colour, glare, thresholds, timecourse, transfer
from hdrvid.vision.observer import Observer, acuity_from_logmar
from hdrvid.vision.view import View


def test_threshold_follows_wards_fit():
    assert thresholds.log_threshold([-5, -3, -2, 0, 1, 3]) == approx(
        [-2.86, -2.735, -2.262, -0.407, 0.030, 1.745], abs=1e-3
    )


def test_equivalent_background_inverts_the_threshold():
    levels = np.array([-3, -2, -1, 0.5, 2.5, 6])
    assert thresholds.equivalent_background(thresholds.log_threshold(levels)) == approx(levels, abs=0.01)


def test_capacity_has_ashikhmins_constants():
    assert thresholds.capacity([0, 0.0034, 1, 7.2444]) == approx([0, 2.4483, 16.563, 32.069], abs=1e-3)


def test_acuity_is_shalers():
    # Ward Larson and others (1997) give about 45 cycles/degree at 25 cd/m² and about 9 at 0.05.
    assert acuity.fitted_acuity([25, 0.05]) == approx([45.7, 8.9], abs=0.2)
    assert acuity.tabulated_acuity([0.01, 1, 1000]) == approx([5.5, 32.5, 50])
    assert acuity.fitted_acuity(0) > 0
    assert [acuity.luminance_for_acuity(each) for each in (45.7, 8.9, 53)] == approx(
        [25, 0.05, np.inf], rel=0.1
    )


def test_spencers_functions_each_integrate_to_one():
    edges = np.geomspace(1e-5, 90, 20001)
    rings = -2 * np.pi * np.diff(np.cos(np.radians(edges)))
    assert glare.flare_basis(np.sqrt(edges[1:] * edges[:-1]), 568) @ rings == approx(np.ones(4), abs=0.01)


def test_flare_weights_are_spencers_by_day_and_by_night():
    assert glare.flare_weights(2) == approx([0.384, 0.478, 0.138, 0], abs=0.002)
    assert glare.flare_weights(7.5) == approx([0.282, 0.478, 0.207, 0.033], abs=0.012)


def test_the_two_observers_are_the_thesis():
    young, old = Observer.aged(25), Observer.aged(75)
    assert (young.threshold, young.scatter) == (1, 0.087)
    assert (old.threshold, old.straylight) == (3.51, 2.8)
    assert (old.cone_tau - young.cone_tau, old.rod_cone_break - young.rod_cone_break) == approx((82, 195))
    assert old.rod_slope == approx(0.173, abs=0.001)
    assert acuity_from_logmar(0) == 30


def test_dark_adaptation_has_its_phases():
    seconds = np.array([0, 1.6, 7, 9, 100]) * 60
    expected = [1.745, -0.72 + 2.465 / np.e, -0.689, -0.689 - 2 * 0.24, -2.86]
    assert timecourse.dark_curve(seconds, Observer()) == approx(expected, abs=0.002)


@pytest.mark.parametrize("steps", [1, 7, 500])
def test_dark_adaptation_is_exact_for_any_step(steps):
    level = 2.5
    for _ in range(steps):
        level = timecourse.dark_adapt(level, 700 / steps, Observer())
    start = -96 * np.log((2.5 + 0.72) / 2.465)
    assert level == approx(-0.689 - 0.24 * (start + 700 - 420) / 60, abs=0.001)


def test_transfer_functions_match_bt2408():
    assert transfer.pq_to_luminance([0, 0.508078, 0.5807, 1]) == approx([0, 100, 203, 10000], rel=1e-3)
    assert 1000 * transfer.hlg_to_scene([0.75, 1]) ** 1.2 == approx([203, 1000], rel=2e-3)


def test_primaries_match_published_matrices():
    bt2407 = [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]
    aces_cg = [[1.7051, -0.6218, -0.0833], [-0.1303, 1.1408, -0.0105], [-0.0240, -0.1290, 1.1530]]
    assert colour.to_working(colour.PRIMARIES["bt2020"]) == approx(np.array(bt2407), abs=2e-4)
    assert colour.to_working(colour.PRIMARIES["ap1"]) == approx(np.array(aces_cg), abs=2e-4)


def test_foveal_cells_are_one_degree():
    assert View.from_angles("perspective", 63, 45).cells(1000, 1000) == (70, 47)  # Ward's own example
    assert View.from_angles("angular fisheye", 180, 180).cells(1000, 1000) == (180, 180)


@pytest.mark.parametrize("projection", ["angular fisheye", "hemispherical fisheye", "stereographic fisheye"])
def test_a_fisheye_covers_a_hemisphere(projection):
    view = View.from_angles(projection, 180, 180)
    assert (view.solid_angles(400, 400) * view.inside(400, 400)).sum() == approx(2 * np.pi, rel=0.04)
