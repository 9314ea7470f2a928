"""JPEG XL, through imagecodecs. That gives no colour tags, so the user must name the transfer function."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hdrvid.errors import UnreadableError
from hdrvid.media.read.colour_spaces import colour_space
from hdrvid.media.read.exif import Exif
from hdrvid.media.read.source import check_size, float_planes
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture
from hdrvid.vision.colour import PRIMARIES
from hdrvid.vision.transfer import SCALES

MAGICS = (b"\xff\x0a", b"\0\0\0\x0cJXL ")
_RATIOS = (1, 1.2, 4 / 3, 1.5, 16 / 9, 1.25, 2)
_DAMAGED = "it is a JPEG XL file that is truncated or damaged"


def _boxes(data: bytes) -> dict[bytes, bytes]:
    """The first box of each type. A bare codestream counts as one."""
    found, at = {b"jxlc": data} if data.startswith(MAGICS[0]) else {}, 0
    while b"jxlc" not in found and at + 8 <= len(data) and len(found) < 64:
        length, start = int.from_bytes(data[at : at + 4]) or len(data), at + 8
        if length == 1:
            length, start = int.from_bytes(data[start : start + 8]), start + 8
        found.setdefault(data[at + 4 : at + 8], data[start : at + length])
        at += max(length, 8)
    return found


class _Header:
    """The size and the bit depth (ISO/IEC 18181-1). The library gives neither, nor scales its codes."""

    def __init__(self, codestream: bytes) -> None:
        self._bits = int.from_bytes(codestream[2:64], "little")
        self.size, self.depth, self.is_animated = self._size(), 8, False
        if self._take(1):  # all else has its default
            return
        if self._take(1):
            self._take(3)  # the orientation
            if self._take(1):
                self._size()  # as which it is meant to be shown
            if self._take(1):
                self._skip_preview()
            self.is_animated = bool(self._take(1))
        self._take(1)  # whether it has floats, which need no depth
        self.depth = self._choice((8, 0), (10, 0), (12, 0), (1, 6))

    def _take(self, count: int) -> int:
        self._bits, value = divmod(self._bits, 1 << count)
        return value

    def _choice(self, *forms: tuple[int, int]) -> int:
        """A number in one of four forms, each an offset and the bits to add to it."""
        offset, count = forms[self._take(2)]
        return offset + self._take(count)

    def _size(self) -> tuple[int, int]:
        def side() -> int:
            return 8 * (self._take(5) + 1) if is_small else self._choice((1, 9), (1, 13), (1, 18), (1, 30))

        is_small = self._take(1)
        height, ratio = side(), self._take(3)
        return int(height * _RATIOS[ratio - 1]) if ratio else side(), height

    def _skip_preview(self) -> None:
        in_eights = self._take(1)
        forms = ((16, 0), (32, 0), (1, 5), (33, 9)) if in_eights else ((1, 6), (65, 8), (321, 10), (1345, 12))
        self._choice(*forms)
        if not self._take(3):
            self._choice(*forms)


def _from_codes(channels: np.ndarray, depth: int, transfer: str) -> Picture:
    planes = tuple(np.ascontiguousarray(plane) for plane in channels[: 3 if len(channels) >= 3 else 1])
    return Picture(
        "codes",
        planes * (3 // len(planes)),
        *SCALES[transfer],
        transfer=transfer,
        to_signal=(*np.eye(3).ravel() / (2**depth - 1), 0, 0, 0),
        is_calibrated=transfer == "pq",
    )


def read(path: Path, settings: Settings) -> Picture:
    import imagecodecs

    boxes = _boxes(data := path.read_bytes())
    codestream = boxes.get(b"jxlc") or boxes.get(b"jxlp", b"")[4:]
    if not codestream.startswith(MAGICS[0]):
        raise UnreadableError(_DAMAGED)
    check_size(*(header := _Header(codestream)).size)
    if header.is_animated:
        raise UnreadableError("it is an animated JPEG XL file; save its frames as separate files")
    if not (settings.transfer or settings.colorspace):
        raise UnreadableError(
            "it is JPEG XL, whose colour tags cannot be read here; give --transfer pq, hlg, srgb or linear, "
            "as jxlinfo shows it"
        )
    try:
        channels = np.moveaxis(np.atleast_3d(imagecodecs.jpegxl_decode(data, index=0)), -1, 0)
    except (RuntimeError, ValueError, IndexError) as error:
        raise UnreadableError(_DAMAGED) from error
    is_hdr = settings.transfer in ("pq", "hlg")
    picture = replace(
        _from_codes(channels, header.depth, settings.transfer or "sdr")
        if channels.dtype.kind == "u"
        else Picture("floats", float_planes(channels), *SCALES["linear"]),
        primaries=PRIMARIES["bt2020" if is_hdr else "bt709"],
        notes=("no primaries tag (--primaries gives one)",)
        * (not settings.primaries and not settings.colorspace),
        warnings=("its gain map is ignored",) * (b"jhgm" in boxes and settings.gain_map and not is_hdr),
    )
    if settings.colorspace:
        picture = colour_space(settings.colorspace, settings.ocio).applied(picture)
    return Exif.of_item(boxes.get(b"Exif", b"")).put_on(picture)
