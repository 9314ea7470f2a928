"""A function of a value from 0 to 1 as eight polynomials, for `in_pieces` in `cl/stages/colour.h`.

Eight values fit in a register, from which a CPU picks far faster than from a table in memory. Each piece is
twice as long as the one before, since the functions are steepest near 0.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

_BOUNDS = np.minimum((2.0 ** np.arange(9) - 1) / (256 - 17 / 16), 1)
_POINTS = (1 - np.cos(np.linspace(0, np.pi, 48))) / 2


def fitted(function: Callable[[np.ndarray], np.ndarray], count: int) -> np.ndarray:
    """`count` terms of each piece, highest power first. Pieces meet, and 0 stays 0."""
    terms, weights = np.zeros((count, 8)), np.where(_POINTS % 1, 1, 1e3)
    for piece, (low, high) in enumerate(pairwise(_BOUNDS)):
        low = low or high / 4  # under which there is no code of 10 bits, and no polynomial would fit
        values, exponents = low + (high - low) * _POINTS, np.arange(count - 1, -1 if piece else 0, -1)
        powers = (values[:, None] / high) ** exponents
        fit = np.linalg.lstsq(powers * weights[:, None], function(values) * weights)[0]
        terms[: len(fit), (piece - 1) % 8] = fit / high**exponents  # its place is a float's exponent
    return terms.ravel()


def evaluated(terms: np.ndarray, values: np.ndarray) -> np.ndarray:
    places, result = (np.searchsorted(_BOUNDS[1:-1], values) - 1) % 8, np.zeros_like(values)
    for row in terms.reshape(-1, 8).astype(values.dtype):
        result = result * values + row[places]
    return result
