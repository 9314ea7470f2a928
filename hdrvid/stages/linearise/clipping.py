"""Pixels that a camera or a format has clipped. One is clipped if any of its three channels is."""

from typing import NamedTuple

import numpy as np

from hdrvid.stages.linearise import codes
from hdrvid.stages.picture import Picture
from hdrvid.vision.transfer import SDR_GAMMAS, luminance_to_pq, sdr_to_linear

_NEAR_TOP = 0.97
"""Chosen: the signal from which a code is clipped. A codec rings, so a lamp's codes are not all 1."""
_PLAUSIBLE_LAMP, _PLAUSIBLE_EXCESS = 1e5, 100.0
"""Chosen: a clipped pixel may well have this luminance, or so many times its own."""
_ROWS_TRIED = 16


class Clipping(NamedTuple):
    level: float
    """From `clip_level`."""
    luminance: float
    """The cd/m² that clipped pixels are given."""
    is_mask: bool = False
    """Whether the light is to be white on those pixels, and black on all others."""


def clip_level(picture: Picture, given: float | None) -> float | None:
    """The value from which a channel is clipped, as the kernels read it. Floats have none unless `given`.

    That is a float's own value, or a signal from 0 to 1. For PQ, more than 2 is cd/m².
    """
    if picture.layout != "codes":
        if given and picture.transfer in SDR_GAMMAS:  # it has been made linear already
            given = float(sdr_to_linear(np.array(given), picture.transfer))
        return given and 0.999 * given  # as a half may be rounded down
    if given and given > 2 and picture.transfer == "pq":
        given = float(luminance_to_pq(given)) - 0.002
    return (given or _NEAR_TOP) / picture.top - 1e-5


def plausible_luminance(picture: Picture, level: float, scale: float) -> float:
    """What a clipped lamp could really be, for telling whether its clipping matters."""
    own = codes.peak(picture.transfer) if picture.layout == "codes" else level
    return max(_PLAUSIBLE_LAMP, _PLAUSIBLE_EXCESS * own * scale)


def _row_bounds(picture: Picture) -> tuple[np.ndarray, np.ndarray]:
    """For each row of codes, a signal that none of its channels exceeds; and its row of chroma."""
    terms, height = np.divide(picture.to_signal, picture.top), len(picture.planes[0])
    own = np.arange(height) >> picture.halved[0]
    bounds = terms[9:, None] + np.zeros(height)
    for index, (plane, weights) in enumerate(zip(picture.planes, terms[:9].reshape(3, 3).T, strict=True)):
        rows = own if index else slice(None)
        bounds += np.outer(weights.clip(min=0), plane.max(axis=1)[rows])
        if weights.min() < 0:
            bounds += np.outer(weights.clip(max=0), plane.min(axis=1)[rows])
    return bounds.max(axis=0), own


def may_be_clipped(picture: Picture, level: float) -> bool:
    """False if no pixel is. For codes this is quick, so that a frame with none is spared a pass."""
    return picture.layout != "codes" or bool(_row_bounds(picture)[0].max() >= level)


def is_clipped_in_brightest_rows(picture: Picture, level: float) -> bool:
    """For codes: a quick test that is never true without a clipped pixel, and seldom misses a lamp."""
    bounds, chroma_rows = _row_bounds(picture)
    if bounds.max() < level:
        return False
    rows = np.union1d(*(each.argsort()[-_ROWS_TRIED:] for each in (bounds, picture.planes[0].max(axis=1))))
    luma, *chroma = picture.planes
    return bool(
        codes.signals((luma[rows], *(plane[chroma_rows[rows]] for plane in chroma)), picture).max() >= level
    )
