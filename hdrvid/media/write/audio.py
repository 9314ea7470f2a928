"""Passing a video's sound through: copied where the container allows, else encoded again."""

import logging
from collections.abc import Iterable
from fractions import Fraction

import av
import numpy as np
from av.audio.stream import AudioStream
from av.container import OutputContainer

from hdrvid.media.clock import is_broadcast
from hdrvid.media.ffmpeg import exact
from hdrvid.media.passthrough import Passthrough
from hdrvid.media.write.broadcast_sound import AudioDecoder, AudioFormat, formats_of
from hdrvid.media.write.tracks import Track, can_copy, duration_of

log = logging.getLogger("hdrvid")

# What players take in each container, which is less than FFmpeg will write. The first is the fallback.
_PLAYABLE = {
    "mp4": "aac mp3 ac3 eac3 alac opus flac",
    "mov": "aac mp3 ac3 eac3 alac pcm_s16le pcm_s16be pcm_s24le pcm_s24be "
    "pcm_s32le pcm_s32be pcm_f32le pcm_f32be",
    "matroska": "aac mp3 mp2 ac3 eac3 alac opus flac vorbis dts pcm_s16le pcm_s16be pcm_s24le pcm_s24be",
    "webm": "opus vorbis",
}
_LAYOUTS = {1: "mono", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
_AAC_RATES = (8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000)
_LEAD_IN = Fraction(1, 10)
"""Seconds before the first frame that a decoder needs to settle. MP4 and MOV hide them with an edit list."""
_SLIP = Fraction(1, 200)
"""Seconds by which encoded sound may be off its timestamp. Containers round to a millisecond."""
_LONGEST_SILENCE = 60
"""Seconds. A longer gap is left as a gap in the timestamps."""


class _Copied(Track):
    def __init__(self, output: OutputContainer, source: AudioStream, kind: str) -> None:
        super().__init__(output, output.add_stream_from_template(source, opaque=True))
        self._earliest = -_LEAD_IN if kind in ("mp4", "mov") else Fraction(0)

    def write(self, packet: av.Packet, time: Fraction | None) -> None:
        """Copy a packet. Where two joined recordings overlap, the packets of the later are dropped."""
        if time is not None and time >= self._earliest:
            self._earliest = time + max(duration_of(packet) / 2, Fraction(1, 8000))
            self.put(packet, time)


class _Encoded(Track):
    """Encodes sound of any format into one format, with silence in its gaps so that it stays in sync."""

    stream: AudioStream

    def __init__(
        self, output: OutputContainer, audio_decoder: AudioDecoder, formats: Iterable[AudioFormat], codec: str
    ) -> None:
        rate, channels = (
            max(values) for values in zip(*((f.rate, f.channels) for f in formats), strict=True)
        )
        self._rate = rate if codec == "aac" and rate in _AAC_RATES else 48000
        self._layout = _LAYOUTS.get(channels, "stereo")
        if channels > av.AudioLayout(self._layout).nb_channels:
            log.warning(
                "Audio: its %d channels are mixed down to stereo; .mkv and .mov can hold them all", channels
            )
        name = "libopus" if codec == "opus" else codec
        super().__init__(
            output,
            output.add_stream(name, self._rate, layout=self._layout, bit_rate=80_000 * min(channels, 6)),
        )
        self._decoder, self._written, self._time = audio_decoder, 0, Fraction(0)
        self._resampler: tuple[object, av.AudioResampler] | None = None

    def _converted(self, frame: av.AudioFrame) -> list[np.ndarray]:
        form = frame.format.name, frame.layout.name, frame.sample_rate
        # Channels that have no places are kept as they are. The resampler would guess some, and mix them.
        is_alike = frame.layout.name == f"{self.stream.codec_context.layout.nb_channels} channels"
        if not self._resampler or self._resampler[0] != form:
            self._resampler = (
                form,
                av.AudioResampler("fltp", frame.layout if is_alike else self._layout, self._rate),
            )
        frame.pts = None
        return [each.to_ndarray() for each in self._resampler[1].resample(frame)]

    def _encode(self, samples: np.ndarray) -> None:
        if samples.size:
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples), "fltp", self._layout)
            frame.sample_rate, frame.pts, frame.time_base = self._rate, self._written, Fraction(1, self._rate)
            self.output.mux(self.stream.encode(frame))
            self._written += samples.shape[1]

    def write(self, packet: av.Packet, time: Fraction | None) -> None:
        base, timestamp = exact(packet.time_base), packet.pts
        for index, frame in enumerate(self._decoder.decode(packet)):
            if time is not None and timestamp is not None and not index:
                # A decoder that drops its first samples moves the time on.
                self._time = time + (0 if frame.pts is None else (frame.pts - timestamp) * base)
            for samples in self._converted(frame):
                gap = round(self._time * self._rate) - self._written
                gap *= not self._written or abs(gap) > _SLIP * self._rate
                self._time += Fraction(samples.shape[1], self._rate)
                if gap > _LONGEST_SILENCE * self._rate:
                    self._written, gap = self._written + gap, 0
                self._encode(np.zeros((len(samples), max(gap, 0)), np.float32))
                self._encode(samples[:, max(-gap, 0) :])

    def finish(self) -> None:
        self.output.mux(self.stream.encode(None))


def sound_track(
    passthrough: Passthrough, source: AudioStream, output: OutputContainer, kind: str
) -> Track | None:
    """The output track for an audio stream, or None if no decoder knows its codec."""
    decoder, playable = source.codec_context, _PLAYABLE[kind].split()
    if decoder is None or not decoder.sample_rate:
        return None
    own = AudioFormat(decoder.codec.canonical_name, decoder.sample_rate, decoder.layout.nb_channels)
    may_change = is_broadcast(source.container)  # type: ignore[arg-type]
    formats = formats_of(passthrough, source.index) if may_change else {own}
    if formats == {own} and own.codec in playable and can_copy(source, kind):
        return _Copied(output, source, kind)
    why = "does not suit this container" if formats == {own} else "may change as it goes"
    log.info("Audio: %s %s, so it is encoded as %s", decoder.name, why, playable[0])
    audio_decoder = AudioDecoder(str(passthrough.path), decoder, may_change=may_change)
    return _Encoded(output, audio_decoder, {own, *formats}, playable[0])
