"""From video codes to linear light in the video's own primaries: the references of `cl/stages/codes.h`."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.devices.backend import Planes, floats
from hdrvid.stages.filters import resample
from hdrvid.stages.linearise import piecewise, tabulated
from hdrvid.stages.picture import Curve, Picture
from hdrvid.vision import transfer
from hdrvid.vision.colour import weigh

HEADROOM = 960 / 876
"""Limited range has codes up to this signal. All curves but PQ go on above their nominal white."""

_STEPS = 876 * 16
"""The steps of a transfer table up to white: a multiple of limited range's, so that greys fall on one."""
_BLACK = 2e-6
"""The kernels subtract this from a signal. Otherwise rounding would leave black above 0, as light."""


class _Curve(NamedTuple):
    to_linear: Callable[[np.ndarray], np.ndarray]
    squarings: int
    """The curve is about as steep as a value that is squared this many times."""


_CURVES = {
    "pq": _Curve(transfer.pq_to_luminance, 3),
    "hlg": _Curve(transfer.hlg_to_scene, 2),
    **{name: _Curve(partial(transfer.sdr_to_linear, name=name), 1) for name in transfer.SDR_GAMMAS},
    "linear": _Curve(np.asarray, 0),
}


@cache
def _roots(name: str, top: float) -> np.ndarray:
    """The curve's fourth root as piecewise polynomials. For PQ its power is within 0.15 %, or 2e-5 cd/m².

    Here and below, a signal is a share of `top`.
    """
    curve = _CURVES[name].to_linear
    terms = 7 if name == "hlg" else 5  # its two parts meet within a piece
    return piecewise.fitted(lambda signal: curve(top * np.minimum(signal + _BLACK, 1)) ** 0.25, terms)


@cache
def _table(name: str, top: float) -> np.ndarray:
    signals = np.linspace(0, 1, round(top * _STEPS) + 1)
    if not _CURVES[name].squarings:
        return floats(signals)
    return floats(piecewise.evaluated(_roots(name, top), (signals - _BLACK).clip(0)) ** 4)


def to_linear(signal: ArrayLike, curve: str | Curve) -> np.ndarray:
    """The exact transfer function, without HLG's system gamma."""
    return (curve if callable(curve) else _CURVES[curve].to_linear)(np.asarray(signal, float))


def peak(curve: str | Curve) -> float:
    """The highest linear value that any signal gives."""
    return float(to_linear(HEADROOM if callable(curve) else top_of(curve, is_limited=True), curve))


def signal_of(codes: np.ndarray, picture: Picture, less: float = 0.0) -> np.ndarray:
    terms = np.divide(picture.to_signal, picture.top).tolist()
    channels = [weigh(codes, terms[3 * n : 3 * n + 3]) + (terms[9 + n] - less) for n in range(3)]
    return np.stack(channels).clip(0, 1)


def linear(signal: np.ndarray, picture: Picture) -> np.ndarray:
    if picture.curve:
        return tabulated.linear(signal, picture.curve, picture.top)
    table = _table(picture.transfer, picture.top)
    rgb = table[(signal * (len(table) - 1) + 0.5).astype(np.int32)]
    if picture.transfer != "hlg":
        return rgb
    return rgb * weigh(rgb, (0.2627, 0.6780, 0.0593)) ** (transfer.HLG_SYSTEM_GAMMA - 1)


def full_chroma(planes: Planes, siting: tuple[float, float]) -> np.ndarray:
    """Cb and Cr at every pixel."""
    (height, width), (left, top) = planes[0].shape, siting
    chroma = np.stack(planes[1:]).astype(np.float32)
    if chroma.shape[1] < height:
        chroma = resample.rows_at(chroma, (np.arange(height) - top) / 2)
    if chroma.shape[2] < width:
        chroma = resample.rows_at(chroma.swapaxes(1, 2), (np.arange(width) - left) / 2).swapaxes(1, 2)
    return chroma


def signals(planes: Planes, picture: Picture) -> np.ndarray:
    """R'G'B' at every pixel, as shares of the picture's `top`."""
    return signal_of(np.concatenate([planes[0][None], full_chroma(planes, picture.siting)]), picture)


@cache
def _reaches(name: str, top: float) -> np.ndarray:
    """Piecewise polynomials for how far below a signal its tangent meets 0, before the curve's squarings."""
    curve, system_gamma = _CURVES[name], transfer.HLG_SYSTEM_GAMMA if name == "hlg" else 1

    def reach(signal: np.ndarray) -> np.ndarray:
        signal = np.maximum(signal, 1e-4)
        slope = np.log(curve.to_linear(top * signal) / curve.to_linear(top * signal * 0.9999)) / (
            signal * 1e-4
        )
        return 2**curve.squarings / (system_gamma * slope)

    return piecewise.fitted(reach, 3)


def sums_of_four(planes: Planes, picture: Picture) -> np.ndarray:
    """For 4:2:0 with even sides: an estimate of the sum of each four pixels that share their chroma."""
    lumas = np.array([planes[0][y::2, x::2] for y in (0, 1) for x in (0, 1)], np.float32)
    most = lumas.max(axis=0)
    # A table's slope jumps at each step, so the step must be the one that the kernel takes.
    signal = signal_of(np.stack([most, *planes[1:]]), picture, _BLACK if picture.curve else 0.0)
    if picture.curve:
        drops = (most - lumas) * np.float32(picture.to_signal[0] / picture.top)
        return tabulated.sums_of_four(signal, drops, picture.curve, picture.top)
    reach = piecewise.evaluated(_reaches(picture.transfer, picture.top), signal.max(axis=0))
    reach *= picture.top / picture.to_signal[0]
    shares = (
        np.maximum(1 + (lumas - most) / np.maximum(reach, 0.5), 0) ** 2 ** _CURVES[picture.transfer].squarings
    )
    return linear(signal, picture) * shares.sum(axis=0, dtype=np.float32)


def build_options(picture: Picture) -> dict[str, int]:
    half_rows, half_columns = picture.halved
    is_ycbcr = abs(picture.to_signal[1]) + abs(picture.to_signal[8]) < 1e-12
    return {
        "CHROMA_ROWS": int(half_rows),
        "CHROMA_COLUMNS": half_columns * (2 if picture.siting[0] else 1),
        "IS_YCBCR": int(half_columns and is_ycbcr),
        "IS_HLG": int(picture.transfer == "hlg" and not picture.curve),
        "SQUARINGS": tabulated.SQUARINGS if picture.curve else _CURVES[picture.transfer].squarings,
        **({"TABULATED": tabulated.STEPS} if picture.curve else {}),
    }


@lru_cache(maxsize=32)
def numbers(curve: str | Curve, top: float, to_signal: tuple[float, ...], chroma_top: float) -> np.ndarray:
    """The kernel's constants from `TO_SIGNAL` on, as `cl/stages/light.h` lays them out."""
    terms = np.divide(to_signal, top)
    first = [*terms[:9], *terms[9:] - _BLACK, transfer.HLG_SYSTEM_GAMMA, chroma_top]
    if callable(curve):
        return floats(np.concatenate([first, tabulated.numbers(curve, top)]))
    return floats([*first, *_reaches(curve, top) / (terms[0] or 1), *_roots(curve, top)])


def top_of(name: str, *, is_limited: bool) -> float:
    """The highest signal that a video can hold, which becomes `Picture.top`."""
    return HEADROOM if is_limited and name not in ("pq", "linear") else 1.0
