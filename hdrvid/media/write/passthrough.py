"""Passing a clip's other streams and its metadata through to the output."""

from collections import deque
from contextlib import ExitStack
from fractions import Fraction

import av
from av.audio.stream import AudioStream
from av.container import OutputContainer
from av.stream import AttachmentStream, Disposition, Stream
from av.subtitles.stream import SubtitleStream

from hdrvid.media.clock import Clock, demuxed
from hdrvid.media.ffmpeg import exact, explaining, open_input
from hdrvid.media.passthrough import Passthrough
from hdrvid.media.write import metadata
from hdrvid.media.write.audio import sound_track
from hdrvid.media.write.subtitles import subtitle_track
from hdrvid.media.write.tracks import Track

_AHEAD = 4
"""Seconds of the input that are read beyond those that are written, since its streams are not in step."""


def _in_words(stream: Stream) -> str:
    kind = "cover picture" if stream.disposition & Disposition.attached_pic else f"{stream.type} stream"
    facts = [
        stream.codec_context and stream.codec_context.name,
        stream.metadata.get("filename"),
        stream.language,
    ]
    known = ", ".join(fact for fact in facts if isinstance(fact, str) and fact != "und")
    return f"{kind} {stream.index}" + f" ({known:.80})" * bool(known)


class PassthroughWriter:
    """Construct this after adding the output's video stream, and before writing its first packet."""

    def __init__(self, passthrough: Passthrough, output: OutputContainer, kind: str) -> None:
        self._passthrough, self._output, self._kind = passthrough, output, kind
        self._tracks: dict[int, tuple[Track, deque[tuple[av.Packet, Fraction | None]]]] = {}
        self._reached: Fraction | None = None
        with explaining(passthrough.path, "read what it carries"), ExitStack() as opened:
            self._input = opened.enter_context(open_input(passthrough.path))
            video = self._input.streams[passthrough.video]
            self.left_out = [*passthrough.left_out, *metadata.copy_metadata(passthrough, self._input, output)]
            """A description of each stream or item of metadata that the output cannot hold."""
            for stream in filter(self._is_wanted, self._input.streams):
                if track := self._track(stream):
                    metadata.copy_track_metadata(stream, track.stream)
                    self._tracks[stream.index] = track, deque()
                elif isinstance(stream, AttachmentStream) and kind == "matroska":
                    output.add_stream_from_template(stream)
                else:
                    self.left_out.append(_in_words(stream))
            # An idle reader would keep a pipe from letting go of what has been read.
            self._opened = opened.pop_all() if self._tracks else ExitStack()
        streams = [self._input.streams[index] for index in self._tracks]
        self._packets = (
            Clock(self._input, video, passthrough.period).retimed(demuxed(self._input, [video, *streams]))
            if streams
            else iter(())
        )

    def _is_wanted(self, stream: Stream) -> bool:
        if stream.type == "data":  # MP4 keeps its timecode and its chapters in tracks of their own
            return "timecode" not in stream.metadata and not (
                stream.name == "bin_data" and self._input.chapters()
            )
        if stream.type == "audio":
            return self._passthrough.has_sound and self._passthrough.keeps_time
        return stream.index != self._passthrough.video

    def _track(self, stream: Stream) -> Track | None:
        if isinstance(stream, AudioStream):
            return sound_track(self._passthrough, stream, self._output, self._kind)
        if isinstance(stream, SubtitleStream) and self._passthrough.keeps_time:
            return subtitle_track(stream, self._output, self._kind, self._passthrough.length)
        return None

    def _write_due(self, end: Fraction | None) -> None:
        for track, queue in self._tracks.values():
            while queue and (end is None or (queue[0][1] or 0) < end):
                track.write(*queue.popleft())

    def write_until(self, end: Fraction | None) -> None:
        """Write what starts before this time of the output, or all that is left."""
        while end is None or self._reached is None or self._reached < end + _AHEAD:
            with explaining(self._passthrough.path, "read what it carries"):
                packet = next(self._packets, False)
            if packet is False:
                break
            if isinstance(packet, av.Packet):
                time = (
                    None
                    if packet.pts is None
                    else packet.pts * exact(packet.time_base) - self._passthrough.start
                )
                if packet.stream.index in self._tracks:
                    self._tracks[packet.stream.index][1].append((packet, time))
                    self._write_due(end)
                elif time is not None:
                    self._reached = time
        self._write_due(end)

    def finish(self, end: Fraction) -> None:
        """Write the rest, for frames that end at this time."""
        self.write_until(None if self._passthrough.length is None else end)
        for track, _ in self._tracks.values():
            track.finish()

    def close(self) -> None:
        self._opened.close()
