"""JPEG XL, in each bit depth."""

import imagecodecs
import numpy as np
import pytest
from pytest import approx

from helpers.cameras import save
from helpers.running import info, light_of, refusal

pytestmark = pytest.mark.libraries


@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16])
@pytest.mark.parametrize(("shape", "boxed"), [((9, 13, 3), False), ((16, 32), True), ((600, 24, 4), True)])
def test_codes_of_any_depth_are_signals(here, bits, shape, boxed):
    codes = np.full(shape, round(0.5806 * (2**bits - 1)), np.uint8 if bits == 8 else np.uint16)
    save("a.jxl", imagecodecs.jpegxl_encode(codes, lossless=True, bitspersample=bits, usecontainer=boxed))
    light = light_of("a.jxl", transfer="pq")
    assert light.shape[:2] == shape[:2] and light == approx(203, rel=0.01)


def test_floats_keep_their_range(here):
    save("a.jxl", imagecodecs.jpegxl_encode(np.full((8, 8, 3), 7.5, np.float32), lossless=True))
    assert light_of("a.jxl", transfer="linear") == approx(750)


def test_nothing_is_guessed(here):
    data = imagecodecs.jpegxl_encode(np.random.default_rng(0).integers(0, 255, (64, 64, 3), np.uint8))
    assert "--transfer" in refusal("info", save("a.jxl", data))
    assert "damaged" in refusal("info", save("b.jxl", data[:400]), "--transfer", "srgb")
    wide = imagecodecs.jpegxl_encode(np.zeros((1, 16385), np.uint8))
    assert "16385x1 is too large" in refusal("info", save("c.jxl", wide), "--transfer", "srgb")
    frames = imagecodecs.jpegxl_encode(np.zeros((5, 8, 8, 3), np.uint8))
    assert "animated" in refusal("info", save("d.jxl", frames), "--transfer", "srgb")


def test_a_real_gradient(media):
    facts = info(media / "camera/pq_gradient.jxl", "--transfer", "pq")["luminance"]
    # ST 2084 of its codes 6682 and 58853.
    assert (facts["min"], facts["max"]) == approx((0.3416, 3835), rel=2e-3)
