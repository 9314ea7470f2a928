"""Durand and Dorsey (2000), against values worked by hand from the equations."""

import math

import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.operators.durand import ferwerda_factor, mesopic_factor, metering_weights
from hdrvid.operators.durand.flare import WAVELENGTHS, flared
from hdrvid.vision import glare
from hdrvid.vision.glare import flare_basis, flare_weights
from helpers.making import at_level, flat, scene
from helpers.measuring import ROD_WHITE, course
from helpers.running import LUMA, display, light_of


def test_by_day_the_gain_is_the_ratio_of_cone_thresholds():
    display_threshold = 10 ** ((0.249 * math.log10(50) + 0.65) ** 2.7 - 0.72)
    assert display(flat(1000), operator="durand") == approx(
        1000 * display_threshold / 10**1.745 / 100, rel=0.005
    )


def test_the_night_has_hunts_blue():
    red, green, blue = display(flat(0.001), operator="durand")[0, 0]
    assert (red / green, blue / green) == approx((1.05 / 0.97, 1.27 / 0.97), rel=0.005)


def test_mesopic_factors():
    assert [mesopic_factor(level) for level in (0, 100, 400, 1e4)] == approx([1, 0.375, 0, 0])
    assert [ferwerda_factor(level) for level in (0.001, 10.01, 1000)] == approx([1, 0.25, 0])


@pytest.mark.parametrize(("before", "after", "tau"), [(1e4, 1000, 0.1), (0.003, 0.0003, 0.4)])
def test_cones_recover_in_a_tenth_of_a_second_and_rods_in_four(before, after, tau):
    first, later, last = course("durand", flat(before), flat(after), [0, tau, 100])[:, 0, 0, 1]
    assert (last - later) / (last - first) == approx(1 / math.e, abs=0.005)


def test_the_eye_discounts_a_new_illuminant_over_seconds():
    first, last = course("durand", flat(1000), flat((1300, 950, 600)), [0, 60], parameters={"chromatic": 1})[
        :, 0, 0
    ]
    assert first[0] / first[2] == approx(1300 / 600, rel=0.01) and last[0] / last[2] == approx(1, rel=0.01)


def test_a_red_room_under_white_light_stays_red():
    room = flat((900, 200, 150), 80, 45)
    room[:12, :30] = 1500
    # A raised threshold dims the picture, so that the red does not clip.
    shown = display(room, operator="durand", threshold=4, parameters={"metering": "uniform", "chromatic": 1})[
        40, 70
    ]
    assert shown.max() < 1 and shown / shown[1] == approx([4.5, 1, 0.75], rel=0.05)


def test_metering_decides_how_much_the_centre_counts():
    frame = flat(1000, 96, 54)
    frame[20:34, 41:55] = 20000
    corners = [
        display(frame, operator="durand", parameters={"metering": m})[0, 0, 1]
        for m in ("uniform", "centre", "spot")
    ]
    assert corners[0] > 1.5 * corners[1] > 3 * corners[2]


def test_blur_is_the_gaussian_of_the_acuity():
    # Table 1 gives 5.5 cycles/degree at 0.01. Eq. 10 and 11 pass exp(−π / 1.86²) of such a grating.
    wave = 1 + 0.2 * np.sin(np.arange(512) / 128 * 5.5 * 2 * np.pi)
    row = display(flat(0.01 / ROD_WHITE, 512, 64) * wave[:, None], operator="durand", fov=4)[32, 128:-128, 1]
    assert row.std() / row.mean() / wave.std() == approx(math.exp(-math.pi / 1.86**2), rel=0.03)


def test_durand_meters_as_a_centre_weighted_camera():
    # 75 % within a circle of 12 mm on a frame of 36 mm, were the frame to go on for ever.
    weights, (y, x) = metering_weights("centre", 720, 720, 1), np.indices((720, 720)) - 359.5
    assert weights[np.hypot(x, y) < 120].sum() / weights.sum() == approx(0.75, abs=0.002)


def test_durand_takes_5_seconds_over_a_new_illuminant():
    mapper, warm = hdrvid.Mapper(operator="durand", parameters={"chromatic": 1}), np.array([1300, 950, 600])
    mapper.push(flat(1000), 0)
    _, shown = (mapper.push(flat(warm), time, linear=True)[9, 16] for time in (1, 6))
    white = warm / (warm @ LUMA) + (1 - warm / (warm @ LUMA)) / math.e
    assert shown / shown[1] == approx(warm / white / (warm / white)[1], rel=0.003)


def test_durands_halo_follows_the_pupil_and_is_red_outside():
    frame = flat(0.1, 257, 257)
    frame[128, 128] = 1e5
    settings = {"acuity": False, "color_loss": False, "parameters": {"illuminant": "1,1,1"}}
    lit, dark = (
        display(frame, operator="durand", fov=257 / 16, glare=on, **settings) for on in (True, False)
    )
    flare = (lit - dark)[128, 128:]
    opening = (4.9 - 3 * math.tanh(0.4 * (math.log10(0.1 * (1 + 0.843) / 2) + 1)) - 2) / 5
    weights = [0, 0.478, 0.138 + 0.08 * opening, 0.033 * opening]
    direct = weights @ glare.flare_basis(np.arange(129) / 16, 550)
    ring, beyond = np.s_[32:64], np.s_[64:]
    assert flare[ring, 1].sum() / flare[beyond, 1].sum() == approx(
        direct[ring].sum() / direct[beyond].sum(), rel=0.1
    )
    peaks = [(weights @ glare.flare_basis(np.arange(36, 129) / 16, nm)).argmax() for nm in (610, 550, 465)]
    assert flare[36:].argmax(axis=0) == approx(peaks, abs=2)  # half a pixel of the flare's own grid


def test_flare_is_spencers_point_spread(backend):
    per_degree, size, weights = 16, 257, flare_weights(7)
    light = np.zeros((3, size, size), np.float32)
    light[:, size // 2, size // 2] = 1e6
    ours = backend.download(flared(backend, backend.upload(light), per_degree, 1e-3, weights)) / 1e6
    theta = np.hypot(*(np.indices((size, size)) - size // 2)) / per_degree
    for channel, wavelength in enumerate(WAVELENGTHS):
        direct = np.tensordot(weights, flare_basis(theta, wavelength), 1) * np.radians(1 / per_degree) ** 2
        for inner, outer in [(0.5, 1), (1, 2), (2, 4), (4, 8)]:
            ring = (theta >= inner) & (theta < outer)
            assert ours[channel][ring].sum() == pytest.approx(direct[ring].sum(), rel=0.15), (channel, inner)
        # The halo is a ring whose radius grows with the wavelength.
        far = ours[channel, size // 2, size // 2 + 2 * per_degree :]
        assert 2 + far.argmax() / per_degree == pytest.approx(3 * wavelength / 568, abs=0.2)
    assert 0.9 < ours[1].sum() <= 1


@pytest.mark.parametrize("name", ["GoldenGate", "Rec709", "StillLife", "Desk", "Flowers", "Cannon", None])
def test_by_default_an_ordinary_picture_gets_no_strong_cast(request, name):
    frame = scene(1000, 200, 112, 9)  # daylight, from a lamp-lit tunnel
    if name:
        frame = at_level(
            light_of(request.getfixturevalue("media") / f"exr/{name}.exr", 1e9, size="200x"), 1000
        )
    # A raised threshold keeps the picture from clipping.
    ours, none = (
        display(frame, operator="durand", threshold=30, glare=False, parameters=parameters)
        for parameters in ({}, {"chromatic": 0})
    )
    gains = np.median((ours + 1e-9) / (none + 1e-9), axis=(0, 1))
    assert (gains.max() / gains.min()) ** (1 / 2.2) < 1.25


def test_a_given_illuminant_is_discounted_fully():
    red, green, blue = display(flat((600, 300, 150)), operator="durand", parameters={"illuminant": "4,2,1"})[
        9, 16
    ]
    assert (red, blue) == approx((green, green), rel=0.01)
