"""Decoding on all cores, with the frames and the errors that one thread would give.

FFmpeg's H.264 decoder copies a frame's mark of damage when the frame is due, and with frame threads another
thread may then still be decoding it. A packet is started only once that of `thread_count` packets before is
finished. So every frame is held back by that many more, and the stream ends with as many packets that hold no
picture, since draining would let all the held frames out at once.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import av

from hdrvid.media.threads import CORES

T = TypeVar("T")

Result = list[av.VideoFrame] | None
"""The frames that a packet lets out, or None if it cannot be decoded."""

_MOST_HELD = 16
"""The frames that H.264 can hold for reordering."""
_MOST_THREADS = 12
_END_OF_SEQUENCE = b"\x0a"


def use_all_cores(codec: av.VideoCodecContext) -> None:
    """Call this before the first packet, and then decode with `results`."""
    codec.thread_type = "AUTO"
    if codec.name == "hevc":
        # FFmpeg would take one more, which costs 11 MB at 1080p, and gains nothing beside the kernels.
        codec.thread_count = min(CORES, _MOST_THREADS)
    elif codec.name == "h264":
        # A recording may go on with B-frames after a start without them, and x264's need a depth of 2.
        depth = max(codec.reorder_depth, 2)
        codec.thread_count = max(min(CORES + (CORES > 1), _MOST_THREADS, _MOST_HELD - depth), 1)
        codec.reorder_depth = depth + _extra_depth(codec)


def _extra_depth(codec: av.VideoCodecContext) -> int:
    return codec.thread_count if codec.name == "h264" and codec.thread_count > 1 else 0


def _decoded(codec: av.VideoCodecContext, packet: av.Packet | None) -> Result:
    try:
        return codec.decode(packet)
    except av.InvalidDataError:
        return None


@contextmanager
def _ending(codec: av.VideoCodecContext) -> Iterator[av.Packet]:
    """A packet with no picture. It lets one held frame out."""
    record = codec.extradata or b""
    has_lengths = record[:1] == b"\1" and len(record) > 4
    prefix = (1).to_bytes((record[4] & 3) + 1 if has_lengths else 4)  # the unit's length, or a start code
    codec.skip_frame = "NONREF"  # or after a lone field, the lack of a picture is an error
    try:
        yield av.Packet(prefix + _END_OF_SEQUENCE)
    finally:
        codec.skip_frame = "DEFAULT"


class _Recording:
    """Pairs each packet of one recording with its result, which threads give some packets later."""

    def __init__(self, codec: av.VideoCodecContext) -> None:
        self._codec, self._extra = codec, _extra_depth(codec)
        self._lag = max(self._extra - 1, 0)
        """The packets from one to its error. Its frames come `_extra` packets later still."""
        self._sent, self._failures, self._frames = 0, deque[bool](), list[av.VideoFrame]()

    def send(self, packet: av.Packet) -> Iterator[Result]:
        """Give the result of the oldest packet that has none yet, if that is known by now."""
        frames = _decoded(self._codec, packet)
        self._sent += 1
        self._frames += frames or ()
        if self._sent > self._lag:
            self._failures.append(frames is None)
        if len(self._failures) <= self._extra:
            return
        if self._failures.popleft():
            yield None
        else:
            frames, self._frames = self._frames, []
            yield frames

    def end(self) -> Iterator[Result]:
        """Give the results of the remaining packets, and then that of draining the decoder."""
        if self._extra:
            with _ending(self._codec) as filler:
                for _ in range(self._lag + self._extra):
                    yield from self.send(filler)
        rest = _decoded(self._codec, None)
        yield None if rest is None else self._frames + rest
        self._codec.flush_buffers()


def results(
    codec: av.VideoCodecContext, packets: Iterable[tuple[av.Packet | None, T]]
) -> Iterator[tuple[Result, T]]:
    """The result of each packet, with the value that it was paired with. None ends a recording."""
    recording, waiting = _Recording(codec), deque[T]()
    for packet, value in packets:
        waiting.append(value)
        for result in recording.end() if packet is None else recording.send(packet):
            yield result, waiting.popleft()
        if packet is None:
            recording = _Recording(codec)
