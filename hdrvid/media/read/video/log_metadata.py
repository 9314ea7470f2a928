"""The log curve that a camera names in its own metadata, since no colour tag can.

Unconfirmed: the places and the spellings are those of makers' documents and of other readers.
"""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from hdrvid.errors import UnreadableError

_MOST_BYTES = 2**24
_SONY = rb"""name=["']%b["']\s+value=["']([^"']{1,40})["']"""
_SPACES = {
    "comapplerec2020applelog": "apple-log",
    "comappleapplewidegamutapplelog": "apple_log_2",
    "slog3cine": "slog3_sgamut3cine",
    "slog3": "slog3_sgamut3",
    "vlog": "vlog",
    "vlogl": "vlog",
    "logc": "logc3",
    "logc3": "logc3",
    "logc4": "logc4",
}


def _headers(file: BinaryIO, size: int) -> Iterator[bytes]:
    """The boxes of an MP4 or MOV file that describe it, or the ends of an MXF file."""
    if file.read(4) == b"\x06\x0e\x2b\x34":
        for start in (0, max(size - 2**20, 0)):
            file.seek(start)
            yield file.read(2**20)
        return
    at = 0
    for _ in range(32):  # which are more than come before the first fragment
        file.seek(at)
        head = file.read(16)
        length = int.from_bytes(head[8:] if head[:4] == b"\0\0\0\1" else head[:4])
        if length < 8 or not head[4:8].isalnum():
            return
        if head[4:8] in (b"moov", b"meta", b"uuid"):
            yield head + file.read(min(max(length - 16, 0), _MOST_BYTES))
        if (at := at + length) >= size:
            return


def _texts(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from _headers(file, os.fstat(file.fileno()).st_size)
    for ending in ("M01.XML", "M01.xml"):  # Sony's sidecar
        with suppress(OSError), path.with_name(path.stem + ending).open("rb") as file:
            yield file.read(2**20)


def _named(path: Path | None, tags: Mapping[str, str]) -> Iterator[str]:
    for key, value in tags.items():
        if key.lower() == "com.arri.camera.colorgammasxs":
            yield value
        elif key.lower() == "com.panasonic.semi-pro.metadata.xml":
            yield from re.findall(r"<CaptureGamma>([^<]{1,40})<", value)
    for text in _texts(path) if path else ():
        yield from map(bytes.decode, re.findall(rb"logs(com\.apple\.[\w.-]{1,40}?-log)", text))
        if curve := re.search(_SONY % b"CaptureGammaEquation", text):
            gamut = re.search(_SONY % b"CaptureColorPrimaries", text)
            is_cine = gamut and gamut[1].lower().endswith(b"cine") and curve[1].lower() == b"s-log3"
            yield curve[1].decode("latin-1") + "-cine" * bool(is_cine)


def colour_space_named(path: Path | None, tags: Mapping[str, str]) -> str | None:
    """A name for `--colorspace`. `tags` are those of the container and of its video stream."""
    for name in _named(path, tags):
        if (key := re.sub("[^a-z0-9]", "", name.lower())) in _SPACES:
            return _SPACES[key]
        if "log" in key.replace("hybridlog", ""):
            raise UnreadableError(
                f"its metadata names the curve {name!r:.80}, which is not built in; "
                "give --colorspace with an --ocio config that has it, or --transfer if it has been graded"
            )
    return None
