"""Decoding sound whose codec, rate or layout may change, as between programmes and joined recordings."""

import logging
from fractions import Fraction
from typing import NamedTuple

import av

from hdrvid.media.clock import Clock, demuxed
from hdrvid.media.ffmpeg import exact, open_input
from hdrvid.media.passthrough import Passthrough
from hdrvid.media.pipe import Pipe

log = logging.getLogger("hdrvid")

# The first two bytes of a packet, under a mask. FFmpeg changes a stream's codec without telling PyAV.
_SYNC_WORDS = {
    "aac": (0xFFF6, 0xFFF0),
    "aac_latm": (0xFFE0, 0x56E0),
    "ac3": (0xFFFF, 0x0B77),
    "mp2": (0xFFE6, 0xFFE4),
    "mp3": (0xFFE6, 0xFFE2),
    "dts": (0xFFFF, 0x7FFE),
}
_SAME_DECODER = {"eac3": "ac3"}


class AudioFormat(NamedTuple):
    codec: str
    rate: int
    channels: int


class AudioDecoder:
    def __init__(self, name: str | None, decoder: av.AudioCodecContext, *, may_change: bool) -> None:
        """Damage is warned of if there is a file's `name`."""
        self.decoder, self._name, self._first = decoder, name, decoder.codec.canonical_name
        self._decoders = {_SAME_DECODER.get(self._first, self._first): decoder}
        self._may_change = may_change and bool(self._decoders.keys() & _SYNC_WORDS.keys())

    def decode(self, packet: av.Packet) -> list[av.AudioFrame]:
        word = int.from_bytes(memoryview(packet)[:2]) if self._may_change else 0
        for codec in (codec for codec, (mask, sync) in _SYNC_WORDS.items() if word & mask == sync):
            if codec not in self._decoders:
                self._decoders[codec] = av.CodecContext.create(codec, "r")  # type: ignore[assignment]
            self.decoder = self._decoders[codec]
        try:
            return self.decoder.decode(packet)
        except av.FFmpegError:
            if self._name:
                log.warning("%s: some of its sound is damaged, and is left out", self._name)
            return []


def formats_of(passthrough: Passthrough, index: int) -> set[AudioFormat]:
    """Every format that a broadcast's audio stream has while the frames last. It is empty for a pipe."""
    formats: set[AudioFormat] = set()
    if isinstance(passthrough.path, Pipe):
        return formats
    with open_input(passthrough.path) as container:
        stream = container.streams[index]
        audio_decoder = AudioDecoder(None, stream.codec_context, may_change=True)  # type: ignore[arg-type]
        video = container.streams[passthrough.video]
        for packet in Clock(container, video, passthrough.period).retimed(
            demuxed(container, [video, stream])
        ):
            if packet is None or packet.stream.index != index:
                continue
            time: Fraction = (packet.pts or 0) * exact(packet.time_base) - passthrough.start
            if passthrough.length is not None and time > passthrough.length + 1:
                break
            for frame in audio_decoder.decode(packet):
                formats.add(
                    AudioFormat(
                        audio_decoder.decoder.codec.canonical_name,
                        frame.sample_rate,
                        frame.layout.nb_channels,
                    )
                )
    return formats
