"""Ledda, Santos and Chalmers (2004), against values worked by hand from the equations."""

import math

import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.operators.ledda.bilateral import bilateral
from helpers.making import flat, scene
from helpers.measuring import COLOURS, ROD_WHITE, bands, course, errors
from helpers.running import LUMA, display, still


@pytest.mark.parametrize(("level", "weight", "beta"), [(100, 1, 5.83), (0.001, ROD_WHITE, 4.0)])
def test_a_uniform_field_has_the_same_response_on_the_display(level, weight, beta):
    seen = level * weight
    expected = 5.83 * 40**0.69 * seen / (beta * seen**0.69) / 100
    assert display(flat(level), operator="ledda") == approx(expected, rel=0.01)


def test_colour_fades_through_the_mesopic_range():
    purity = [
        np.ptp(p := display(flat(np.array([2, 0.7, 0.5]) * level), operator="ledda")[0, 0]) / p.max()
        for level in (30, 0.2, 0.005)
    ]
    assert purity[0] == approx(0.75, abs=0.01) and 0.1 < purity[1] < 0.6 and purity[2] < 0.01


def test_targets_appear_one_after_another_over_minutes():
    room = flat(1e-5, 120, 40)
    for index, level in enumerate([1, 0.1, 0.01, 0.001]):
        room[10:30, 5 + 30 * index : 25 + 30 * index] = level
    seconds = np.arange(0, 2400, 5)
    targets = course("ledda", flat(1000, 120, 40), room, seconds)[:, 20, 15::30, 1]
    appearing = seconds[(targets > 0.015).argmax(axis=0)]
    assert np.all(np.diff(appearing) > 0) and appearing[0] > 10 and appearing[-1] > 600


def test_a_longer_exposure_slows_recovery():
    short, long = (
        course("ledda", flat(100), flat(0.01), [0, 120], parameters={"exposure": s})[1, 0, 0, 1]
        for s in (1, 100)
    )
    assert long < 0.7 * short


def test_light_adaptation_follows_eq_15():
    seen = course("ledda", flat(20), flat(40), [0, 1, 20**0.5, 20], display_max=400)[:, 0, 0, 1]
    sigma = 1 / seen
    assert (sigma[-1] - sigma) / (sigma[-1] - sigma[0]) == approx([1, 1, 0.5, 0], abs=0.01)


def test_a_bright_patch_leaves_a_dark_afterimage():
    before = flat(20)
    before[:, :12] = 2000
    after = course("ledda", before, flat(20), [0])[0, 9, :, 1]
    assert after[4] / after[28] == approx(100**-0.69, rel=0.02)


def test_ledda_recovers_by_eq_14_and_17():
    mapper = hdrvid.Mapper(operator="ledda", parameters={"exposure": 59})
    mapper.push(flat(100), 0)
    first, later, last = (1 / mapper.push(flat(10), time, linear=True)[9, 16, 1] for time in (1, 7, 1e4))
    k = 12 - 0.0006 * 100 * 60
    left = (math.exp(k / 1.1) - math.exp(k / 11)) / (math.exp(k) - math.exp(k / 11))
    assert (later - last) / (first - last) == approx(left, rel=0.01)


@pytest.mark.parametrize(("level", "cones"), [(0.01, 0), (10**-0.7, 0.5), (10**0.6, 1)])
def test_leddas_mesopic_range_is_eq_11(level, cones):
    rods = level * ROD_WHITE * (COLOURS[1] @ [0.062, 0.608, 0.330]) / (COLOURS[1] @ LUMA)
    light = level * COLOURS[1] / (COLOURS[1] @ LUMA)
    expected = cones * light / (5.83 * level**0.69) + (1 - cones) * rods / (4 * rods**0.69)
    shown = display(flat(light), operator="ledda", display_max=400)[9, 16]
    assert shown == approx(expected * 5.83 * 40**0.69 / 400, rel=0.01)


def test_leddas_rods_take_40_minutes_to_recover_and_2_seconds_to_be_dazzled():
    def left(before, after, seconds):
        mapper = hdrvid.Mapper(operator="ledda")
        mapper.push(flat(before), 0)
        first, later, last = (
            1 / mapper.push(flat(after), 1 + t, linear=True)[9, 16, 1] for t in (0, seconds, 1e4)
        )
        return (later - last) / (first - last)

    k = 12 - 0.0006 * 10567
    assert left(500, 0.001, 600) == approx(
        (math.exp(k / 11) - math.exp(k / 41)) / (math.exp(k) - math.exp(k / 41)), rel=0.02
    )
    assert left(0.001, 0.002, math.sqrt(2)) == approx(0.5, abs=0.01)


def test_bilateral_grid_is_the_bilateral_filter(backend):
    plane, sigma, tolerance = scene(100, 96, 54) @ LUMA, 4, 0.15
    y, x = np.indices(plane.shape)
    direct = np.empty_like(plane)
    for place, level in np.ndenumerate(plane):
        near = ((y - place[0]) ** 2 + (x - place[1]) ** 2) / sigma**2
        weights = np.exp(-0.5 * (near + ((plane - level) / (tolerance * level)) ** 2))
        direct[place] = (weights * plane).sum() / weights.sum()
    mean, worst = errors(
        backend.download(bilateral(backend, backend.upload(plane[None]), sigma, tolerance))[0], direct
    )
    assert mean < 0.01 and worst < 0.06
    assert errors(plane, direct)[0] > 3 * mean


@pytest.mark.parametrize("together", [False, True])
def test_dusk_is_not_flat(together):
    levels = np.outer([0.02, 0.1, 0.5, 2], [1, 1, 1])
    if together:
        codes = still(bands(levels, 64), operator="ledda")[8, 32::64, 1]
    else:
        codes = [still(flat(level), operator="ledda")[9, 16, 1] for level in levels]
    assert np.diff(codes).min() > 10
