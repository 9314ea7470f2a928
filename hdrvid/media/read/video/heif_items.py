"""The items of an AVIF or HEIF picture (ISO/IEC 23008-12): its images, their tiles, and their metadata.

FFmpeg decodes each coded image as a stream. It describes how they belong together in stream groups, which
PyAV does not expose. So that is read here from the `meta` box.
"""

import io
import struct
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from hdrvid.errors import UnreadableError

LONGEST_HEADER = 2**22
_SIGNS = (b"mif1", b"mif2", b"miaf", b"avif", b"heic", b"heix", b"meta")
"""The brands of a picture, and its usual next box. A clip is read no further, as a pipe would block."""

Box = tuple[bytes, bytes]
"""A box's type and its contents."""


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        yield
    except (LookupError, OverflowError, ValueError, struct.error) as error:
        raise UnreadableError("its header is truncated or damaged") from error


def boxes(data: bytes) -> Iterator[Box]:
    at = 0
    while at + 8 <= len(data) and (length := int.from_bytes(data[at : at + 4])) >= 8:
        yield data[at + 4 : at + 8], data[at + 8 : at + length]
        at += length


def numbers(data: bytes, size: int) -> list[int]:
    return [int.from_bytes(data[at : at + size]) for at in range(0, len(data), size)]


def _kinds(info: bytes) -> dict[int, bytes]:
    """The type of each item."""
    entries = ((entry, 2 if entry[0] < 3 else 4) for _, entry in boxes(info[8 if info[0] else 6 :]))
    return {int.from_bytes(entry[4 : 4 + size]): entry[6 + size : 10 + size] for entry, size in entries}


def _properties(box: bytes) -> dict[int, list[Box]]:
    """The property boxes of each item, in the order in which they apply."""
    found, every = defaultdict[int, list[Box]](list), list(boxes(dict(boxes(box))[b"ipco"]))
    for table in (body for kind, body in boxes(box) if kind == b"ipma"):
        size, width, at = 4 if table[0] else 2, 1 + (table[3] & 1), 8
        while at < len(table):
            item, count = int.from_bytes(table[at : at + size]), table[at + size]
            start, at = at + size + 1, at + size + 1 + count * width
            places = (n % 2 ** (8 * width - 1) for n in numbers(table[start:at], width))
            found[item] += [every[place - 1] for place in places if place]
    return found


def _references(box: bytes) -> list[tuple[bytes, int, list[int]]]:
    """The type of each reference, the item that it is from, and those that it is to."""
    size = 4 if box[0] else 2
    return [
        (kind, int.from_bytes(body[:size]), numbers(body[size + 2 :], size)) for kind, body in boxes(box[4:])
    ]


def _extents(box: bytes, item: int) -> tuple[bool, list[tuple[int, int]]]:
    """Whether an item's data is in the `idat` box, and the start and the length of each of its parts."""
    version, data = box[0], io.BytesIO(box[6:])
    (of_start, of_length), (of_base, of_index) = divmod(box[4], 16), divmod(box[5], 16)

    def take(size: int) -> int:
        if len(own := data.read(size)) < size:
            raise ValueError
        return int.from_bytes(own)

    for _ in range(take(4 if version == 2 else 2)):
        own, method, _, base, count = map(take, (4 if version == 2 else 2, 2 * bool(version), 2, of_base, 2))
        parts = [
            list(map(take, (of_index * bool(version), of_start, of_length))) for _ in range(min(count, 256))
        ]
        if own == item:
            return method & 15 == 1, [(base + start, length) for _, start, length in parts]
    raise LookupError


@dataclass(frozen=True)
class Items:
    main: int
    """The picture, or the base of the picture if that has a gain map."""
    kinds: dict[int, bytes]
    properties: dict[int, list[Box]]
    _references: list[tuple[bytes, int, list[int]]]
    _meta: dict[bytes, bytes]

    @classmethod
    def of(cls, file: io.BufferedIOBase) -> "Items | None":
        """None for a clip, or for another kind of file."""
        start = file.read(128)
        if start[4:8] != b"ftyp" or not any(sign in start for sign in _SIGNS):
            return None
        file.seek(0)
        top = dict(boxes(file.read(LONGEST_HEADER)))
        meta = dict(boxes(top.get(b"meta", b"")[4:]))
        if b"moov" in top or not meta.keys() >= {b"pitm", b"iinf", b"iprp"}:
            return None
        with _parsing():
            main, kinds = int.from_bytes(meta[b"pitm"][4:]), _kinds(meta[b"iinf"])
            rest = _properties(meta[b"iprp"]), _references(meta.get(b"iref", b"\0")), meta
            self = cls(main, kinds, *rest)
            return cls(self.inputs(main)[0], kinds, *rest) if kinds[main] == b"tmap" else self

    def inputs(self, item: int) -> list[int]:
        """The images from which an item is derived."""
        return next((to for kind, own, to in self._references if (kind, own) == (b"dimg", item)), [])

    def referring(self, kind: bytes, item: int) -> list[int]:
        """The items that have a reference of this type to an item."""
        return [own for each, own, to in self._references if each == kind and item in to]

    def data(self, file: io.BufferedIOBase, item: int) -> bytes:
        """That of an item of metadata."""
        with _parsing():
            is_inside, extents = _extents(self._meta[b"iloc"], item)
            source, data = io.BytesIO(self._meta[b"idat"]) if is_inside else file, b""
            for start, length in extents:
                source.seek(start)
                data += source.read(min(length, LONGEST_HEADER - len(data)))
            return data
