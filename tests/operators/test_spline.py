"""`spline`: skies, steadiness, and what it leaves alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from pytest import approx

from hdrvid.operators.spline import spline
from helpers.making import flat, scene, with_box
from helpers.running import cli, display, luma, read_picture, read_pictures, watch


@given(st.floats(0, 1), st.floats(0.3, 1), st.floats(0.3, 0.9))
def test_the_curve_rises_from_black_to_white_and_brightens_nothing(average, peak, white):
    signals = np.linspace(0, peak, 400)
    curve = spline(signals, average, peak, white)
    assert curve[0] == 0 and curve[-1] == approx(min(peak, white)) and (np.diff(curve) > 0).all()
    assert (curve <= signals + 1e-9).all()


def test_what_fits_the_display_is_left_as_it_is(here):
    frame = scene(20).clip(0, 200)
    assert display(frame, operator="spline") == approx(frame / 203, abs=2e-3)
    assert display(4 * frame, operator="spline", display_max=1000) == approx(frame / 250, abs=2e-3)
    Image.fromarray(codes := np.random.default_rng(0).integers(0, 256, (16, 16, 3), np.uint8)).save("a.png")
    cli("map", "a.png", "o.png", "--operator", "spline", "--no-dither")
    assert np.abs(read_picture("o.png") - codes).max() <= 1


@pytest.mark.parametrize("name", ["dolbyVision-hdr.MOV", "hdr10-video-with-sdr-container.mp4"])
def test_a_phones_sky_is_kept_and_holds_still(here, media, name):
    cli("map", media / "video" / name, "out/%d.png", "--operator", "spline", "--size", "x240")
    frames = read_pictures("out")
    assert (frames.max(axis=-1) >= 250).mean(axis=(1, 2)).max() < 0.05 and frames.max() == 255
    assert 100 < frames.mean() < 170


def test_a_passing_lamp_moves_the_rest_slowly_and_a_cut_is_followed_at_once():
    ground, day = flat(80, 320, 180) * np.linspace(0.2, 3, 320)[:, None], scene(900, 320, 180).clip(0, 4000)
    frames = [ground] * 3 + [with_box(ground, (10, 10, 16, 16), 8000)] * 24 + [day]
    seen = watch([(frame, n / 24) for n, frame in enumerate(frames)], operator="spline")
    assert np.abs(np.diff([luma(codes[90:]) for codes in seen[:-1]])).max() < 2
    assert np.abs(seen[-1] - watch([(day, 0)], operator="spline")[0]).max() <= 1
