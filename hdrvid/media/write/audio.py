"""Carrying a video's sound over: copied where the container allows, else encoded again, else left out."""

import logging
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain

import av
from av.audio.stream import AudioStream
from av.container import OutputContainer

from hdrvid.media.ffmpeg import explaining, open_input
from hdrvid.media.sound import Sound

log = logging.getLogger("hdrvid")

# What players take in each container, which is less than FFmpeg will write. The first is the fallback.
_PLAYABLE = {
    "mp4": ("aac", "mp3", "ac3", "eac3", "alac", "opus", "flac"),
    "mov": ("aac", "mp3", "ac3", "eac3", "alac", "pcm_s16", "pcm_s24", "pcm_s32", "pcm_f32"),
    "matroska": (
        "aac",
        "mp3",
        "mp2",
        "ac3",
        "eac3",
        "alac",
        "opus",
        "flac",
        "vorbis",
        "dts",
        "pcm_s16",
        "pcm_s24",
    ),
    "webm": ("opus", "vorbis"),
}
_AAC_RATES = (8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000)
_LEAD_IN = Fraction(1, 10)
"""Seconds before the first frame that a decoder needs to settle. MP4 and MOV hide them with an edit list."""


class Audio:
    """The audio streams of an output. Make it before the output's first packet."""

    def __init__(self, sound: Sound, output: OutputContainer, container: str) -> None:
        self._sound, self._output = sound, output
        self._lead_in = _LEAD_IN if container in ("mp4", "mov") else Fraction(0)
        self._copies: dict[int, AudioStream] = {}
        self._encoders: dict[int, AudioStream] = {}
        with explaining(sound.path, "read its sound"):
            self._input = open_input(sound.path)
        for stream in self._input.streams.audio:
            self._add(stream, _PLAYABLE[container])
        streams = [self._input.streams[index] for index in (*self._copies, *self._encoders)]
        self._rest: Iterator[av.Packet] = self._input.demux(streams) if streams else iter(())
        self._packets = self._rest

    def _add(self, stream: AudioStream, playable: tuple[str, ...]) -> None:
        decoder = stream.codec_context
        if decoder is None or not decoder.sample_rate:
            log.warning(
                "%s: leaving out audio stream %d, which no decoder knows", self._sound.path, stream.index
            )
            return
        if decoder.codec.canonical_name.startswith(playable):
            added = self._copies[stream.index] = self._output.add_stream_from_template(stream, opaque=True)
        else:
            name = "libopus" if playable[0] == "opus" else "aac"
            rate = decoder.sample_rate if name == "aac" and decoder.sample_rate in _AAC_RATES else 48000
            channels = decoder.layout.nb_channels
            layout = {1: "mono", 6: "5.1", 8: "7.1"}.get(channels, "stereo")
            encoder = self._output.add_stream(name, rate, layout=layout, bit_rate=80_000 * min(channels, 6))
            assert isinstance(encoder, AudioStream)
            added = self._encoders[stream.index] = encoder
            log.info(
                "Audio: %s does not suit this container, so it is encoded as %s", decoder.name, playable[0]
            )
        if stream.language:
            added.metadata["language"] = stream.language

    def _encode(self, packet: av.Packet) -> None:
        try:
            frames = packet.decode()
        except av.InvalidDataError:
            log.warning("%s: some of its sound is damaged, and is left out", self._sound.path)
            return
        for frame in frames:
            if frame.pts is not None and frame.time_base:
                frame.pts -= round(self._sound.start / frame.time_base)
                if frame.pts >= 0:
                    self._output.mux(self._encoders[packet.stream.index].encode(frame))

    def write_until(self, end: Fraction | None) -> None:
        """Write the sound that starts before this time of the output, or all that is left."""
        for packet in self._packets:
            time = None if packet.pts is None else packet.pts * packet.time_base - self._sound.start
            if time is not None and end is not None and time >= end:
                self._packets = chain([packet], self._rest)
                return
            if packet.stream.index in self._encoders:
                self._encode(packet)
            elif packet.pts is not None and time is not None and time >= -self._lead_in:
                packet.dts = packet.pts = packet.pts - round(self._sound.start / packet.time_base)
                packet.stream = self._copies[packet.stream.index]
                self._output.mux(packet)

    def finish(self, end: Fraction) -> None:
        """Write the rest, for frames that end at this time."""
        self.write_until(end if self._sound.trimmed else None)
        for encoder in self._encoders.values():
            self._output.mux(encoder.encode(None))

    def close(self) -> None:
        self._input.close()
