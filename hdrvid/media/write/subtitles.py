"""Passing subtitles through: copied where the container allows, else converted if they are text."""

from contextlib import suppress
from fractions import Fraction

import av
from av.container import OutputContainer
from av.subtitles.stream import SubtitleStream

from hdrvid.media.write.tracks import Track, can_copy, duration_of

_TEXT = {"mp4": "mov_text", "mov": "mov_text", "matroska": "subrip", "webm": "webvtt"}
_TICK = Fraction(1, 1000)


class _Subtitles(Track):
    stream: SubtitleStream

    def __init__(
        self, output: OutputContainer, source: SubtitleStream, codec: str | None, end: Fraction | None
    ) -> None:
        """With no `codec` they are copied."""
        super().__init__(
            output, output.add_stream(codec) if codec else output.add_stream_from_template(source)
        )
        self._decoder, self._end, self._earliest = source.codec_context if codec else None, end, Fraction(0)
        if codec:
            source.codec_context.open(strict=False)
            self.stream.codec_context.subtitle_header = source.codec_context.subtitle_header
            self.stream.time_base = self.stream.codec_context.time_base = _TICK
        # In MP4, no two may begin at once.
        self._apart = _TICK * (output.format.name in ("mp4", "mov"))

    def _converted(self, packet: av.Packet) -> av.Packet | None:
        with suppress(av.FFmpegError):
            if self._decoder and (lines := self._decoder.decode2(packet)) and len(lines):
                converted = self.stream.codec_context.encode_subtitle(lines)
                converted.time_base = _TICK
                return converted
        return None

    def write(self, packet: av.Packet, time: Fraction | None) -> None:
        """Write a subtitle. One that is on show as the clip begins or ends is shortened."""
        if time is None:
            return
        start, end = max(time, self._earliest), time + duration_of(packet)
        own = self._converted(packet) if self._decoder else packet
        if own is not None and (time >= 0 or end > start):
            own.duration = max(round((min(end, self._end or end) - start) / own.time_base), 0)
            self._earliest = start + self._apart
            self.put(own, start)


def subtitle_track(
    source: SubtitleStream, output: OutputContainer, kind: str, end: Fraction | None
) -> Track | None:
    """The output track for a subtitle stream, or None if the container cannot hold it."""
    if source.codec_context is None:
        return None
    codec = source.codec_context.codec
    if (kind == "matroska" or codec.canonical_name == _TEXT[kind]) and can_copy(source, kind):
        return _Subtitles(output, source, None, end)
    return _Subtitles(output, source, _TEXT[kind], end) if codec.text_sub else None
