"""Deinterlacing, by FFmpeg's `bwdif`. Each frame gives one frame: that of its earlier field."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import count, groupby

import av

from hdrvid.media.read.video.decoding import Decoded
from hdrvid.media.read.video.planes import planar
from hdrvid.media.read.video.tags import ColourTags

NOTE = "interlaced, so each frame is made from its first field"


class _Filter:
    """A running `bwdif`. It needs the frames before and after, so each comes out one frame late."""

    def __init__(self, like: av.VideoFrame) -> None:
        self._graph, self._numbers = av.filter.Graph(), count()
        self._inside: deque[tuple[int | None, int | None, ColourTags]] = deque()
        self._graph.link_nodes(
            self._graph.add_buffer(
                width=like.width, height=like.height, format=like.format, time_base=Fraction(1)
            ),
            self._graph.add("bwdif", "mode=send_frame:deint=interlaced"),
            self._graph.add("buffersink"),
        ).configure()

    def push(self, tick: int | None, frame: av.VideoFrame | None) -> Iterator[Decoded]:
        """Feed the filter.

        A frame with no tick serves only as a neighbour, and a frame of None flushes it.
        """
        if frame is not None:
            self._inside.append((tick, frame.pts, ColourTags.of(frame)))
            frame.pts = next(self._numbers)
        self._graph.vpush(frame)
        with suppress(av.BlockingIOError, av.EOFError):
            while whole := self._graph.vpull():
                tick, whole.pts, tags = self._inside.popleft()
                tags.put_on(whole)
                if tick is not None:
                    yield tick, whole


def deinterlaced(decoded: Iterator[Decoded], found: Callable[[], object]) -> Iterator[Decoded]:
    """Progressive frames stay as they are. `found` is called where interlacing begins."""
    for _, alike in groupby(decoded, lambda item: (item[1].width, item[1].height, item[1].format.name)):
        before = running = None
        for tick, frame in alike:
            if not running and frame.interlaced_frame and min(frame.width, frame.height) >= 8:
                found()
                running = _Filter(planar(frame))
                yield from running.push(None, planar(before)) if before else ()
            yield from running.push(tick, planar(frame)) if running else [(tick, frame)]
            before = frame
        yield from running.push(None, None) if running else ()
