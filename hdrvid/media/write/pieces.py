"""The encoded pieces of a long job.

A key frame can cost as much as a hundred others. So one encoder goes on through a segment of several pieces,
and each piece is kept as bare packets, which can be decoded only after those of the segment's earlier pieces.
A codec that has only key frames needs none of this, and each of its pieces is a video file.
"""

import io
import uuid
import zipfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av.container import OutputContainer
from av.video.stream import VideoStream

from hdrvid.devices.backend import Planes
from hdrvid.errors import HdrvidError
from hdrvid.media.ffmpeg import explaining, open_input
from hdrvid.media.threads import batch_length, in_background
from hdrvid.media.write.clip import Clip, Write
from hdrvid.media.write.codecs import CONTAINERS
from hdrvid.media.write.encoder import Encoder, add_encoder, name_codec
from hdrvid.media.write.output import Output


@dataclass(frozen=True)
class VideoPiece:
    """A piece that is a video file, in the output's own container."""

    path: Path

    def packets(self) -> Iterator[av.Packet]:
        with open_input(self.path) as container:
            yield from (packet for packet in container.demux(video=0) if packet.size)

    def index(self) -> tuple[bytes, list[int]]:
        """The codec's header, and each packet's timestamp."""
        with open_input(self.path) as container:
            header = container.streams.video[0].codec_context.extradata
            return header or b"", [packet.pts or 0 for packet in container.demux(video=0) if packet.size]

    def add_stream(self, output: Output, container: OutputContainer, clip: Clip) -> VideoStream:
        """A stream that takes the packets of this piece and of its like."""
        with open_input(self.path) as own:
            stream = container.add_stream_from_template(own.streams.video[0], opaque=True)
        stream.time_base, stream.codec_context.framerate = clip.time_base, clip.rate
        name_codec(output, stream)
        return stream


class Link(NamedTuple):
    """A piece's place among those that one encoder made."""

    segment: int
    """A random number."""
    position: int

    def may_follow(self, before: "Link | None") -> bool:
        return not self.position or before == (self.segment, self.position - 1)


@dataclass(frozen=True)
class PacketPiece:
    """A piece of bare packets, as a NumPy `.npz`. Its methods are those of `VideoPiece`.

    `link` is a `Link`, `header` the codec's, `table` has each packet's timestamp, size and whether it is a
    key frame, and `bytes` has the packets one after another.
    """

    path: Path

    @staticmethod
    def contents(link: Link, header: bytes, packets: Sequence[av.Packet]) -> bytes:
        file = io.BytesIO()
        table = np.array([(packet.pts, packet.size, packet.is_keyframe) for packet in packets], np.int64)
        data = np.frombuffer(b"".join(map(bytes, packets)), np.uint8)
        np.savez(file, link=link, header=np.frombuffer(header, np.uint8), table=table, bytes=data)
        return file.getvalue()

    def _read(self, *names: str) -> list[Any]:
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as entries:
                return [entries[name] for name in names]
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise HdrvidError(f"{self.path}: this saved piece is damaged; remove it, and resume") from error

    def link(self) -> Link | None:
        """None if the piece is missing or cut."""
        with suppress(HdrvidError, FileNotFoundError):
            return Link(*self._read("link")[0].tolist())
        return None

    def packets(self) -> Iterator[av.Packet]:
        table, data = self._read("table", "bytes")
        for (_, size, is_key), end in zip(table.tolist(), table[:, 1].cumsum().tolist(), strict=True):
            packet = av.Packet(size)
            packet.update(data[end - size : end].data)
            packet.is_keyframe = bool(is_key)
            yield packet

    def index(self) -> tuple[bytes, list[int]]:
        header, table = self._read("header", "table")
        return header.tobytes(), table[:, 0].tolist()

    def add_stream(self, output: Output, container: OutputContainer, clip: Clip) -> VideoStream:
        stream = add_encoder(output, container, clip)
        stream.codec_context.extradata = self.index()[0] or None
        return stream


Piece = VideoPiece | PacketPiece


@contextmanager
def segment_sink(
    output: Output, clip: Clip, lengths: Sequence[int], save: Callable[[int, bytes], object]
) -> Iterator[Write]:
    """A sink for the frames of pieces of these lengths, in order.

    Once a piece is encoded, `save` gets its position and the contents of its `PacketPiece`, on any thread. If
    the block fails, the pieces whose frames were all written are still saved.
    """
    segment, ends = uuid.uuid4().int >> 65, set(accumulate(lengths))
    waiting, packets = deque(enumerate(lengths)), list[av.Packet]()
    ticks, written = list[int](), 0

    def collect(new: list[av.Packet]) -> None:
        packets.extend(new)
        while waiting and len(packets) >= waiting[0][1]:
            (position, length), header = waiting[0], encoder.stream.codec_context.extradata or b""
            if {packet.pts for packet in packets[:length]} != set(ticks[:length]):
                raise HdrvidError(
                    f"{output.name}: {output.encoder} mixes the frames of pieces; give another --codec"
                )
            save(position, PacketPiece.contents(Link(segment, position), header, packets[:length]))
            del waiting[0], packets[:length], ticks[:length]

    def write(planes: Planes, number: int, time: Fraction) -> None:
        nonlocal written
        written += 1
        ticks.append(round(time / clip.time_base))
        collect(encoder.encode(planes, time, is_boundary=written in ends))

    # Nothing is written to this container. It tells the encoder where its header is to go.
    with explaining(output.name, "write"), av.open(io.BytesIO(), "w", CONTAINERS[output.ending]) as container:
        encoder = Encoder(output, container, clip)
        try:
            with in_background(write, finishes=True, batch=batch_length(clip.width, clip.height)) as call:
                yield call
        except BaseException:
            with suppress(av.FFmpegError, OSError, HdrvidError):  # the first error is the one to report
                collect(encoder.drain())
            raise
        collect(encoder.drain())
