"""The base class of the streams that are passed through beside the video."""

import io
from abc import ABC, abstractmethod
from fractions import Fraction

import av
from av.container import OutputContainer
from av.stream import Stream

from hdrvid.media.ffmpeg import exact


def can_copy(stream: Stream, kind: str) -> bool:
    """Whether this kind of container takes the stream as it is. Some refuse only on starting."""
    try:
        with av.open(io.BytesIO(), "w", format=kind) as trial:
            trial.add_stream_from_template(stream, opaque=True)
            trial.start_encoding()
    except (ValueError, av.FFmpegError):
        return False
    return True


def duration_of(packet: av.Packet) -> Fraction:
    return (packet.duration or 0) * exact(packet.time_base)


class Track(ABC):
    def __init__(self, output: OutputContainer, stream: Stream) -> None:
        self.output, self.stream = output, stream

    @abstractmethod
    def write(self, packet: av.Packet, time: Fraction | None) -> None:
        """`time` is on the output's clock. It may be before the start, or before the packet before."""

    def finish(self) -> None:  # noqa: B027 (most have nothing left)
        """Flush the track after its last packet."""

    def put(self, packet: av.Packet, time: Fraction) -> None:
        packet.pts = packet.dts = round(time / exact(packet.time_base))
        packet.stream = self.stream
        self.output.mux(packet)
