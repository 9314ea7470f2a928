"""From video codes to linear light in the video's own primaries: the twins of `cl/stages/codes.h`."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from hdrvid.devices.backend import Planes, floats
from hdrvid.stages import pieces, resample
from hdrvid.stages.picture import Picture
from hdrvid.vision import transfer
from hdrvid.vision.colour import weigh

_STEPS = 876 * 16
"""The steps of a transfer table: a multiple of those of limited range, so that greys fall on an entry."""
_BLACK = 2e-6
"""What the kernels take off a signal, or rounding would leave black above 0, where it counts as light."""


class _Curve(NamedTuple):
    to_linear: Callable[[np.ndarray], np.ndarray]
    squarings: int
    """It is about as steep as a value that is squared so many times."""


_CURVES = {
    "pq": _Curve(transfer.pq_to_luminance, 3),
    "hlg": _Curve(transfer.hlg_to_scene, 2),
    **{name: _Curve(partial(transfer.sdr_to_linear, name=name), 1) for name in transfer.SDR_GAMMAS},
    "linear": _Curve(np.asarray, 0),
}


@cache
def _roots(name: str) -> np.ndarray:
    """The curve's fourth root, in pieces. For PQ its power is within 0.15 %, or 2e-5 cd/m²."""
    return pieces.fitted(lambda signal: _CURVES[name].to_linear(np.minimum(signal + _BLACK, 1)) ** 0.25, 5)


@cache
def _table(name: str) -> np.ndarray:
    signals = np.arange(_STEPS + 1) / _STEPS
    return floats(
        pieces.evaluated(_roots(name), (signals - _BLACK).clip(0)) ** 4
        if _CURVES[name].squarings
        else signals
    )


def peak(name: str) -> float:
    return float(_CURVES[name].to_linear(np.ones(1))[0])


def _signal(codes: np.ndarray, to_signal: tuple[float, ...]) -> np.ndarray:
    rows = np.reshape(to_signal[:9], (3, 3))
    return np.stack(
        [weigh(codes, row) + offset for row, offset in zip(rows, to_signal[9:], strict=True)]
    ).clip(0, 1)


def _linear(signal: np.ndarray, name: str) -> np.ndarray:
    rgb = _table(name)[(signal * _STEPS + 0.5).astype(np.int32)]
    return (
        rgb * weigh(rgb, (0.2627, 0.6780, 0.0593)) ** (transfer.HLG_SYSTEM_GAMMA - 1)
        if name == "hlg"
        else rgb
    )


def decoded(planes: Planes, picture: Picture) -> np.ndarray:
    (height, width), (half_rows, half_columns) = planes[0].shape, picture.halved
    chroma, (left, top) = np.stack(planes[1:]).astype(np.float32), picture.siting
    if half_rows:
        chroma = resample.rows_at(chroma, (np.arange(height) - top) / 2)
    if half_columns:
        chroma = resample.rows_at(chroma.swapaxes(1, 2), (np.arange(width) - left) / 2).swapaxes(1, 2)
    return _linear(_signal(np.concatenate([planes[0][None], chroma]), picture.to_signal), picture.transfer)


@cache
def _reaches(name: str) -> np.ndarray:
    """In pieces: how far below a signal the tangent meets 0, for the curve before its squarings."""
    curve, system_gamma = _CURVES[name], transfer.HLG_SYSTEM_GAMMA if name == "hlg" else 1

    def reach(signal: np.ndarray) -> np.ndarray:
        signal = np.maximum(signal, 1e-4)
        slope = np.log(curve.to_linear(signal) / curve.to_linear(signal * 0.9999)) / (signal * 1e-4)
        return 2**curve.squarings / (system_gamma * slope)

    return pieces.fitted(reach, 3)


def sums_of_four(planes: Planes, picture: Picture) -> np.ndarray:
    """For 4:2:0 with even sides: an estimate of the sum of each four pixels that share their chroma."""
    lumas = np.array([planes[0][y::2, x::2] for y in (0, 1) for x in (0, 1)], np.float32)
    most = lumas.max(axis=0)
    signal = _signal(np.stack([most, *planes[1:]]), picture.to_signal)
    reach = pieces.evaluated(_reaches(picture.transfer), signal.max(axis=0)) / picture.to_signal[0]
    shares = (
        np.maximum(1 + (lumas - most) / np.maximum(reach, 0.5), 0) ** 2 ** _CURVES[picture.transfer].squarings
    )
    return _linear(signal, picture.transfer) * shares.sum(axis=0, dtype=np.float32)


def build_options(picture: Picture) -> dict[str, int]:
    half_rows, half_columns = picture.halved
    return {
        "CHROMA_ROWS": int(half_rows),
        "CHROMA_COLUMNS": half_columns * (2 if picture.siting[0] else 1),
        "IS_HLG": int(picture.transfer == "hlg"),
        "SQUARINGS": _CURVES[picture.transfer].squarings,
    }


@cache
def numbers(name: str, to_signal: tuple[float, ...], chroma_top: float) -> np.ndarray:
    """From `TO_SIGNAL` on, as `cl/stages/light.h` lays them out."""
    offsets, reaches = np.subtract(to_signal[9:], _BLACK), _reaches(name) / (to_signal[0] or 1)
    return floats([*to_signal[:9], *offsets, transfer.HLG_SYSTEM_GAMMA, chroma_top, *_roots(name), *reaches])
