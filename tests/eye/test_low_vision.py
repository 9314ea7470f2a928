"""Low vision takes away faint detail, and leaves strong contrast and brightness alone."""

import numpy as np
import pytest
from pytest import approx

from helpers.making import at_level, flat, scene
from helpers.running import display, light_of, luma, still, watch


def kept(contrast, cycles, angle=0, **settings):
    """The share of a grating's contrast that is left of what a normal eye is shown."""
    y, x = np.indices((270, 480))
    wave = np.sin(2 * np.pi * cycles * (x * np.cos(angle) + y * np.sin(angle)) / 480)
    frame = flat(1000, 480, 270) * (1 + contrast * wave[..., None])
    low, normal = (display(frame, **own)[40:-40, 40:-40, 1] for own in (settings, {}))
    return low.std() / low.mean() / (normal.std() / normal.mean())


@pytest.mark.parametrize("cycles", [4, 7, 10, 16])
@pytest.mark.parametrize("angle", [0, 0.7])
def test_severe_low_vision_loses_a_faint_coarse_grating_and_keeps_a_strong_one(cycles, angle):
    assert kept(0.03, cycles, angle, preset="low-vision-severe") < 0.25
    assert kept(0.5, cycles, angle, preset="low-vision-severe") > 0.6


@pytest.mark.parametrize("score", [1.5, 1.0])
def test_the_knee_is_soft_and_lies_at_the_score(score):
    shares = [
        kept(10**-score * 2.0**step, 20, contrast_sensitivity=score) for step in np.arange(-2, 2.1, 0.5)
    ]
    assert shares[0] < 0.1 and 0.25 < shares[4] < 0.7 and shares[-1] > 0.85
    assert np.diff(shares).min() > -0.01 and np.diff(shares).max() < 0.35


@pytest.mark.parametrize("name", [None, "exr/Desk.exr", "exr/GoldenGate.exr", "exr/Cannon.exr"])
def test_daylight_keeps_its_mean(request, name):
    frame = scene(1000, 320, 180, 0.5)
    if name:
        frame = at_level(light_of(request.getfixturevalue("media") / name, 1e9, size="320x"), 1000)
    assert luma(still(frame, preset="low-vision-severe")) == approx(luma(still(frame)), abs=15)


def test_a_normal_score_runs_no_kernel(monkeypatch):
    monkeypatch.setattr("hdrvid.operators.mollis.without_faint_detail", lambda *_: pytest.fail("it ran"))
    assert np.array_equal(still(scene(), contrast_sensitivity=2.3), still(scene()))


def test_the_thesis_eye_only_dims():
    assert display(flat(1000), eye="thesis", contrast_sensitivity=1) == approx(
        display(flat(1000)) / 10, rel=0.01
    )


def test_a_slow_pan_does_not_flicker():
    wide = scene(1000, 384, 216, 0.5)
    frames = [(wide[:, n : n + 352], n / 24) for n in range(9)]
    pictures = watch(frames, contrast_sensitivity=0.93)
    aligned = np.array([picture[:, 40 - n : 320 - n] for n, picture in enumerate(pictures)])
    assert np.abs(np.diff(aligned, axis=0)).mean() < 1  # the dither moves too


def test_a_lamp_neither_lights_nor_darkens_the_shadow_beside_it():
    frame = flat(1, 256, 128)
    frame[60:68, 124:132] = 1e6
    low, normal = (display(frame, glare=False, acuity=False, contrast_sensitivity=s) for s in (0.93, 2))
    assert low[:, :120] == approx(normal[:, :120], rel=0.15)
