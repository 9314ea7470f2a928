"""Contrast thresholds, mesopic luminance and deficient colour vision, against their sources."""

import numpy as np
import pytest
from pytest import approx

from hdrvid.vision import adrian, contrast, mesopic
from hdrvid.vision.colour_deficiency import KINDS, ColourDeficiency
from helpers.thresholds import GABORS


def test_the_formula_follows_the_measured_thresholds():
    errors = [
        np.log10(
            contrast.gabor_threshold(frequency, level)
            * np.sqrt((1 + 185 / (np.pi * (sigma * frequency) ** 2)) / 59.9)
        )
        - measured
        for (frequency, sigma), row in GABORS.items()
        for level, measured in row.items()
    ]
    assert np.sqrt(np.mean(np.square(errors))) < 0.15


def test_the_threshold_and_its_age_factor_at_worked_points():
    assert contrast.gabor_threshold([2, 1, 8], [100, 0.01, 1]) == approx([0.01005, 0.09516, 0.3009], rel=1e-3)
    at_75 = adrian.age_factor(75) / adrian.age_factor(25)
    assert contrast.age_factor(at_75, [1, 8], [1, 200]) == approx([4.344, 2.469], rel=1e-3)


def test_strong_contrast_follows_kulikowski_and_faint_contrast_the_ratio_of_thresholds():
    in_scene, on_display = 0.05, 0.01
    shown = [c * contrast.matching_gain(on_display / in_scene, c / in_scene) for c in (0.02, 0.05, 0.9)]
    assert shown == approx([0.004, on_display, 0.9 - in_scene + on_display], rel=0.005)
    contrasts = np.linspace(0, 1, 200)
    for ratio in (0.01, 2):
        assert np.all(np.diff(contrasts * contrast.matching_gain(ratio, contrasts / in_scene)) > 0)


def test_the_rods_count_as_in_cie_191():
    assert mesopic.cone_weight([0.005, 5, 1e-4, 100]) == approx([0, 1, 0, 1], abs=1e-3)
    grey, red, blue = np.array([[2.0, 2, 2], [1, 0, 0], [0, 0, 1]])
    assert mesopic.mesopic_luminance(grey, 0.3, 1) == approx(2)
    assert 0 < mesopic.rod_luminance(red) < 0.2126 / 5 and mesopic.rod_luminance(blue) > 0.0722 * 3


@pytest.mark.parametrize("kind", KINDS)
def test_a_deficiency_grows_from_none_and_leaves_grey_alone(kind):
    assert ColourDeficiency(kind, 0).matrix == approx(np.eye(3))
    matrices = np.array([ColourDeficiency(kind, severity).matrix for severity in np.linspace(0, 1, 41)])
    assert matrices.sum(axis=2) == approx(1)
    assert np.abs(np.diff(matrices, axis=0)).max() < 0.05 and np.linalg.det(matrices[-1]) < 0.3


@pytest.mark.parametrize(("kind", "red_of_red"), [("protan", 0.152286), ("deutan", 0.367322)])
def test_a_dichromat_has_only_two_dimensions_of_colour(kind, red_of_red):
    matrix = ColourDeficiency(kind).matrix
    assert matrix[0, 0] == approx(red_of_red, abs=1e-3) and abs(np.linalg.det(matrix)) < 0.002
