"""From a video's packets to its frames, whole and in order, each with a time later than the last."""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import chain, pairwise
from pathlib import Path

import av
from av.format import Flags
from av.video.frame import PictureType

from hdrvid.errors import UnreadableError
from hdrvid.media.clock import Clock, is_broadcast
from hdrvid.media.ffmpeg import lone_decoder
from hdrvid.media.pipe import Pipe
from hdrvid.media.read.source import LONGEST_GAP
from hdrvid.media.read.video import frame_threads
from hdrvid.media.read.video.completeness import Completeness
from hdrvid.media.read.video.planes import planar, planes_of
from hdrvid.media.read.video.streams import Opened

log = logging.getLogger("hdrvid")

Decoded = tuple[int, av.VideoFrame]
"""A frame with its tick: its time in the stream's own units, which always rises."""

_START = b"\0\0\1"
_PARAMETER_SETS = (32, 33, 34)
_AS_TRAILING = {8: 0, 9: 1}
"""Maps H.265's RASL unit types to TRAIL, since a decoder that starts at a RASL picture skips it."""


def _standing_alone(key: av.Packet, last: av.Packet) -> bytes:
    """An HEVC frame preceded by its key frame's parameter sets alone, so that no frame numbers clash."""
    sets = [unit for unit in bytes(key).split(_START)[1:] if unit and unit[0] >> 1 in _PARAMETER_SETS]
    data = b"".join(_START + unit for unit in sets) + bytes(last)
    for leading, trailing in _AS_TRAILING.items():
        data = data.replace(_START + bytes([leading << 1]), _START + bytes([trailing << 1]))
    return data


def _decoded(like: av.VideoCodecContext, data: bytes) -> list[bytes]:
    decoder, frames = lone_decoder(like, flags="+output_corrupt"), []
    for packet in (av.Packet(data), None):
        with suppress(av.FFmpegError):
            frames += decoder.decode(packet)
    return [plane.tobytes() for frame in frames for plane in planes_of(planar(frame))]


def _ends_early(like: av.VideoCodecContext, key: av.Packet | None, last: av.Packet) -> bool:
    """Whether the last HEVC frame is cut short, which FFmpeg's decoder does not notice.

    Junk that is appended to a whole frame changes nothing, but it changes a frame that is cut.
    """
    if key is None or like.codec.canonical_name != "hevc":
        return False
    data = _standing_alone(key, last)
    return _decoded(like, data) != _decoded(like, data + b"\x5a\xc3" * 32)


class Decoder:
    """Decodes a stream. Damage is an error, or with `holds` the frame before is repeated.

    A broadcast, a raw stream or a live recording may begin and end anywhere. Incomplete frames at its ends
    are left out, and a broadcast's lost signal keeps its time. Whatever is lost is told to `lose`.
    """

    def __init__(
        self,
        path: Path | Pipe,
        opened: Opened,
        base: Fraction,
        period: int,
        lose: Callable[[str], None],
        *,
        holds: bool,
    ) -> None:
        """A tick is `base` seconds, and a frame usually lasts `period` ticks."""
        container, stream, _ = opened
        self._name, self._container, self._codec = str(path), container, stream.codec_context
        self._base, self._period, self._lose, self._holds = base, period, lose, holds
        self._video, self._completeness = stream.index, Completeness(path, opened, base, period)
        self.clock, self._tick, self._is_end_cut = Clock(container, stream, period * base), 0, False
        is_raw = container.format.flags & Flags.no_timestamps.value  # type: ignore[operator]
        self._may_be_cut = is_broadcast(container) or bool(is_raw)

    def _near(self, tick: int) -> str:
        return f"near {float(tick * self._base):.2f} s"

    def _damaged(self, detail: str = "") -> None:
        where = f"its video is truncated or damaged {self._near(self._tick)}{detail}"
        if not self._holds:
            raise UnreadableError(f"{where} (--missing hold repeats the frame before)")
        self._lose(f"{where}; holding the frame before")

    def _cut(self, where: str) -> None:
        self._is_end_cut = where == "end"
        self._lose(f"the recording is cut at its {where}; the frames that are not whole are left out")

    def _to_fill(self, before: int | None, after: int | None) -> int:
        """Deal with any frames that are lost between two timestamps, and give how many are to be held."""
        if before is None or after is None or not self._completeness.are_frames_lost(before, after):
            return 0
        count = round((after - before) / self._period) - 1
        lost = f"{count} frame{'s are' if count > 1 else ' is'} lost"
        if is_broadcast(self._container):
            self._lose(f"its signal is damaged or cut {self._near(before)}, where {lost}")
            return 0
        self._damaged(f", where {lost}")
        return count if count <= LONGEST_GAP else 0

    def _check_ending(self, last: int | None) -> None:
        ending = self._completeness.short_ending(last)
        if not ending or self._is_end_cut:
            return
        if ending.is_certain and not (self._holds or self._may_be_cut):
            raise UnreadableError(
                f"it is truncated or damaged: {ending.cause} (--missing hold takes the frames that are there)"
            )
        self._lose(f"{ending.cause}; it may be truncated, and the frames that are not whole are left out")

    def _video_packets(self) -> Iterator[av.Packet | None]:
        own = (packet for packet in self._completeness.packets() if packet.stream_index == self._video)
        for packet in self.clock.retimed(own):
            if packet is not None:
                self._completeness.expect(packet)
            yield packet

    def timestamps(self, start: int) -> Iterator[int]:
        """Those of the frames from `start` on, found without decoding."""
        packets = (packet for packet in self._video_packets() if packet is not None and not packet.is_discard)
        before = None
        for tick in sorted({each.pts for each in packets if each.pts is not None and each.pts >= start}):
            self._to_fill(before, tick)
            yield tick
            self._tick = before = tick
        self._check_ending(before)

    def _check_the_rest(self, last: av.Packet) -> None:
        size = self._container.size or 0
        if (
            last.pos
            and is_broadcast(self._container)
            and size - last.pos > max(size / 4, 2**15 + 8 * last.size)
        ):
            log.warning(
                "%s: its video ends at %.0f %% of the file; if other recordings follow, map each by itself",
                self._name,
                100 * last.pos / size,
            )

    def _packets(self) -> Iterator[tuple[av.Packet | None, tuple[av.Packet | None, bool]]]:
        """Each packet to decode, paired with itself and with whether the recording may be cut there."""
        key, is_first = None, True
        for packet, following in pairwise(chain(self._video_packets(), [None])):
            is_ending = self._may_be_cut and (packet is None or following is None)
            if packet is not None:
                if self._may_be_cut and is_first and not packet.is_keyframe:
                    self._cut("start")
                is_first = False
            key = packet if packet is None or packet.is_keyframe else key
            if packet is not None and is_ending and _ends_early(self._codec, key, packet):
                self._cut("end")
            else:
                yield packet, (packet, is_ending)

    def _whole(self) -> Iterator[av.VideoFrame]:
        """The decoded frames, without incomplete ones at the ends. Corrupt frames elsewhere are passed on."""
        last, has_begun = None, False
        for frames, (packet, is_ending) in frame_threads.results(self._codec, self._packets()):
            last = last if packet is None else packet
            if frames is None and self._may_be_cut and (is_ending or not has_begun):
                self._cut("end" if has_begun else "start")
            elif frames is None:
                self._damaged()
            for frame in frames or ():
                if (
                    frame.is_corrupt
                    and self._may_be_cut
                    and (not has_begun or (is_ending and last and frame.pts == last.pts))
                ):
                    self._cut("end" if has_begun else "start")
                else:
                    has_begun = True
                    yield frame
            has_begun &= packet is not None
        if last is not None:
            self._check_the_rest(last)

    def frames(self) -> Iterator[Decoded]:
        tick, shift, good, stored = None, 0, None, None
        for frame in self._whole():
            if frame.pict_type == PictureType.B:
                self._completeness.see_b_frame()
            for _ in range(self._to_fill(stored, frame.pts)):
                if tick is not None and good is not None:
                    yield (tick := tick + self._period), good
            stored = frame.pts
            expected = 0 if tick is None else tick + self._period
            timestamp = expected if frame.pts is None else frame.pts + shift
            if tick is not None and timestamp < tick - 8 * self._period:
                shift += expected - timestamp  # with no key frame, which is what the clock goes by
                timestamp = expected
            self._tick = tick = timestamp if tick is None else max(timestamp, tick + 1)
            if frame.is_corrupt:
                self._damaged()
            else:
                good = frame
            if good is not None:
                yield tick, good
        self._check_ending(stored)
