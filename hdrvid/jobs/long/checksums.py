"""Telling whether a piece's results are still whole. A crash or a full disk can leave a file empty or cut."""

import json
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from hdrvid.errors import HdrvidError

_CHUNK = 2**20


def _checksum(path: Path) -> int:
    total = 0
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            total = zlib.crc32(chunk, total)
    return total


def listing(results: Iterable[Path]) -> bytes:
    """The size and the CRC-32 of each file by its name, as JSON."""
    return json.dumps({path.name: [path.stat().st_size, _checksum(path)] for path in results}).encode()


def are_as_listed(results: Iterable[Path], listed: bytes, *, reads_all: bool) -> bool:
    with suppress(ValueError, KeyError, TypeError, OSError):
        facts = json.loads(listed)
        return all(
            facts[path.name][0] == path.stat().st_size
            and not (reads_all and facts[path.name][1] != _checksum(path))
            for path in results
        )
    return False


def _frames_in_records(path: Path) -> int:
    with path.open(encoding="ascii") as file:
        return sum("rows" in json.loads(line) for line in file)


def _frames_in_video(path: Path, *, is_packets: bool) -> int:
    from hdrvid.media.read import open_source
    from hdrvid.media.write.pieces import PacketPiece
    from hdrvid.settings import Settings

    if is_packets:
        return sum(1 for _ in PacketPiece(path).packets())
    source = open_source(path, Settings(transfer="sdr"))
    return sum(1 for _ in source.frames()) * (not source.loss)


def _is_whole_picture(path: Path) -> bool:
    from hdrvid.media.read import stills
    from hdrvid.settings import Settings

    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 8, 0))
        end = file.read()
    if path.suffix.lower() in (".jpg", ".jpeg") and not end.endswith(b"\xff\xd9"):
        return False  # which a decoder forgives
    return bool(stills.read(path, Settings()))


def seem_whole(results: Iterable[Path], frames: int, *, is_packets: bool) -> bool:
    """Whether files hold all of their frames. It is for a piece of a release up to 0.7, which has no list."""
    tests: dict[str, Callable[[Path], bool]] = {
        ".jsonl": lambda path: _frames_in_records(path) == frames,
        ".video": lambda path: _frames_in_video(path, is_packets=is_packets) == frames,
    }
    with suppress(HdrvidError, ValueError, TypeError, OSError):
        return all(tests.get(path.suffix, _is_whole_picture)(path) for path in results)
    return False
