"""The folded sums against the plain product of a matrix."""

import numpy as np
import pytest

from hdrvid.stages import all_pairs


@pytest.mark.parametrize("size", [(1, 1), (2, 1), (1, 5), (6, 4), (7, 4), (6, 5), (19, 11)])
def test_folding_gives_the_sum_over_all_pairs(backend, size):
    (width, height), random = size, np.random.default_rng(3)
    weights = random.uniform(0, 1, (height, width, height, width))
    weights = weights + weights[::-1, :, ::-1]
    weights = weights + weights[:, ::-1, :, ::-1]
    light = random.lognormal(0, 2, (4, height, width))
    folded = all_pairs.folded_weights(weights[: (height + 1) // 2, : (width + 1) // 2])
    sums = backend.download(all_pairs.summed(backend, backend.upload(light), folded))
    assert sums == pytest.approx(np.einsum("yxvu,pvu->pyx", weights, light), rel=1e-4)
