"""The weighted mean of brackets, and how well they agree."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from hdrvid.brackets.bracket import Bracket
from hdrvid.vision.colour import weigh
from hdrvid.vision.maths import smoothstep

_ROWS, _FEWEST = 256, 50
_FADING = 0.8
"""Chosen: from this share of its clipping on, a pixel's weight fades out."""


def fused(brackets: Sequence[Bracket], response: np.ndarray) -> np.ndarray:
    """R, G and B in cd/m². The brackets are in order from the darkest.

    Departure from Debevec and Malik (1997): the mean is of linear light, so that noise around black cancels,
    and longer exposures weigh more, as they have less of it. A pixel has one weight, since a clipped channel
    spoils the others.
    """
    result = np.empty(brackets[0].values.shape, np.float32)
    for rows in (np.s_[:, top : top + _ROWS] for top in range(0, len(result[0]), _ROWS)):
        sums, totals = np.zeros_like(result[rows]), np.zeros_like(result[rows][0])
        for bracket in brackets:
            values = bracket.values[rows].astype(np.float32)
            weights = smoothstep(1, _FADING, values.max(axis=0) / bracket.clip_level)
            # What is clipped in all of them is taken from the darkest.
            weights = weights * (bracket.gain / brackets[0].gain) ** 1.5 + 1e-9 * (bracket is brackets[0])
            sums += weights * bracket.linear(values, response)
            totals += weights
        result[rows] = sums / totals
    return result


def clip_level(darkest: Bracket, response: np.ndarray) -> float:
    """The cd/m² from which a channel is clipped even in this bracket."""
    return float(darkest.linear(np.array(darkest.clip_level), response))


def ratios(
    brackets: Sequence[Bracket], response: np.ndarray
) -> Iterator[tuple[Bracket, Bracket, float | None]]:
    """For each two neighbours, the median ratio of their luminances; None if they share too few pixels."""
    for first, second in pairwise(brackets):
        is_shared = first.is_well_exposed & second.is_well_exposed
        old, new = (weigh(own.linear(own.small[:, is_shared], response)) for own in (first, second))
        yield first, second, float(np.median(new / np.maximum(old, 1e-20))) if len(old) >= _FEWEST else None
