"""The headers and parts of an OpenEXR file as bytes, for two things that the library cannot do."""

import mmap
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

_ATTRIBUTE = re.compile(rb"(\0?)([^\0]{1,255})\0([^\0]{1,255})\0(....)", re.DOTALL)
_TO_ASCII = bytes(range(128)) + b"~" * 128
_FIRST_HEADER = 8


def _attributes(data: bytes | mmap.mmap) -> Iterator[tuple[re.Match[bytes], int]]:
    """Each attribute, and the offset at which its value ends. A 0 before one ends a part's header."""
    at = _FIRST_HEADER
    while match := _ATTRIBUTE.match(data, at):
        at = match.end() + int.from_bytes(match[4], "little")
        yield match, at


def with_ascii_header(data: bytes) -> bytes:
    """The file with its header in ASCII. The library refuses a file in which any name is not UTF-8."""
    patched = bytearray(data)
    for match, end in _attributes(data):
        patched[slice(*match.span(2))] = match[2].translate(_TO_ASCII)
        if match[3] in (b"string", b"chlist"):
            patched[match.end() : end] = data[match.end() : end].translate(_TO_ASCII)
        elif match[3] == b"stringvector":
            patched[match.start(3)] = ord("_")  # a type that the library passes over
    return bytes(patched)


def _alone(data: mmap.mmap, part: int) -> bytes | None:
    starts, counts, end = [_FIRST_HEADER], [], 0
    for match, end in _attributes(data):
        starts += [match.start(2)] * bool(match[1])
        counts += [int.from_bytes(data[match.end() : end], "little")] * (match[2] == b"chunkCount")
    starts.append(end + 1)
    # An empty header ends them. Each part then has a table of where its chunks are.
    tables = data[end + 2 : end + 2 + 8 * sum(counts)]
    if len(counts) != len(starts) - 1 or part >= len(counts) or len(tables) != 8 * sum(counts):
        return None
    places = np.frombuffer(tables, "<i8")
    own, bounds = places[sum(counts[:part]) :][: counts[part]], np.sort(np.append(places, len(data)))
    if bounds[0] < end or bounds[-1] > len(data) or np.diff(bounds).min(initial=8) < 8:
        return None
    ends = bounds[bounds.searchsorted(own, "right")]
    head = data[:_FIRST_HEADER] + data[starts[part] : starts[part + 1]] + b"\0"
    table = len(head) + 8 * len(own) + np.cumsum(ends - own) - (ends - own)
    # A chunk begins with the number of its part.
    chunks = (piece for a, b in zip(own, ends, strict=True) for piece in (bytes(4), data[a + 4 : b]))
    return b"".join([head, table.astype("<i8").tobytes(), *chunks])


def one_part(path: Path, part: int) -> bytes | None:
    """A file that holds that part alone, or None if it is damaged. The library decodes every part it gets."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return _alone(data, part)
