"""Whether brackets line up. They are not moved, since a camera that has moved has turned too."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from hdrvid.brackets.bracket import SRGB, Bracket

_FEWEST, _CLEAR, _BETTER = 200, 0.3, 0.1
"""Chosen: the fewest pixels that tell anything; the correlation of two pictures' edges that is a match; and
by how much a shift must raise it."""
_CONTRAST, _ALIKE = 0.3, 0.5
"""Chosen: where ln L varies by more than the first, that of one scene correlates by more than the second."""


class Mismatch(NamedTuple):
    name: str
    other: str
    pixels: float | None
    """By how much it is shifted. It is None if the two show different scenes."""


def _levels(bracket: Bracket) -> np.ndarray:
    return np.log(np.maximum(bracket.linear(bracket.small, SRGB)[1], 1e-12))


def _shift(first: np.ndarray, second: np.ndarray, is_usable: np.ndarray) -> np.ndarray | None:
    """The rows and columns by which the second picture's edges have moved. None if there is no telling."""
    from scipy import ndimage

    is_inner = ndimage.binary_erosion(is_usable, iterations=2)
    if is_inner.sum() < _FEWEST:
        return None
    # Gradients saturate, so that one lamp cannot outweigh the rest.
    edges = [
        is_inner * np.tanh(np.array(np.gradient(ndimage.gaussian_filter(own, 1))) / 0.1)
        for own in (first, second)
    ]
    shape = [own + own // 4 for own in first.shape]
    old, new = (np.fft.rfft2(own, shape) for own in edges)
    matches = np.fft.irfft2((new * old.conj()).sum(axis=0), shape)
    matches /= np.sqrt((edges[0] ** 2).sum() * (edges[1] ** 2).sum()) + 1e-9
    if matches.max() < _CLEAR:
        return None
    if matches.max() < matches[0, 0] + _BETTER:
        return np.zeros(2)
    half = np.array(shape) // 2
    return (np.unravel_index(matches.argmax(), matches.shape) + half) % shape - half


def _compared(first: Bracket, second: Bracket) -> tuple[np.ndarray | None, float | None]:
    """The shift of the whole picture, and the largest of any quarter's. That is None for another scene."""
    old, new, is_usable = _levels(first), _levels(second), first.is_well_exposed & second.is_well_exposed
    whole = _shift(old, new, is_usable)
    is_varied = min(old.std(), new.std()) > _CONTRAST
    if whole is None and is_varied and np.corrcoef(old.ravel(), new.ravel())[0, 1] < _ALIKE:
        return None, None
    quarters = product(*((slice(side // 2), slice(side // 2, None)) for side in old.shape))
    shifts = (_shift(old[part], new[part], is_usable[part]) for part in quarters)
    return whole, max((float(np.hypot(*own)) for own in shifts if own is not None), default=0.0)


def mismatches(brackets: Sequence[Bracket]) -> Iterator[Mismatch]:
    """Each is compared with the next brighter one. A shift is put down to those that differ from most."""
    places, side = [np.zeros(2)], brackets[0].side
    for first, second in pairwise(brackets):
        whole, largest = _compared(first, second)
        places.append(places[-1] + (0 if whole is None else whole))
        if largest is None or (largest and np.array_equal(places[-2], places[-1])):
            yield Mismatch(second.name, first.name, largest and largest * side)
    distances = np.linalg.norm(np.array(places)[:, None] - places, axis=2)
    usual = int(distances.sum(axis=1).argmin())
    for bracket, distance in zip(brackets, distances[usual].tolist(), strict=True):
        if distance:
            yield Mismatch(bracket.name, brackets[usual].name, distance * side)
