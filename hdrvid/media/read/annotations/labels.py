"""Telling what the values of a matte are: an object's coverage, dither, or the labels of several objects."""

import numpy as np

_DITHER = 2
"""The highest code that dither leaves on black."""
_FEW = 32
"""Chosen: codes up to this are too dark to be coverage, and so are labels."""
_MOST_NAMED = 8


def _is_inner(values: np.ndarray) -> np.ndarray:
    """Whether each pixel equals its four neighbours."""
    around = np.pad(values, 1, mode="edge")
    sides = around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]
    return np.logical_and.reduce([side == values for side in sides])


def without_dither(codes: np.ndarray) -> np.ndarray:
    """Codes of 8 bits, with 0 for low ones that are strewn all over. A solid object of 1 is kept."""
    if codes.dtype != np.uint8:
        return codes
    is_low = (codes > 0) & (codes <= _DITHER)
    count = np.count_nonzero(is_low)
    if count < 0.01 * np.count_nonzero(codes <= _DITHER) or not count:
        return codes
    is_everywhere = min(is_low.any(axis=axis).mean() for axis in (0, 1)) > 0.5
    is_strewn = np.count_nonzero(is_low & _is_inner(is_low)) < 0.2 * count
    return np.where(is_low, 0, codes) if is_everywhere and is_strewn else codes


def solid_values(values: np.ndarray) -> list[float]:
    """The values above 0 that fill areas of their own, as labels do and a soft edge does not."""
    is_on = values > 0
    rows, columns = (np.flatnonzero(is_on.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return []
    own = np.pad(values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], 1)
    found, counts = np.unique(own[own > 0], return_counts=True)
    if len(found) > 1 and not (found[-1] <= _FEW and np.all(found % 1 == 0)):
        inner = np.searchsorted(found, own[_is_inner(own) & (own > 0)])
        found = found[np.bincount(inner, minlength=len(found)) >= np.maximum(0.2 * counts, 4)]
    return found[:_MOST_NAMED].tolist()
