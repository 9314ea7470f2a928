"""Radiance's spectral pictures, against its own `rcomb`."""

import subprocess
from pathlib import Path

import numpy as np
import pyradiance
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from helpers.damage import check_damaged
from helpers.making import to_rgbe
from helpers.running import LUMA, light_of, refusal


def spectral(path, bands=20, splits="780 588 480 380"):
    """Patches of white, red, green and blue."""
    first, *_, last = map(float, splits.split())
    wavelengths = first + (np.arange(bands) + 0.5) * (last - first) / bands
    spectra = [0.05 + np.exp(-(((wavelengths - middle) / 45) ** 2)) for middle in (630, 540, 450)]
    pixels = np.tile(np.repeat([np.full(bands, 0.25), *spectra], 4, axis=0), (4, 1, 1))
    header = f"#?RADIANCE\nNCOMP={bands}\nWAVELENGTH_SPLITS= {splits}\nEXPOSURE=2\nFORMAT=Radiance_spectra\n"
    Path(path).write_bytes(f"{header}\n-Y 4 +X 16\n".encode() + to_rgbe(pixels).tobytes())
    return path


@pytest.mark.parametrize(
    ("bands", "splits"), [(20, "780 588 480 380"), (9, "780 588 480 380"), (24, "730 588 480 390")]
)
def test_luminance_is_that_of_rcomb(here, bands, splits):
    path, rcomb = spectral("a.hsr", bands, splits), Path(pyradiance.__file__).parent / "bin/rcomb"
    said = subprocess.check_output([rcomb, "-ff", "-c", "Y", path])
    light = light_of(path)[0, ::4]
    assert light @ LUMA == approx(np.frombuffer(said[-4 * 64 :], np.float32)[:16:4], rel=0.03)
    assert light[0] == approx(light[0].mean(), rel=0.01) and light[1:].argmax(axis=1).tolist() == [0, 1, 2]


def test_a_spectrum_that_is_not_light(here):
    assert "no visible light" in refusal("map", spectral("a.hsr", 8, "12000 10000 9000 8000"), "o.png")


@given(st.data())
def test_damage_gives_a_picture_or_a_clear_error(tmp_path, data):
    check_damaged(spectral(tmp_path / "a.hsr", 6), data)
