"""Whether a video file is as long as it says. FFmpeg reads a truncated one as a shorter clip."""

from io import BufferedIOBase
from pathlib import Path

from hdrvid.errors import UnreadableError
from hdrvid.media.pipe import Pipe

_MOST_BOXES = 100_000
_MATROSKA = b"\x1a\x45\xdf\xa3"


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


def check_ending(pipe: Pipe) -> None:
    if pipe.has_ended and pipe.head[:4] == _MATROSKA:
        _check(pipe.size, _matroska_length(pipe.head))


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
