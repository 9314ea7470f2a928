"""Carrying over what a clip has beside its frames."""

import logging
from collections import deque
from fractions import Fraction

import av
from av.audio.stream import AudioStream
from av.container import OutputContainer
from av.stream import Stream

from hdrvid.media.carried import Carried
from hdrvid.media.clock import Clock
from hdrvid.media.ffmpeg import exact, explaining, open_input
from hdrvid.media.write.audio import sound_track
from hdrvid.media.write.tracks import Track

log = logging.getLogger("hdrvid")

_AHEAD = 4
"""Seconds of the input that are read beyond those that are written, since its streams are not in step."""


class Carrier:
    """Make it after the output's video stream, and before its first packet."""

    def __init__(self, carried: Carried, output: OutputContainer, kind: str) -> None:
        self._carried, self._output, self._kind = carried, output, kind
        self._tracks: dict[int, tuple[Track, deque[tuple[av.Packet, Fraction | None]]]] = {}
        self._reached: Fraction | None = None
        with explaining(carried.path, "read its sound"):
            self._input = open_input(carried.path)
            video = self._input.streams[carried.video]
            for stream in self._input.streams:
                if stream.index != video.index and (track := self._track(stream)):
                    self._tracks[stream.index] = track, deque()
        streams = [self._input.streams[index] for index in self._tracks]
        self._packets = Clock(self._input, video, carried.period).packets(streams) if streams else iter(())

    def _track(self, stream: Stream) -> Track | None:
        carried = self._carried
        if not (isinstance(stream, AudioStream) and carried.has_sound and carried.keeps_time):
            return None
        if not (track := sound_track(carried, stream, self._output, self._kind)):
            log.warning("%s: leaving out audio stream %d, which no decoder knows", carried.path, stream.index)
        elif stream.language:
            track.stream.metadata["language"] = stream.language
        return track

    def _write_due(self, end: Fraction | None) -> None:
        for track, queue in self._tracks.values():
            while queue and (end is None or (queue[0][1] or 0) < end):
                track.write(*queue.popleft())

    def write_until(self, end: Fraction | None) -> None:
        """Write what starts before this time of the output, or all that is left."""
        while end is None or self._reached is None or self._reached < end + _AHEAD:
            with explaining(self._carried.path, "read its sound"):
                packet = next(self._packets, False)
            if packet is False:
                break
            if isinstance(packet, av.Packet):
                time = (
                    None if packet.pts is None else packet.pts * exact(packet.time_base) - self._carried.start
                )
                if packet.stream.index in self._tracks:
                    self._tracks[packet.stream.index][1].append((packet, time))
                    self._write_due(end)
                elif time is not None:
                    self._reached = time
        self._write_due(end)

    def finish(self, end: Fraction) -> None:
        """Write the rest, for frames that end at this time."""
        self.write_until(None if self._carried.length is None else end)
        for track, _ in self._tracks.values():
            track.finish()

    def close(self) -> None:
        self._input.close()
