"""A camera's response, from pictures of one scene at known exposures (Debevec and Malik 1997).

Departures: the paper solves for the luminances of a few chosen pixels too. Here they are eliminated, by
comparing each pixel in neighbouring exposures, so that all pixels can count. And the curve that is kept
smooth is the response over that of sRGB, so that codes which no pixel has follow a usual camera and no
straight line. The three channels share one curve, since three would give a white sky a tint.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from hdrvid.brackets.bracket import CODES, SRGB, Bracket
from hdrvid.vision.exposure import GREY

_STIFFNESS, _ROUNDS, _USUAL_ERROR = 3.0, 4, 0.1
"""Chosen: the weight of the curvature; and how often pixels whose error in ln L is unusual are weighed
down."""
_PULL = 1e-7
"""Toward sRGB, which decides what no pixel does."""
_GREY_CODE = int(np.abs(SRGB - GREY).argmin())
_LN_SRGB = np.log(np.maximum(SRGB, SRGB[1] / 4))


def _pairs(brackets: Sequence[Bracket], channel: int) -> Iterator[np.ndarray]:
    """For pixels that are not on an edge: their codes in two exposures, and ln of the ratio of those."""
    from scipy import ndimage

    for darker, brighter in pairwise(brackets):
        planes = [(CODES - 1) * own.small[channel] for own in (darker, brighter)]
        spans = [ndimage.maximum_filter(plane, 3) - ndimage.minimum_filter(plane, 3) for plane in planes]
        is_usable = (np.maximum(*spans) < 24) & (brighter.small.max(axis=0) < brighter.clip_level)
        codes = [ndimage.uniform_filter(plane, 3)[is_usable].round() for plane in planes]
        pairs, counts = np.unique(codes[0] * CODES + codes[1], return_counts=True)
        yield np.stack(
            [*np.divmod(pairs, CODES), np.full(len(pairs), math.log(brighter.gain / darker.gain)), counts]
        )


def _solved(pairs: np.ndarray) -> np.ndarray:
    """ln of the response over that of sRGB."""
    from scipy import sparse

    (low, high), (ratios, counts) = pairs[:2].astype(int), pairs[2:]
    hat = np.clip(np.minimum(np.arange(CODES) - 3, CODES - 8 - np.arange(CODES)) / 40, 0, 1) ** 2
    # A large even area must not outweigh the codes that few pixels have.
    weights = hat[low] * hat[high] * counts / np.sqrt(np.bincount(high, counts, CODES)[high])
    weights /= max(weights.sum(), 1e-9)
    eye = sparse.eye_array(CODES, format="csr")
    differences, wanted = eye[high] - eye[low], ratios - (_LN_SRGB[high] - _LN_SRGB[low])
    curvature, own = np.diff(np.eye(CODES), 2, axis=0), weights
    for _ in range(_ROUNDS):
        normal = (differences.T @ differences.multiply(own[:, None])).toarray()
        normal += _STIFFNESS * curvature.T @ curvature + _PULL * np.eye(CODES)
        found = np.linalg.solve(normal, differences.T @ (own * wanted))
        own = weights / (1 + ((differences @ found - wanted) / _USUAL_ERROR) ** 2)
    return found - found[_GREY_CODE]


def solve(brackets: Sequence[Bracket]) -> np.ndarray:
    """The response of finished pictures, which are in order from the darkest. It has sRGB's middle grey."""
    pairs = np.concatenate([own for channel in range(3) for own in _pairs(brackets, channel)], axis=1)
    return np.maximum.accumulate(SRGB * np.exp(_solved(pairs)))
