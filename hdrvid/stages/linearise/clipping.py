"""Pixels that a camera or a format has clipped. One is clipped if any of its three channels is."""

import math
from functools import lru_cache

import numpy as np

from hdrvid.devices.backend import NumpyBackend
from hdrvid.stages.linearise import DevicePicture, codes, tabulated
from hdrvid.stages.picture import Curve, Picture
from hdrvid.vision.transfer import SDR_GAMMAS, luminance_to_pq, sdr_to_linear

_NEAR_TOP = 0.97
"""Chosen: the signal from which a code is clipped. A codec rings, so a lamp's codes are not all 1."""
_PLAUSIBLE_LAMP, _PLAUSIBLE_EXCESS = 1e5, 100.0
"""Chosen: a clipped pixel may well have this luminance, or so many times its own."""
_LOWEST_SATURATION = 2.5
"""Chosen: the linear value under which no sensor saturates. It is nearly four stops over a grey of 0.18."""
_PLATEAU, _OVERSHOOT, _PILE_UP, _FEWEST = 0.03, 0.04, 3, 4
"""Chosen: the signals that a plateau spans, and by which a codec may overshoot it; how many times more pixels
it has than the same span below; and the fewest pixels that make one."""


@lru_cache(maxsize=16)
def _lowest_saturation(curve: Curve, top: float) -> float:
    table = tabulated.values(curve, top)
    return top * float(np.searchsorted(table, _LOWEST_SATURATION)) / tabulated.STEPS


def _plateau(picture: Picture, curve: Curve) -> float:
    """The signal from which a log picture's brightest pixels pile up, or 1 if they do not.

    A sensor saturates well under the top of its log curve, at a signal that goes by the camera and its ISO.
    """
    matrix, luma = np.reshape(picture.to_signal[:9], (3, 3)), picture.planes[0]
    black, white = (np.linalg.solve(matrix, grey - np.array(picture.to_signal[9:]))[0] for grey in (0, 1))
    lowest, span = (
        math.ceil(each * (white - black)) for each in (_lowest_saturation(curve, picture.top), _PLATEAU)
    )
    peaks = luma.max(axis=1)
    if (peak := int(peaks.max())) < black + lowest:
        return 1.0
    first = max(peak - round(_OVERSHOOT * (white - black)) - 2 * span, 0)
    rows = luma[peaks >= first]
    below = np.cumsum(np.bincount(rows[rows >= first] - first + 1))
    counts = below[span:] - below[:-span]
    piles = np.where(counts[span:] >= np.maximum(_PILE_UP * counts[:-span], _FEWEST), counts[span:], 0)
    if not piles.any():
        return 1.0
    # Of the spans that hold most of the pile, the middle one lies evenly around it.
    start = first + span + np.flatnonzero(piles >= 0.9 * piles.max()).mean()
    return float((start - black) / (white - black))


def clip_level(picture: Picture, given: float | None) -> float | None:
    """The value from which a channel is clipped, as the kernels read it. Most floats have none.

    That is a float's own value, or a signal from 0 to 1. For PQ, more than 2 is cd/m².
    """
    if picture.layout != "codes":
        if given and picture.transfer in SDR_GAMMAS:  # it has been made linear already
            given = float(sdr_to_linear(np.array(given), picture.transfer))
        return 0.999 * given if given else picture.clip_level  # a half may be rounded down
    if picture.curve and not given:
        given = min(_plateau(picture, picture.curve), _NEAR_TOP)
    if given and given > 2 and picture.transfer == "pq":
        given = float(luminance_to_pq(given)) - 0.002
    return (given or _NEAR_TOP) / picture.top - 1e-5


def plausible_luminance(picture: Picture, level: float, scale: float) -> float:
    """What a clipped lamp could really be, for telling whether its clipping matters."""
    own = codes.peak(picture.curve or picture.transfer) if picture.layout == "codes" else level
    return max(_PLAUSIBLE_LAMP, _PLAUSIBLE_EXCESS * own * scale)


def _in_codes(picture: Picture, level: float, most: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Only those pixels are decoded that the most colourful sample of their row would take to `level`."""
    terms, (first, *others) = np.divide(picture.to_signal, picture.top), picture.planes
    matrix, (down, across), height = terms[:9].reshape(3, 3), picture.halved, len(first)
    added = terms[9:, None] + np.zeros(len(others[0]))
    for plane, weights in zip(others, matrix.T[1:], strict=True):
        added += np.outer(weights.clip(min=0), plane.max(axis=1))
        added += np.outer(weights.clip(max=0), plane.min(axis=1)) if weights.min() < 0 else 0
    least = np.ceil(((level - added) / np.maximum(matrix[:, :1], 1e-12)).min(axis=0))[
        np.arange(height) >> down
    ]
    rows = np.flatnonzero(first.max(axis=1) >= least)
    own = first[rows]
    at = np.flatnonzero(own >= least[rows, None].clip(min=0).astype(first.dtype))
    if most and len(at) > most:
        at = np.append(at[:: len(at) // most + 1], own.argmax())
    y, x = rows[at // first.shape[1]], at % first.shape[1]
    found = np.array([first[y, x], *(plane[y >> down, x >> across] for plane in others)], np.float32)
    is_clipped = codes.signal_of(found, picture).max(axis=0) >= level
    return y[is_clipped], x[is_clipped]


def find(picture: Picture, level: float, *, most: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the clipped pixels, in the upright picture. Each has its nearest chroma.

    With `most`, only about so many pixels are tried, and the brightest is among them.
    """
    if picture.layout == "codes":
        y, x = _in_codes(picture, level, most)
    else:
        y, x = np.nonzero(DevicePicture(NumpyBackend(), picture).are_clipped(level))
        y, x = y + picture.bars[1], x + picture.bars[0]
    turn, (width, height) = picture.orientation, picture.stored_size
    y, x = (x, y) if turn.swap else (y, x)
    return height - 1 - y if turn.flip_y else y, width - 1 - x if turn.flip_x else x
