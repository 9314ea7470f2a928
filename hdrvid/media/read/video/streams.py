"""Opening a file at its video stream, and refusing by name one that cannot be read."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from threading import Event
from typing import NamedTuple

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from hdrvid.errors import UnreadableError
from hdrvid.media.ffmpeg import DECODER_LIMITS, LoggedError, errors_logged, explaining, open_input
from hdrvid.media.pipe import Pipe
from hdrvid.media.read.source import check_size
from hdrvid.media.read.video.frame_threads import use_all_cores
from hdrvid.media.read.video.truncation import size_of

_TEXT = ("tty", "bin", "xbin", "adf", "idf")
"""FFmpeg would draw these as a terminal does."""
_REFUSED_SIZE = re.compile(r"Picture size ([1-9]\d*)x([1-9]\d*) ")
_EXPORT = "export it as HDR10, HLG or Dolby Vision profile 5 or 8"


class Opened(NamedTuple):
    container: InputContainer
    stream: VideoStream
    errors: list[LoggedError]
    """Those of opening it, which reads the first packets too."""


def _unknown_codec(path: Path | Pipe, container: InputContainer) -> str:
    """The error for a codec that FFmpeg lacks. PyAV does not name it, so it is sought in the file."""
    if container.format.name.startswith("jpegxl"):
        return "it is JPEG XL, which is read only from a file of one picture"
    with path.open("rb") as file:
        ends = file.read(2**16)
        if size := size_of(path):
            file.seek(max(size - 2**24, 0))
            ends += file.read()
    # The names of codecs in MP4 and in Matroska.
    tags = re.findall(rb"stsd\0{7}\x01.{4}([ -~]{4})\0{7}", ends, re.DOTALL) + re.findall(
        rb"\x86[\x83-\x9f](V_[A-Z0-9/_]+)", ends
    )
    if b"dav1" in tags:
        return f"it is Dolby Vision with no base layer (dav1); {_EXPORT}"
    named = f" ({', '.join(dict.fromkeys(tag.decode() for tag in tags)):.60})" * bool(tags)
    return f"its video codec{named} is not supported; export it as HEVC, AV1 or ProRes"


def _main_stream(path: Path | Pipe, container: InputContainer, is_brief: bool) -> VideoStream:
    streams = [s for s in container.streams.video if not s.disposition & av.stream.Disposition.attached_pic]
    if container.format.name in _TEXT:
        raise UnreadableError("it is text, and not a video or picture in a known format")
    if not streams:
        raise UnreadableError("it has no video in it")
    best = container.streams.best("video")
    stream = next((s for s in streams if best and s.index == best.index), streams[0])
    if stream.codec_context is None:
        raise UnreadableError(_unknown_codec(path, container))
    if stream.codec_context.width:
        check_size(stream.codec_context.width, stream.codec_context.height)
    stream.codec_context.options.update(DECODER_LIMITS)
    if not is_brief:
        use_all_cores(stream.codec_context)
    elif stream.codec_context.name == "h264":
        stream.codec_context.thread_count = 1  # with slice threads it marks no damage
    else:
        stream.codec_context.thread_type = "SLICE"
    return stream


@contextmanager
def open_video(path: Path | Pipe, stop: Event | None = None, *, is_brief: bool = False) -> Iterator[Opened]:
    """The decoder is set up. If the reading `is_brief`, it gives its first frame soonest."""
    with explaining(path, "read"), ExitStack() as stack:
        with errors_logged() as errors:
            container = stack.enter_context(open_input(path, stop))
        # FFmpeg refuses a frame beyond its limits as if it were damaged, and gives the size only in its log.
        for size in filter(None, (_REFUSED_SIZE.match(message) for *_, message in errors)):
            if not any(
                stream.codec_context and stream.codec_context.width for stream in container.streams.video
            ):
                check_size(int(size[1]), int(size[2]))
        yield Opened(container, _main_stream(path, container, is_brief), errors)
