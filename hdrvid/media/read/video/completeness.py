"""Whether all of a clip's frames came out of its file. FFmpeg skips what it cannot read, and goes on.

A gap in time is no proof, since frame rates vary, and nor is a stated length, since it may be stale. So each
is held against what the demuxer said and skipped.
"""

from bisect import bisect_left, insort
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av

from hdrvid.media.clock import demuxed, is_broadcast
from hdrvid.media.ffmpeg import errors_logged, exact
from hdrvid.media.pipe import Pipe
from hdrvid.media.read.video import truncation
from hdrvid.media.read.video.streams import Opened

_FRAMING = 128
"""The most bytes that a container puts between two packets, unless it has a table or padding there."""
_TABLE = 2048
"""Chosen: more bytes than this between two packets were skipped, in the containers that say nothing of
that."""
_SILENT, _DECODING_TIMES = ("nut", "asf", "flv", "ogg"), ("avi", "asf")
_REORDERING = 8
"""Frames by which the order of packets may differ from that of their frames."""
_A_FRAME_A_PACKET = ("h264", "hevc", "vvc", "av1", "mpeg2video")
"""In other codecs a sound packet may show nothing, or a damaged one is an error by itself."""
_STATING = ("matroska,webm", "flv", "asf", "avi", "ivf", "mxf")
"""The containers whose header has their length. FFmpeg measures or guesses that of the others."""
_OPEN_LENGTH = 2**30
"""The count of frames in the header of an AVI or IVF that was written to a pipe."""
_STALE = 2
"""Chosen: the seconds by which a length may be off, in a file that shows no damage."""


class ShortEnding(NamedTuple):
    cause: str
    is_certain: bool
    """Whether the file states a length that it is sure not to have reached."""


class Completeness:
    """Watches one pass over a file. A tick is `base` seconds, and a frame usually lasts `period` ticks."""

    def __init__(self, path: Path | Pipe, opened: Opened, base: Fraction, period: int) -> None:
        self._path, (self._container, self._stream, errors) = path, opened
        self._base, self._period = base, period
        self._format = self._container.format.name
        self._has_erred = self._is_the_demuxers(errors)
        self._is_suspect = self._has_corrupt_end = self._has_ended = False
        self._is_steady, self._is_reordered = True, False
        codec = self._stream.codec_context.codec.canonical_name
        self._awaits = codec in _A_FRAME_A_PACKET and self._format not in _DECODING_TIMES
        self._data: tuple[int, int] | None = None
        """Where in the file the packets so far begin and end."""
        self._ends: dict[int, int] = {}
        """The time at which each stream has ended so far, in its own units."""
        self._last_dts: int | None = None
        self._suspects: list[int] = []
        """The ticks next to which something was skipped or corrupt."""
        self._after_skips: list[int] = []
        """Those before which many bytes were passed over with no error."""
        self._has_skipped = False
        self._awaited: list[int] = []
        """The ticks of the packets whose frames have not come yet."""
        self._latest: int | None = None

    def _is_the_demuxers(self, errors: list[tuple[int, str, str]]) -> bool:
        return any(name == self._format for _, name, _ in errors)

    def _suspect(self) -> None:
        self._is_suspect = True

    def packets(self) -> Iterator[av.Packet]:
        """The packets of all streams."""
        packets = demuxed(self._container, on_damage=self._suspect)
        while True:
            with errors_logged() as errors:
                packet = next(packets, None)
            self._has_erred |= self._is_the_demuxers(errors)
            if packet is None:
                self._has_ended = True
                return
            self._count(packet)
            yield packet

    def _count(self, packet: av.Packet) -> None:
        self._has_corrupt_end = packet.is_corrupt
        self._is_suspect |= packet.is_corrupt
        if (place := packet.pos) is not None:
            start, end = self._data or (place, place)
            self._is_suspect |= self._has_erred and place - end > _FRAMING
            self._has_skipped |= place - end > _TABLE and self._format in _SILENT
            self._data = start, max(end, place + packet.size)
        index, time = packet.stream_index, packet.dts if packet.pts is None else packet.pts
        if time is not None:
            self._ends[index] = max(self._ends.get(index, time), time + (packet.duration or 0))
        if index == self._stream.index:
            self._last_dts = packet.dts

    def expect(self, packet: av.Packet) -> None:
        """Note a packet of the video, with the time that its frame is to have."""
        if packet.pts is None or packet.is_discard:
            return
        if self._is_suspect:
            self._suspects += [packet.pts, packet.pts if self._latest is None else self._latest]
        if self._has_skipped and self._is_steady:
            self._after_skips = [*self._after_skips[-64:], packet.pts]
        self._is_reordered |= self._latest is not None and packet.pts < self._latest
        self._is_suspect, self._has_skipped, self._latest = False, False, packet.pts
        if self._awaits:
            insort(self._awaited, packet.pts)

    def see_b_frame(self) -> None:
        """If the packets' times rise all the same, they are those of decoding, and name no frame."""
        if not self._is_reordered:
            self._awaits, self._awaited = False, []

    def _is_any_awaited(self, after: float, before: float) -> bool:
        """A second field has a packet too, half a frame after the first."""
        near = 0.75 * self._period
        return bisect_left(self._awaited, after + near) < bisect_left(self._awaited, before - near)

    def are_frames_lost(self, before: int, after: int) -> bool:
        """Between two frames that follow each other. Ask this of every such pair, in order."""
        is_gap, near = after - before > 1.5 * self._period, _REORDERING * self._period
        is_lost = is_gap and (
            self._format == "mxf"  # whose rate never varies
            or self._is_any_awaited(before, after)
            or any(
                before - near <= tick <= after + near
                for tick in self._suspects + self._after_skips * self._is_steady
            )
            # Frames are stored ahead of some that are shown before them, and a cut may part the two.
            or (self._has_ended and self._is_steady and is_broadcast(self._container))
        )
        self._is_steady &= not is_gap
        del self._awaited[: bisect_left(self._awaited, after)]
        return is_lost

    def _lengths(self) -> tuple[Fraction, Fraction] | None:
        """The seconds that the file states, and those that were read."""
        stream, streams = self._stream, self._container.streams
        if self._format not in _STATING or not self._ends or truncation.is_live(self._path):
            return None
        if self._format in ("avi", "mxf"):
            count = stream.frames if self._format == "avi" else stream.duration or 0
            ticks = self._ends.get(stream.index, 0) - (stream.start_time or 0)
            return (count * self._base, ticks * self._base) if 0 < count < _OPEN_LENGTH else None
        read = max(end * exact(streams[index].time_base) for index, end in self._ends.items())
        stated = Fraction(self._container.duration or 0, av.time_base)
        return (stated, read) if 0 < stated < _OPEN_LENGTH * self._period * self._base else None

    def _stops_before_its_index(self) -> bool:
        entries = self._stream.index_entries
        is_of_every_frame = self._format == "avi" and len(entries) and self._last_dts is not None
        return bool(is_of_every_frame and entries[-1].timestamp > (self._last_dts or 0))

    def short_ending(self, last: int | None) -> ShortEnding | None:
        """What is wrong with the end, if the `last` frame that came is not the file's last."""
        truncation.check_ending(self._path, self._stream)
        if self._stops_before_its_index() or (last is not None and self._is_any_awaited(last, 2**63)):
            return ShortEnding("it has more frames than can be decoded", True)
        is_damaged = self._has_erred or self._has_corrupt_end or self._is_suspect
        is_damaged |= truncation.ends_unfinished(self._path, self._format, self._data)
        if lengths := self._lengths():
            (stated, read), is_sure = lengths, is_damaged or self._format == "mxf"
            if stated - read > (self._period * self._base * 3 / 4 if is_sure else _STALE):
                cause = f"it states a length of {float(stated):.2f} s, but ends at {float(read):.2f} s"
                return ShortEnding(cause, is_sure)
            if not self._has_corrupt_end:
                return None
        return ShortEnding("the recording is cut at its end", False) if is_damaged else None
