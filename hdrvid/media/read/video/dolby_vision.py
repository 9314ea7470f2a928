"""Dolby Vision profile 5, whose codes mean nothing without each frame's own curves and matrices.

FFmpeg parses those into the structures of its `libavutil/dovi_meta.h`, and PyAV gives their bytes. The
codes go through the curves here. What is left is PQ with a matrix before and after it, which the kernels do.
"""

import ctypes
from ctypes import c_int, c_int64, c_size_t, c_uint8, c_uint16
from typing import Any

import av
import numpy as np
from av.sidedata.sidedata import SideDataContainer

from hdrvid.devices.backend import Planes
from hdrvid.errors import UnreadableError
from hdrvid.stages.picture import Picture
from hdrvid.vision.colour import PRIMARIES, from_working_matrix, spans_colours, to_working
from hdrvid.vision.transfer import SCALES

_PIECES, _POLYNOMIAL, _TOP = 8, 0, 65535
_TO_LMS = np.array([[1688, 2146, 262], [683, 2951, 462], [99, 309, 3688]]) / 4096
"""From BT.2020, as in ITU-R BT.2100. It mixes 4 % of each cone into the others, which Dolby's does not."""
_FROM_LMS = np.linalg.solve(_TO_LMS, 0.04 + 0.88 * np.eye(3))


def _structure(**fields: Any) -> Any:
    return type("Structure", (ctypes.Structure,), {"_fields_": list(fields.items())})


_OFFSETS = _structure(header=c_size_t, mapping=c_size_t, colour=c_size_t)
_HEADER = _structure(
    kind=c_uint8,
    form=c_uint16,
    others=c_uint8 * 4,
    denominator_bits=c_uint8,
    flags=c_uint8 * 2,
    depth=c_uint8,
)
_CURVE = _structure(
    pivot_count=c_uint8,
    pivots=c_uint16 * (_PIECES + 1),
    methods=c_int * _PIECES,
    orders=c_uint8 * _PIECES,
    terms=c_int64 * 3 * _PIECES,
    mmr_orders=c_uint8 * _PIECES,
    mmr_constants=c_int64 * _PIECES,
    mmr_terms=c_int64 * 7 * 3 * _PIECES,
)
_MAPPING = _structure(names=c_uint8 * 3, curves=_CURVE * 3)
_COLOUR = _structure(names=c_uint8 * 2, to_signal=c_int * 18, neutral=c_int * 6, to_lms=c_int * 18)


def _metadata(frame: av.VideoFrame, kind: str = "DOVI_METADATA") -> Any:
    """`frame.side_data` would keep the frame alive until the garbage collector ran."""
    return SideDataContainer(frame).get(kind)  # type: ignore[call-arg]


def has_no_base_layer(frame: av.VideoFrame) -> bool:
    """Whether it is profile 5, which has no colour tags and would decode into green and purple."""
    is_dolby = _metadata(frame) is not None or _metadata(frame, "DOVI_RPU_BUFFER") is not None
    return is_dolby and frame.colorspace in (2, 15) and frame.color_trc not in (1, 18)


def _ratios(pairs: Any) -> np.ndarray:
    return np.divide(pairs[::2], np.maximum(pairs[1::2], 1))


def _multivariate(curve: Any, piece: int, planes: Planes, top: int) -> np.ndarray:
    """A piece of a chroma curve that depends on all three components (ETSI GS CCM 001)."""
    luma, (rows, columns) = planes[0], planes[1].shape
    down, across = (1 + (own < full) for own, full in zip((rows, columns), luma.shape, strict=True))
    luma = np.pad(luma, ((0, rows * down - len(luma)), (0, columns * across - luma.shape[1])), "edge")
    luma = luma.reshape(rows, down, columns, across).mean(axis=(1, 3))
    i, p, t = (plane.astype(np.float32) / top for plane in (luma, *planes[1:]))
    products = np.stack([i, p, t, i * p, i * t, p * t, i * p * t])
    powers = range(min(curve.mmr_orders[piece], 3))
    terms = (np.tensordot(curve.mmr_terms[piece][n][:], products ** (n + 1), 1) for n in powers)
    return sum(terms, np.full(i.shape, float(curve.mmr_constants[piece])))


def _reshaped(curve: Any, index: int, planes: Planes, top: int, unit: float) -> np.ndarray:
    """One component through its piecewise curve, in 16 bits."""

    def coded(values: np.ndarray) -> np.ndarray:
        return ((unit * values).clip(0, 1) * _TOP + 0.5).astype(np.uint16)

    pivots = curve.pivots[: curve.pivot_count]
    codes = np.arange(top + 1).clip(pivots[0], pivots[-1])
    pieces = np.searchsorted(pivots[1:-1], codes, "right")
    terms = np.array(curve.terms) * (np.arange(3) <= np.array(curve.orders)[:, None])
    table = coded((terms[pieces] * (codes[:, None] / top) ** np.arange(3)).sum(axis=1))
    result = table.take(planes[index], mode="clip")
    for piece in range(len(pivots) - 1):
        if index and curve.methods[piece] != _POLYNOMIAL:
            is_its = pieces.take(planes[index], mode="clip") == piece
            result[is_its] = coded(_multivariate(curve, piece, planes, top))[is_its]
    return result


def from_metadata(planes: Planes, data: bytes) -> Picture:
    offsets = _OFFSETS.from_buffer_copy(data)
    header, mapping, colour = (
        kind.from_buffer_copy(data, at)
        for kind, at in ((_HEADER, offsets.header), (_MAPPING, offsets.mapping), (_COLOUR, offsets.colour))
    )
    to_signal = _ratios(colour.to_signal).reshape(3, 3)
    matrix = to_working(PRIMARIES["bt2020"]) @ _FROM_LMS @ _ratios(colour.to_lms).reshape(3, 3)
    is_sound = np.linalg.det(matrix) and np.linalg.det(to_signal) and 8 <= header.depth <= 16
    if not (is_sound and all(2 <= curve.pivot_count <= _PIECES + 1 for curve in mapping.curves)):
        raise UnreadableError("its Dolby Vision metadata are damaged")
    primaries, gains = from_working_matrix(matrix)
    if not spans_colours(primaries):
        raise UnreadableError("its Dolby Vision metadata are damaged")
    top, unit = 2**header.depth - 1, 0.5**header.denominator_bits
    return Picture(
        "codes",
        tuple(_reshaped(curve, index, planes, top, unit) for index, curve in enumerate(mapping.curves)),
        *SCALES["pq"],
        primaries,
        "pq",
        (*(to_signal / _TOP).ravel().tolist(), *(-to_signal @ _ratios(colour.neutral)).tolist()),
        gains=gains,
        notes=("Dolby Vision profile 5",),
        is_calibrated=True,
    )


def to_picture(frame: av.VideoFrame, planes: Planes) -> Picture:
    if (data := _metadata(frame)) is None:
        raise UnreadableError(
            "it is Dolby Vision profile 5, and a frame lacks the metadata without which it has no colours; "
            "export it as HDR10"
        )
    return from_metadata(planes, bytes(data))
