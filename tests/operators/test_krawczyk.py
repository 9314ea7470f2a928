"""Krawczyk, Myszkowski and Seidel (2005), against values worked by hand from the equations."""

import math

import numpy as np
import pytest
from pytest import approx

from hdrvid.operators.krawczyk import automatic_key
from helpers.making import flat
from helpers.measuring import contrast_kept, course
from helpers.running import LUMA, display


def test_key():
    assert [automatic_key(1), automatic_key(100)] == approx([0.161, 0.531], abs=5e-4)


@pytest.mark.parametrize(("level", "key"), [(100, 0.531), (1, 0.161), (0.01, 0.03216)])
@pytest.mark.parametrize("glare", [True, False])
def test_a_uniform_field(level, key, glare):
    shown, rods = (key + glare * key * (1 - 0.9 / (0.9 + key))) / (1 + key), 0.04 / (0.04 + level)
    expected = shown * (1 - rods + np.array([1.05, 0.97, 1.27]) * rods)
    assert display(flat(level), operator="krawczyk", glare=glare)[9, 16] == approx(expected, rel=0.005)


@pytest.mark.parametrize("after", [100, 0.004])
def test_adaptation_has_the_rod_weighted_time_constant(after):
    rods = 0.04 / (0.04 + after)
    settings = {"glare": False, "color_loss": False, "parameters": {"key": 0.2}}
    shown = course("krawczyk", flat(10 * after), flat(after), [0, 0.4 * rods + 0.1 * (1 - rods)], **settings)[
        1, 0, 0, 1
    ]
    relative = 0.2 / (1 + 9 / math.e)
    assert shown == approx(relative / (1 + relative), rel=0.005)


def test_dodging_keeps_detail_that_the_global_curve_flattens():
    frame = flat(1, 128, 64)
    frame[:, 64:] = 100 * (1 + 0.05 * (np.indices((64, 64)).sum(axis=0) % 2))[..., None]
    patch = display(frame, operator="krawczyk", glare=False, acuity=False)[32, 100:102, 1]
    assert patch.max() / patch.min() == approx(1.05, abs=0.005)


def test_krawczyk_blurs_by_eq_9():
    # With s = pixels per degree / (1.86 RF), a grating at half of RF keeps exp(−(π / 3.72)²).
    resolved, width = 17.25 * math.atan(1.4 * -2 + 0.35) + 25.72, 1.6**6 / math.sqrt(8)
    per_degree = 1.86 * resolved * width
    settings = {"glare": False, "fov": 1024 / per_degree, "parameters": {"key": 0.001}}
    kept = contrast_kept(resolved / 2 / per_degree, 0.01, operator="krawczyk", **settings)
    assert kept == approx(math.exp(-((math.pi / 3.72) ** 2)), rel=0.03)


def test_krawczyks_glare_is_blurred_by_the_eyes_scatter():
    # At key 1, and with V flat, (Y + G²/(0.9 + G)) / (1 + V) answers to Y and to its blur G as below.
    pupil, width = 4.9 - 3 * math.tanh(1.6), 1.6**6 / math.sqrt(8)
    per_degree = width * math.pi * (20.9 - 2.1 * pupil)
    glow, slope = 1 / 1.9, 1 - 0.9**2 / 1.9**2
    settings = {"acuity": False, "fov": 1024 / per_degree, "parameters": {"key": 1, "scales": 12}}
    kept = contrast_kept(1 / (math.pi * width), 1000, operator="krawczyk", **settings)
    assert kept == approx((1 + slope / math.e) / (1 + glow), rel=0.02)


@pytest.mark.parametrize("scales", [7, 8])
def test_krawczyks_scales_grow_by_1_6(scales):
    # In the dark and in a narrow view, acuity asks for more blur than the last scale has.
    width = 1.6 ** (scales - 1) / math.sqrt(8)
    settings = {"glare": False, "fov": 1, "parameters": {"key": 0.001, "scales": scales}}
    kept = contrast_kept(1 / (math.pi * width), 1e-4, operator="krawczyk", **settings)
    assert kept == approx(1 / math.e, rel=0.05)


def test_krawczyk_selects_scales_by_reinhards_test():
    widths, frequency = 1.6 ** np.arange(8) / math.sqrt(8), 1 / 16
    key = (1 + math.sqrt(0.75)) / 2  # the frame's log-average, so that the paper's units are its own
    blurs = 1 + 0.5 * np.exp(-((math.pi * widths * frequency) ** 2))  # at a crest
    worst = (-np.diff(blurs) / (2**8 * key / widths**2 + blurs)[:-1]).max()
    frame = flat(1, 512, 64) * (1 + 0.5 * np.cos(2 * np.pi * frequency * np.arange(512)))[:, None]
    effects = {"operator": "krawczyk", "glare": False, "acuity": False, "color_loss": False}
    passed, failed = (
        display(frame, parameters={"key": key, "tolerance": share * worst}, **effects)[32, 256, 1]
        for share in (1.3, 0.7)
    )
    # V is a pyramid's Gaussian, which is some per cent off at a single pixel.
    assert passed == approx(1.5 / (1 + blurs[6]), rel=0.03) and failed < 0.97 * passed


@pytest.mark.parametrize("room", [0.01, 1, 100, 3000])
@pytest.mark.parametrize("ratio", [30, 1e3, 1e5])
@pytest.mark.parametrize("glare", [True, False])
def test_a_small_lamp_glows_and_has_no_dark_rim(room, ratio, glare):
    frame = flat(room, 480, 270)
    frame[133:137, 238:242] = room * ratio
    picture = 255 * display(frame, operator="krawczyk", glare=glare) ** (1 / 2.2) @ LUMA
    assert picture.min() > picture[0, 0] - 1
    if glare and ratio == 1e5:
        ray = picture[135, 242:]
        assert ray[12] > ray[-1] + 20 and ray[24] > ray[-1] + 5 and np.diff(ray).max() < 0.5  # at 1° and 2°


def test_a_white_lamp_glows_white_on_a_hedge():
    frame = flat((0.2, 2, 0.1), 480, 270)
    frame[133:137, 238:242] = 1e5
    red, green, _ = display(frame, operator="krawczyk", color_loss=False)[135, 250]
    assert red > 0.7 * green
