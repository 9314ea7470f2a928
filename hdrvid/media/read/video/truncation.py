"""Whether a video file is as long as it says. FFmpeg reads a truncated one as a shorter clip."""

import re
from io import BufferedIOBase, BytesIO
from pathlib import Path

from av.video.stream import VideoStream

from hdrvid.errors import UnreadableError
from hdrvid.media.pipe import TAIL, Pipe

_MOST_BOXES = 100_000
_MATROSKA = b"\x1a\x45\xdf\xa3"
_NUT_INDEX = b"NX\xdd\x67\x2f\x23\xe6\x4e"
_MXF_ENDINGS = (b"\2\5\1\1\x0d\1\2\1\1\4", b"\2\5\1\1\x0d\1\2\1\1\x11")
"""In the keys of the footer, and of the list of partitions (SMPTE ST 377-1)."""
_ASF_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_AVI_CHUNK = re.compile(rb"0\d(?:d[bc]|wb)(...\0)", re.DOTALL)
_AFTER_FRAGMENTS = (b"free", b"skip", b"sidx", b"uuid", b"meta", b"udta", b"emsg")


def _iso_length(file: BufferedIOBase, size: int) -> int:
    """The declared length of an MP4 or MOV. Only known boxes count, since cameras append other data."""
    at = 0
    for _ in range(_MOST_BOXES):
        file.seek(at)
        head = file.read(16)
        length = int.from_bytes(head[:4])
        length = int.from_bytes(head[8:]) if length == 1 else length
        if length < 8 or at + length > size:
            return at + length if head[4:8] in (b"mdat", b"moov", b"moof") else size
        at += length
    return size


def _matroska_length(start: bytes) -> int:
    """The declared length of Matroska or WebM, or 0 if a live recording left its segment's length open."""
    at = 0
    for _ in ("header", "segment"):
        at += 4
        digits = 9 - int.from_bytes(start[at : at + 1]).bit_length()
        unknown = (1 << 7 * digits) - 1
        length = int.from_bytes(start[at : at + digits]) & unknown
        if digits > 8 or length == unknown:
            return 0
        at += digits + length
    return at


def _riff_length(file: BufferedIOBase) -> int:
    """The declared length of an AVI, which has a RIFF chunk for each gigabyte. A live one may be open."""
    at = 0
    for _ in range(_MOST_BOXES):
        file.seek(at + at % 2)
        head = file.read(8)
        if head[:4] != b"RIFF" or head[4:] == b"\xff" * 4:
            break
        at += at % 2 + 8 + int.from_bytes(head[4:], "little")
    return at


def _check(size: int, declared: int) -> None:
    if declared > size:
        raise UnreadableError(f"the file is truncated: it has {size} of at least {declared} bytes")


def size_of(path: Path | Pipe) -> int | None:
    """The size in bytes, or None for a pipe on which more may come."""
    if isinstance(path, Pipe):
        return path.size if path.is_whole else None
    return path.stat().st_size


def _ends(path: Path | Pipe) -> tuple[bytes, bytes, int]:
    """The first bytes, the last, and the size so far."""
    if isinstance(path, Pipe):
        return path.head, path.tail, path.size
    with path.open("rb") as file:
        head, size = file.read(2**12), path.stat().st_size
        file.seek(max(size - TAIL, 0))
        return head, file.read(TAIL), size


def is_live(path: Path | Pipe) -> bool:
    """Whether it is Matroska that was written in one go, so that any length in its header is a forecast."""
    head = _ends(path)[0]
    return head[:4] == _MATROSKA and not _matroska_length(head)


def check_index(stream: VideoStream, size: int) -> None:
    if len(entries := stream.index_entries):
        _check(size, entries[-1].pos + entries[-1].size)


def check_ending(path: Path | Pipe, stream: VideoStream) -> None:
    """Refuse standard input that has ended, and is shorter than its header or its index says."""
    if isinstance(path, Pipe) and path.has_ended:
        if path.head[:4] == _MATROSKA:
            _check(path.size, _matroska_length(path.head))
        elif path.head[:4] == b"RIFF":
            _check(path.size, _riff_length(BytesIO(path.head)))
        elif b"mvex" in path.head:
            check_index(stream, path.size)


def _is_trailer_of_fragments(tail: bytes, length: int) -> bool:
    """Whether the last so many bytes of a fragmented MP4 are whole boxes that hold no frames."""
    index = int.from_bytes(tail[-4:]) if tail[-12:-8] == b"mfro" else 0
    if length <= index or length > len(tail):
        return length <= index
    rest = tail[-length : len(tail) - index]
    while rest[4:8] in _AFTER_FRAGMENTS and 8 <= (size := int.from_bytes(rest[:4])) <= len(rest):
        rest = rest[size:]
    return not rest


def ends_unfinished(path: Path | Pipe, container: str, data: tuple[int, int] | None) -> bool:
    """Whether a file lacks the ending that its writer would have given it. Demuxers say nothing of these.

    `data` is where the packets that were read begin and end.
    """
    head, tail, size = _ends(path)
    start, rest = (data[0], size - data[1]) if data else (0, 0)
    if container == "yuv4mpegpipe":
        return rest > 0
    if container == "mpegts":  # whose packets have 188 bytes, and perhaps 4 before them or 16 after
        layouts = ((188, 188), (188, 192), (204, 204))
        return not any(tail[-last : -last - 3 * step : -step] == b"GGG" for last, step in layouts)
    if container == "nut":
        index = int.from_bytes(tail[-12:-4])
        has_index = 0 < index < size and (index > len(tail) or tail[-index:].startswith(_NUT_INDEX))
        return not has_index or rest > index + 2 * start + 256  # the header may come twice more
    if container == "mxf":
        return not any(key in tail for key in _MXF_ENDINGS)
    if container == "asf" and (at := head.find(_ASF_PROPERTIES)) >= 0:
        return int.from_bytes(head[at + 40 : at + 48], "little") > size
    if container == "ogg" and len(page := tail[tail.rfind(b"OggS\0") :]) > 27:
        is_last, sizes = page[5] & 4, page[27 : 27 + page[26]]
        return not is_last or len(page) < 27 + page[26] + sum(sizes)
    if container == "avi" and rest <= 8:  # it has no index, and a sound's parser hides a short chunk
        ends = [own.end() + int.from_bytes(own[1], "little") for own in _AVI_CHUNK.finditer(tail)]
        return rest > 1 or (bool(ends) and ends[-1] > len(tail))
    if container.startswith("mov,"):
        return b"mvex" in head and not _is_trailer_of_fragments(tail, rest)
    return rest > 2**12 and not any(tail[-(2**12) :])


def check_whole(path: Path | Pipe) -> None:
    if (size := size_of(path)) is None:
        return
    with path.open("rb") as file:
        start = file.read(256)
        if start[4:8] in (b"ftyp", b"moov", b"mdat", b"wide", b"free"):
            declared = _iso_length(file, size)
        elif start[:4] == _MATROSKA:
            declared = _matroska_length(start)
        elif start[:4] == b"RIFF":
            declared = _riff_length(file)
        else:
            return
    _check(size, declared)
