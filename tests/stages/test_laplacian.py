"""The pyramid with the filter 1 4 6 4 1."""

import numpy as np
import pytest
from pytest import approx

from hdrvid.stages.filters import laplacian


@pytest.mark.parametrize("wraps", [False, True])
@pytest.mark.parametrize("size", [(1, 1), (2, 3), (5, 32), (9, 33), (4, 1090)])
def test_a_level_is_the_convolution_at_every_second_sample(backend, size, wraps):
    values, taps = np.random.default_rng(0).uniform(0, 1, size), np.array([1, 4, 6, 4, 1]) / 16
    padded = np.pad(
        np.pad(values, ((2, 2), (0, 0)), "reflect"), ((0, 0), (2, 2)), "wrap" if wraps else "reflect"
    )
    direct = np.lib.stride_tricks.sliding_window_view(padded, (5, 5))[::2, ::2] @ taps @ taps
    assert backend.download(laplacian.build(backend, backend.upload(values[None]), 1, wraps)[1])[0] == approx(
        direct, 1e-5
    )


def test_a_slope_has_no_band(backend):
    y, x = np.indices((21, 1100))
    fine, coarse = laplacian.build(backend, backend.upload((x + 3 * y)[None]), 1, False)
    back = backend.download(backend.run(laplacian.expand_level, fine.shape, coarse, False))
    assert back[0, 4:-4, 4:-4] == approx((x + 3 * y)[4:-4, 4:-4])


def test_a_mask_is_filled_from_its_own_side(backend):
    values, mask = np.full((2, 1, 40, 90), 1e6), np.zeros((1, 40, 90))
    values[0, 0, 10:30, 20:45], values[0, 0, 10:30, 45:70], mask[0, 10:30, 20:70] = 1, 9, 1
    filled = backend.download(
        laplacian.filled(backend, backend.upload(values[0]), backend.upload(mask), False)
    )
    assert np.array_equal(filled[mask > 0], values[0][mask > 0])
    assert (
        1 - 1e-4 < filled.min() <= filled[0, 20, 18] < 3 and 7 < filled[0, 20, 71] <= filled.max() < 9 + 1e-4
    )
