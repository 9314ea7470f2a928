"""From a decoded video frame to a `Picture`: its raw planes, and what its tags mean (ITU-T H.273)."""

import re
from functools import lru_cache

import av
import numpy as np

from hdrvid.errors import UnreadableError
from hdrvid.media.ffmpeg import samples
from hdrvid.media.read.source import check_size
from hdrvid.settings import Settings
from hdrvid.stages.codes import top_of
from hdrvid.stages.picture import Orientation, Picture
from hdrvid.vision.colour import PRIMARIES
from hdrvid.vision.transfer import SCALES

_UNSPECIFIED = (0, 2, 3)
_FULL_RANGE = 2
_TRANSFERS = {16: "pq", 18: "hlg", 8: "linear", 13: "srgb", 4: "gamma22", 5: "gamma28", 17: "st428"}
_TRANSFERS |= dict.fromkeys((1, 6, 7, 11, 12, 14, 15), "sdr")  # cameras' curves, all shown by BT.1886
_PRIMARIES = {
    1: "bt709",
    5: "bt601-625",
    6: "bt601-525",
    7: "bt601-525",
    9: "bt2020",
    10: "xyz",
    11: "dci-p3",
    12: "p3",
}
_PRIMARIES |= {4: "bt601-525", 22: "bt601-625"}  # the nearest to NTSC in practice, and to EBU 3213
_WIDE = ("bt2020", "p3", "dci-p3", "xyz")

# The shares of red and blue in luma, by matrix.
_BT709, _BT601, _BT2020 = (0.2126, 0.0722), (0.299, 0.114), (0.2627, 0.0593)
_LUMA = {1: _BT709, 4: (0.30, 0.11), 5: _BT601, 6: _BT601, 7: (0.212, 0.087), 9: _BT2020}
_READ_AS_IT_IS = re.compile(r"(yuv[aj]?4(20|22|44|40)p|gbra?p|gray)((9|10|12|14|16)le)?|gbra?pf32le")


@lru_cache(maxsize=16)
def _to_signal(luma: tuple[float, float] | None, bits: int, full: bool) -> tuple[float, ...]:
    """The matrix and offsets from codes to R'G'B'. With no `luma`, the planes are G, B and R."""
    step, most = 1 << (bits - 8), (1 << bits) - 1
    black, span, chroma_span = (0, most, most) if full else (16 * step, 219 * step, 224 * step)
    if luma is None:
        matrix, zero = np.eye(3)[[2, 0, 1]] / span, [black] * 3
    else:
        weights = np.array([luma[0], 1 - sum(luma), luma[1]])
        blue, red = ((np.eye(3)[i] - weights) / (2 - 2 * weights[i]) for i in (2, 0))
        matrix = np.linalg.inv([weights * span, blue * chroma_span, red * chroma_span])
        zero = [black, 128 * step, 128 * step]
    return (*matrix.ravel().tolist(), *(-matrix @ zero).tolist())


def _luma(frame: av.VideoFrame, primaries: str) -> tuple[float, float]:
    if frame.colorspace in _LUMA:
        return _LUMA[frame.colorspace]
    if frame.colorspace not in _UNSPECIFIED:
        raise UnreadableError(
            f"its colour matrix (number {frame.colorspace}: ICtCp, YCgCo or the like) is not supported; "
            "convert it to Y'CbCr or RGB"
        )
    return _BT2020 if primaries == "bt2020" else _BT709 if max(frame.width, frame.height) > 1024 else _BT601


def _colour_tags(frame: av.VideoFrame, settings: Settings) -> tuple[str, str, tuple[str, ...]]:
    """The transfer, the primaries, and what was assumed about them."""
    transfer = settings.transfer or _TRANSFERS.get(frame.color_trc)
    primaries = settings.primaries or _PRIMARIES.get(frame.color_primaries)
    notes = []
    if transfer is None:
        how = "give --transfer pq, hlg or sdr"
        if frame.color_trc not in _UNSPECIFIED:
            raise UnreadableError(f"its transfer function (number {frame.color_trc}) is not supported; {how}")
        if primaries in _WIDE or frame.colorspace == 9:
            raise UnreadableError(
                f"it has a wide gamut but no transfer tag, so it may or may not be HDR; {how}"
            )
        transfer = "linear" if "f32" in frame.format.name or "f16" in frame.format.name else "sdr"
        notes.append("no transfer tag (--transfer gives one)")
    if primaries is None:
        is_wide = frame.colorspace == 9 or (transfer in ("pq", "hlg") and frame.colorspace != 1)
        primaries = "bt2020" if is_wide else "bt709"
        notes.append("no primaries tag (--primaries gives one)")
    return transfer, primaries, tuple(notes)


def orientation_of(frame: av.VideoFrame) -> Orientation:
    """The display matrix takes a stored point (p, q) to (a·p + c·q, b·p + d·q)."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return Orientation()
    a, b, _, c, d = np.frombuffer(matrix, np.int32)[:5].tolist()
    return Orientation(True, c < 0, b < 0) if abs(b) > abs(a) else Orientation(False, a < 0, d < 0)


def _planar(frame: av.VideoFrame) -> av.VideoFrame:
    """The frame in a layout that the kernels read. Codes are only moved, never put through a matrix."""
    layout = frame.format
    if _READ_AS_IT_IS.fullmatch(layout.name):
        return frame
    bits = max(component.bits for component in layout.components)
    if re.search("f(16|32)", layout.name):
        return frame.reformat(format="gbrpf32le")
    if layout.name.startswith(("gray", "ya", "mono")):
        return frame.reformat(format="gray16le" if bits > 8 else "gray")
    if layout.is_rgb or layout.has_palette:
        return frame.reformat(format="gbrp16le" if bits > 8 else "gbrp")
    chroma = "420" if layout.chroma_height(4) == 2 else "422" if layout.chroma_width(4) == 2 else "444"
    depth = "" if bits <= 8 else f"{bits}le" if bits in (10, 12) else "16le"
    return frame.reformat(format=f"yuv{chroma}p{depth}")


def to_picture(
    frame: av.VideoFrame, settings: Settings, orientation: Orientation, pixel_aspect: float
) -> Picture:
    """The picture shares the frame's memory."""
    check_size(frame.width, frame.height)
    transfer, primaries, notes = _colour_tags(frame, settings)
    stored, planar = frame.format, _planar(frame)
    bits = planar.format.components[0].bits
    planes = tuple(samples(p, {8: np.uint8, 32: np.float32}.get(bits, np.uint16)) for p in planar.planes[:3])

    is_grey = len(planes) == 1
    planes *= 3 // len(planes)

    to_signal: tuple[float, ...] = ()
    full = frame.color_range != 1
    if bits == 32:
        planes = (planes[2], planes[0], planes[1])
    elif is_grey or planar.format.is_rgb:
        to_signal = _to_signal(None, bits, full)
    else:
        full = frame.color_range == _FULL_RANGE or stored.name.startswith("yuvj")
        to_signal = _to_signal(_luma(frame, primaries), bits, full)
    return Picture(
        "floats" if bits == 32 else "codes",
        planes,
        *SCALES[transfer if bits < 32 else "linear"],
        PRIMARIES[primaries],
        transfer if bits < 32 else "linear",
        to_signal,
        top=top_of(transfer, is_limited=not full),
        orientation=orientation,
        pixel_aspect=pixel_aspect,
        notes=notes,
        is_calibrated=transfer == "pq" and bits < 32,
    )
