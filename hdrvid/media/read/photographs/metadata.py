"""What the values of a gain map mean, in the three forms: ISO 21496-1, Adobe's XMP, and Apple's."""

import re
import struct
from dataclasses import dataclass

import numpy as np

from hdrvid.errors import UnreadableError

Three = tuple[float, ...]
"""A value for each of R, G and B."""

_DAMAGED = "its metadata are damaged"
_HAS_THREE, _IN_BASE_SPACE, _ONE_DENOMINATOR, _BACKWARD = 0x80, 0x40, 0x08, 0x04
_MOST_STOPS = 16
_APPLE_HEADER, _APPLE_TAGS, _SIGNED_RATIO = b"Apple iOS\0\0\1MM", (33, 48), 10


@dataclass(frozen=True)
class Gains:
    lowest: Three
    """In stops, as `highest` is."""
    highest: Three
    gammas: Three = (1, 1, 1)
    base_offsets: Three = (0, 0, 0)
    offsets: Three = (0, 0, 0)
    is_for_sdr: bool = False
    """Whether the base is the HDR picture, and the map only leads to an SDR one."""
    is_in_base_space: bool = True
    is_apples: bool = False

    def __post_init__(self) -> None:
        stops, offsets = np.abs([*self.lowest, *self.highest]), np.abs([*self.base_offsets, *self.offsets])
        if not (
            stops.max() <= _MOST_STOPS and offsets.max() <= 1 and all(0.01 < g < 100 for g in self.gammas)
        ):
            raise UnreadableError(_DAMAGED)

    def factors(self, signals: np.ndarray, channel: int) -> np.ndarray:
        low, high = self.lowest[channel], self.highest[channel]
        if self.is_apples:  # whose signals have the curve of a Rec. 709 camera
            share = np.where(signals < 0.081, signals / 4.5, ((signals + 0.099) / 1.099) ** (1 / 0.45))
            return 1 + (2**high - 1) * share
        return np.exp2(low + (high - low) * signals ** (1 / self.gammas[channel]))


def from_iso(data: bytes) -> Gains:
    if data[:2] != bytes(2):
        raise UnreadableError("it is of a later version of ISO 21496-1")
    try:
        flags = data[4]
        count, is_common = 2 + (15 if flags & _HAS_THREE else 5), flags & _ONE_DENOMINATOR
        if is_common:
            below, *above = struct.unpack_from(f">I{count}i", data, 5)
            values = [each / below for each in above]
        else:
            terms = struct.unpack_from(">" + "iI" * count, data, 5)
            values = [a / b for a, b in zip(terms[::2], terms[1::2], strict=True)]
    except (IndexError, struct.error, ZeroDivisionError) as error:
        raise UnreadableError(_DAMAGED) from error
    base, other, *channels = values
    low, high, gammas, base_offsets, offsets = (tuple((channels * 3)[n:15:5]) for n in range(5))
    is_for_sdr = base > other or bool(flags & _BACKWARD)
    return Gains(low, high, gammas, base_offsets, offsets, is_for_sdr, bool(flags & _IN_BASE_SPACE))


def _in_xmp(xmp: bytes, namespace: bytes, name: str) -> list[bytes]:
    """The values of a property, which may be an attribute, an element, or a list in an element."""
    for prefix in re.findall(rb"xmlns:([\w.-]{1,40})\s*=\s*[\"']" + re.escape(namespace), xmp)[:4]:
        key = re.escape(prefix + b":" + name.encode())
        if found := re.search(
            rb"\s%b\s*=\s*[\"']([^\"']{0,200})|<%b>(.{0,1000}?)</%b>" % (key, key, key), xmp, re.DOTALL
        ):
            return re.sub(rb"<[^>]*>|,", b" ", found[1] or found[2] or b"").split()
    return []


def _three(words: list[bytes], default: float) -> Three:
    try:
        values = tuple(map(float, words)) or (default,)
    except ValueError as error:
        raise UnreadableError(_DAMAGED) from error
    if len(values) not in (1, 3):
        raise UnreadableError(_DAMAGED)
    return (values * 3)[:3]


def from_adobe(xmp: bytes) -> Gains | None:
    """Android's Ultra HDR has this form too."""

    def words(name: str) -> list[bytes]:
        return _in_xmp(xmp, b"http://ns.adobe.com/hdr-gain-map/1.0/", name)

    if not (words("GainMapMax") or words("HDRCapacityMax")):
        return None
    defaults = {"GainMapMin": 0, "GainMapMax": 1, "Gamma": 1, "OffsetSDR": 1 / 64, "OffsetHDR": 1 / 64}
    low, high, gammas, base_offsets, offsets = (_three(words(name), own) for name, own in defaults.items())
    is_for_sdr = b"".join(words("BaseRenditionIsHDR")).lower() == b"true"
    return Gains(low, high, gammas, base_offsets, offsets, is_for_sdr)


def _apple_stops(note: bytes) -> float | None:
    """From two numbers in the maker note, by Apple's rule for photographs that state no headroom."""
    start, found = len(_APPLE_HEADER) + 2, {48: 0.0}
    for index in range(int.from_bytes(note[start - 2 : start]) if note.startswith(_APPLE_HEADER) else 0):
        tag, kind, _, at = struct.unpack_from(">HHII", note, start + 12 * index)
        if tag in _APPLE_TAGS and kind == _SIGNED_RATIO:
            above, below = struct.unpack_from(">ii", note, at)
            found[tag] = above / below
    if 33 not in found:
        return None
    lines = ((-20, 1.8), (-0.101, 1.601)) if found[33] < 1 else ((-70, 3.0), (-0.303, 2.303))
    slope, stops = lines[found[48] > 0.01]
    return max(stops + slope * found[48], 0)


def is_apples(xmp: bytes) -> bool:
    return bool(_in_xmp(xmp, b"http://ns.apple.com/HDRGainMap/1.0/", "HDRGainMapVersion"))


def from_apple(xmp: bytes, maker_note: bytes) -> Gains:
    words = _in_xmp(xmp, b"http://ns.apple.com/HDRGainMap/1.0/", "HDRGainMapHeadroom")
    try:
        stops = float(np.log2(max(_three(words, 1)[0], 1))) if words else _apple_stops(maker_note)
    except (struct.error, ZeroDivisionError) as error:
        raise UnreadableError(_DAMAGED) from error
    if stops is None:
        raise UnreadableError("its headroom is stated neither in XMP nor in Apple's maker note")
    return Gains((0, 0, 0), (stops,) * 3, is_apples=True)
