"""Reading files: one module for each format. PyAV is imported only when video is."""

import logging
import os
import re
import sys
from pathlib import Path

from hdrvid.errors import HdrvidError, UnreadableError, UsageError, naming
from hdrvid.media.pipe import Pipe
from hdrvid.media.read import folders, stills
from hdrvid.media.read.pictures import raw
from hdrvid.media.read.sequence import ImageSequence
from hdrvid.media.read.source import Source
from hdrvid.settings import Settings

log = logging.getLogger("hdrvid")


def _standard_input(settings: Settings) -> Source:
    from hdrvid.media.read.video import Video

    if sys.stdin is None or sys.stdin.isatty():
        raise UsageError(
            "- reads video from standard input; pipe it in, as in 'ffmpeg ... -f nut - | hdrvid ...'"
        )
    with naming("standard input", "read"):
        pipe = Pipe()
        if not pipe.head:
            raise UnreadableError("it is empty")
        # FFmpeg would take some of these, and lose their calibration.
        if pipe.head.startswith(tuple(stills.SIGNATURES)) or raw.is_raw(pipe.head, ""):
            raise UnreadableError("it takes video, but this is a picture; save it as a file")
    return Video.open(pipe, settings)


def _open(name: str, settings: Settings) -> Source:
    path = Path(name)
    if not name:
        raise UsageError("the input's name is empty")
    if not os.path.exists(path) and re.match(r"[A-Za-z][\w+.-]+://", name):
        raise HdrvidError(f"{name}: inputs are local files; download it first")
    if not os.path.isfile(path):
        return ImageSequence.open(
            name,
            folders.find_frames(path, moments=settings.moments),
            settings,
            starred="*" in path.name and not os.path.isdir(path),
        )
    if stills.reader_for(path):
        if len(offsets := dict(enumerate(stills.starts(path)))) > 1:
            return ImageSequence.open(name, dict.fromkeys(offsets, path), settings, offsets=offsets)
        return ImageSequence.open(name, {folders.last_number(path.stem): path}, settings)

    from hdrvid.media.read.video import Video, holds_one_picture

    if stills.may_be_picture(path) and holds_one_picture(path, settings):
        return ImageSequence.open(name, {0: path}, settings)
    return Video.open(path, settings)


def open_source(name: str | os.PathLike[str], settings: Settings) -> Source:
    """The frames of a folder, a pattern, one picture, a video, or "-" for standard input."""
    source = _standard_input(settings) if name == "-" else _open(os.fspath(name), settings)
    for warning in source.first.warnings:
        log.warning("%s: %s", source.name, warning)
    return source
