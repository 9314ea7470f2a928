"""Reading files: one module for each format. PyAV is imported only when video is."""

import logging
import os
import re
from pathlib import Path

from hdrvid.errors import HdrvidError, UsageError
from hdrvid.media.read import folders, stills
from hdrvid.media.read.sequence import Sequence
from hdrvid.media.read.source import Source
from hdrvid.settings import Settings

log = logging.getLogger("hdrvid")


def _open(name: str, settings: Settings) -> Source:
    path = Path(name)
    if not name:
        raise UsageError("the input's name is empty")
    if not os.path.exists(path) and re.match(r"[A-Za-z][\w+.-]+://", name):
        raise HdrvidError(f"{name}: inputs are local files; download it first")
    if not os.path.isfile(path):
        return Sequence.open(
            name, folders.find_frames(path), settings, starred="*" in path.name and not os.path.isdir(path)
        )
    if stills.reader_for(path):
        return Sequence.open(name, {folders.last_number(path.stem): path}, settings)

    from hdrvid.media.read.video import Video

    return Video.open(path, settings)


def open_source(name: str | os.PathLike[str], settings: Settings) -> Source:
    """The frames of a folder, a pattern, one picture or a video."""
    source = _open(os.fspath(name), settings)
    for warning in source.first.warnings:
        log.warning("%s: %s", source.name, warning)
    return source
