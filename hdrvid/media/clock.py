"""One continuous timeline for a recording whose timestamps restart, jump or wrap around.

The video stream decides where a jump is and how large, and the other streams follow it. The reader of the
frames and the writer of the sound each go through the file with their own `Clock`, and reach the same result.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import av
from av.container import InputContainer
from av.format import Flags
from av.stream import Stream

from hdrvid.media.ffmpeg import exact

LONGEST_GAP = Fraction(10)
"""Seconds, as in FFmpeg. A shorter gap in a broadcast is lost signal, and keeps its time."""
_LAG = 2
"""Seconds by which the sound of a new recording may come before its first frame, in the file."""
_JITTER = 8
"""Frames by which a file with an index may have its times out of order."""


def is_broadcast(container: InputContainer) -> bool:
    """Whether it is a stream such as MPEG-TS, which can be joined to another, and change as it goes."""
    return bool(container.format.flags & Flags.ts_discont.value)  # type: ignore[operator]


def demuxed(
    container: InputContainer, streams: Sequence[Stream] = (), on_damage: Callable[[], object] = bool
) -> Iterator[av.Packet]:
    """The packets of these streams, or of all, as far as they can be read."""
    while True:
        try:
            with suppress(IndexError):  # from PyAV at the end, if a stream began in the middle of the file
                yield from (packet for packet in container.demux(*streams) if packet.size)
            return
        except av.InvalidDataError:
            on_damage()
            return
        except av.BlockingIOError:  # a transport stream found no packet in 64 KiB, and may be asked again
            on_damage()


def _shifted(packet: av.Packet, seconds: Fraction) -> av.Packet:
    if seconds:
        ticks = round(seconds / exact(packet.time_base))
        packet.pts, packet.dts = (None if own is None else own + ticks for own in (packet.pts, packet.dts))
    return packet


@dataclass
class _OtherStream:
    """The timing state of a stream other than the video."""

    recording: int = 0
    timestamp: Fraction | None = None
    """The timestamp of its last packet, as the file has it."""
    due: Fraction = Fraction(0)


class Clock:
    def __init__(self, container: InputContainer, video: Stream, period: Fraction) -> None:
        """`period` is the time from one frame to the next, in seconds."""
        self._video, self._period = video, period
        self._is_broadcast, self._gap = is_broadcast(container), max(LONGEST_GAP, _JITTER * period)
        self._base = exact(video.time_base)
        self._shifts = [Fraction(0)]
        """The seconds that are added to the timestamps of each joined recording."""
        self._latest: Fraction | None = None
        self._decoded: Fraction | None = None
        self._others: dict[int, _OtherStream] = {}

    @property
    def has_jumped(self) -> bool:
        return len(self._shifts) > 1

    def _jumps(self, packet: av.Packet) -> bool:
        if packet.pts is None or packet.is_discard or self._latest is None:
            return False
        gap = packet.pts * self._base + self._shifts[-1] - self._latest
        if not self._is_broadcast:
            return packet.is_keyframe and gap < -_JITTER * self._period
        before, self._decoded = self._decoded, None if packet.dts is None else packet.dts * self._base
        goes_back = before is not None and self._decoded is not None and self._decoded < before - self._period
        return goes_back or abs(gap) > self._gap

    def _follow(self, packet: av.Packet, now: Fraction | None) -> av.Packet:
        """Retime a packet of another stream. `now` is the time of the video beside it, if any came yet."""
        if packet.pts is None:
            return packet
        own, base = self._others.setdefault(packet.stream.index, _OtherStream()), exact(packet.time_base)
        timestamp, later = packet.pts * base, range(own.recording + 1, len(self._shifts))

        def distance(recording: int) -> Fraction:
            return abs(timestamp + self._shifts[recording] - (timestamp if now is None else now))

        goes_back = own.timestamp is not None and timestamp < own.timestamp
        if later and (goes_back or distance(own.recording) > self._gap):
            own.recording = min(later, key=distance)
        is_wild = self._is_broadcast and own.timestamp is not None and distance(own.recording) > self._gap
        shift = own.due - timestamp if is_wild else self._shifts[own.recording]
        own.timestamp, own.due = timestamp, timestamp + shift + (packet.duration or 0) * base
        packet.pts = packet.dts = packet.pts + round(shift / base)
        return packet

    def retimed(self, packets: Iterable[av.Packet]) -> Iterator[av.Packet | None]:
        """The packets on one timeline. Those of streams other than the video are held back a little.

        None is yielded at the end of each joined recording.
        """
        waiting: deque[tuple[av.Packet, Fraction | None]] = deque()
        first: Fraction | None = None  # of a later recording: the time of its key frame
        wants_key = False
        for packet in packets:
            if packet.stream.index != self._video.index:
                waiting.append((packet, self._latest))
                continue
            if not wants_key and (wants_key := self._jumps(packet)):
                yield None
            if wants_key:
                if packet.pts is None or not packet.is_keyframe:
                    continue
                first, wants_key, self._decoded = (self._latest or 0) + self._period, False, None
                self._shifts.append(first - packet.pts * self._base)
            if packet.pts is not None and not packet.is_discard:
                time = packet.pts * self._base + self._shifts[-1]
                if first is not None and time < first:
                    continue  # it depends on frames that were cut off
                self._latest = time if self._latest is None else max(self._latest, time)
            yield _shifted(packet, self._shifts[-1])
            while waiting and (waiting[0][1] is None or waiting[0][1] <= (self._latest or 0) - _LAG):
                yield self._follow(*waiting.popleft())
        yield from (self._follow(*each) for each in waiting)
        yield None
