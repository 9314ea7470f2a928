"""Opening files with PyAV, and putting its errors into words."""

import logging
import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import av.logging
import numpy as np
from av.container import InputContainer, OutputContainer
from numpy.typing import DTypeLike

from hdrvid.errors import UnreadableError, naming
from hdrvid.media.pipe import Pipe
from hdrvid.settings.values import MAX_PIXELS

DECODER_LIMITS = {"max_pixels": str(MAX_PIXELS)}

# PyAV 18 refuses a file over one tag that is not UTF-8, unless it is told not to. PyAV 19 never does,
# and has no such argument.
_LENIENT: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}


LoggedError = tuple[int, str, str]
"""The level, the name of the demuxer or decoder, and the message."""

# A demuxer that skips damage says so only in FFmpeg's log, which PyAV ignores unless it is given a level.
logging.getLogger("libav").addHandler(logging.NullHandler())
av.logging.set_skip_repeated(False)
if av.logging.get_level() is None:
    av.logging.set_level(av.logging.ERROR)


@contextmanager
def errors_logged() -> Iterator[list[LoggedError]]:
    """A list that has, after the block, the errors that FFmpeg logged on this thread."""
    with av.logging.Capture() as lines:
        yield lines
    lines[:] = (line for line in lines if line[0] <= av.logging.ERROR)


def explaining(path: object, action: str) -> AbstractContextManager[None]:
    """`naming`, for FFmpeg's errors too."""
    return naming(path, action, av.FFmpegError)


def lone_decoder(like: av.VideoCodecContext, **options: str) -> av.VideoCodecContext:
    """A new decoder for the same stream, on one thread."""
    decoder = av.CodecContext.create(like.codec)
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.extradata, decoder.options, decoder.thread_count = like.extradata, DECODER_LIMITS | options, 1
    return decoder


def _url(path: Path) -> str:
    """With the protocol spelled out, no file's name can be taken for another one."""
    return f"file:{os.path.abspath(path)}"


@contextmanager
def open_input(path: Path | Pipe, stop: threading.Event | None = None) -> Iterator[InputContainer]:
    """A playlist in the file can reach local files only. `stop` is for a pipe."""
    options = {"protocol_whitelist": "file", "pattern_type": "none", **DECODER_LIMITS}
    with path.open(stop=stop) if isinstance(path, Pipe) else nullcontext(_url(path)) as source:
        try:
            container = av.open(source, "r", options=options, **_LENIENT)
        except (av.InvalidDataError, av.EOFError, av.BlockingIOError) as error:
            raise UnreadableError(
                "not a video or picture in a known format, or one that is truncated"
            ) from error
        with container:
            yield container


def open_output(path: Path, container: str, options: dict[str, str]) -> OutputContainer:
    return av.open(_url(path), "w", format=container, container_options=options)


def exact(ratio: Any) -> Fraction:
    """A rate, time base or aspect, or 0 if the file gives none.

    PyAV 18 gives a Fraction or None. PyAV 19 gives its own type, whose arithmetic rounds to 32 bits.
    """
    return Fraction(ratio.numerator, ratio.denominator) if ratio else Fraction(0)


def samples(plane: Any, dtype: DTypeLike) -> np.ndarray:
    """A plane of a video frame as an array that shares its memory, without the padding of its rows."""
    rows = np.frombuffer(plane, dtype).reshape(plane.height, -1)[:, : plane.width]
    return rows[::-1] if plane.line_size < 0 else rows
