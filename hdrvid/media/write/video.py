"""Writing a video file: encoding frames into it, or joining pieces that are encoded already."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.container import OutputContainer

from hdrvid.devices.backend import Planes
from hdrvid.errors import HdrvidError
from hdrvid.media.ffmpeg import explaining, open_input, open_output
from hdrvid.media.threads import batch_length, in_background
from hdrvid.media.write.clip import Clip, Write
from hdrvid.media.write.codecs import CONTAINERS
from hdrvid.media.write.encoder import Encoder
from hdrvid.media.write.metadata import metadata_of
from hdrvid.media.write.output import Output
from hdrvid.media.write.passthrough import PassthroughWriter
from hdrvid.media.write.pieces import Piece

log = logging.getLogger("hdrvid")


@contextmanager
def _container(output: Output, target: Path) -> Iterator[tuple[OutputContainer, list[str]]]:
    """The open container, and a list for what is left out of it, which is named in a warning at the end."""
    kind, left_out = CONTAINERS[output.ending], list[str]()
    with explaining(output.name, "write"):
        container = open_output(
            target, kind, {"movflags": "+faststart+write_colr"} if kind in ("mp4", "mov") else {}
        )
        try:
            yield container, left_out
        except BaseException:
            with suppress(av.FFmpegError):  # the first error is the one to report
                container.close()
            raise
        given = metadata_of(container)
        container.close()
        if given:
            with open_input(target) as written:
                left_out += sorted(given - metadata_of(written))
    if left_out:
        log.warning(
            "%s: cannot hold these of the input, so they are left out: %s", output.name, ", ".join(left_out)
        )


@contextmanager
def _muxer(
    output: Output, container: OutputContainer, clip: Clip, left_out: list[str]
) -> Iterator[Callable[[av.Packet], None]]:
    """A function that writes a video packet, and every passed-through packet that is due before it."""
    end = Fraction(0)

    def mux(packet: av.Packet) -> None:
        nonlocal end
        packet.duration = packet.duration or max(round(1 / clip.rate / packet.time_base), 1)
        time = (packet.pts or 0) * packet.time_base
        end = max(end, time + packet.duration * packet.time_base)
        container.mux(packet)
        if writer:
            writer.write_until(time)

    with ExitStack() as stack:
        writer = clip.passthrough and stack.enter_context(
            closing(PassthroughWriter(clip.passthrough, container, CONTAINERS[output.ending]))
        )
        yield mux
        if writer:
            writer.finish(end)
            left_out += writer.left_out


@contextmanager
def video_sink(output: Output, target: Path, clip: Clip) -> Iterator[Write]:
    def write(planes: Planes, number: int, time: Fraction) -> None:
        for packet in encoder.encode(planes, time):
            mux(packet)

    with _container(output, target) as (container, left_out):
        encoder = Encoder(output, container, clip)
        with _muxer(output, container, clip, left_out) as mux:
            with in_background(write, batch=batch_length(clip.width, clip.height)) as call:
                yield call
            for packet in encoder.drain():
                mux(packet)


def _places(output: Output, pieces: Sequence[Piece]) -> list[int]:
    """For each packet of the pieces, the index of its frame."""
    places: list[int] = []
    headers = set[bytes]()
    for piece in pieces:
        header, timestamps = piece.index()
        headers.add(header)
        places += (len(places) + np.argsort(timestamps).argsort()).tolist()
    if len(headers) > 1:
        raise HdrvidError(f"{output.name}: its pieces differ in their coding; give all workers one PyAV")
    return places


def join(
    output: Output, target: Path, clip: Clip, pieces: Sequence[Piece], times: Sequence[Fraction]
) -> None:
    """Copy the packets of `pieces` into one file, in which the frames are shown at `times`.

    A container may round the pieces' own timestamps, so they serve only to put the frames in order.
    """
    with _container(output, target) as (container, left_out):
        places = _places(output, pieces)
        if len(places) != len(times):
            raise HdrvidError(
                f"{output.name}: its pieces have {len(places)} frames of {len(times)}; start again with -y"
            )

        stream = pieces[0].add_stream(output, container, clip)
        period = max(round(1 / clip.rate / clip.time_base), 1)
        ticks = [round(time / clip.time_base) for time in times]
        ticks.append(ticks[-1] + period)
        # Decoding runs ahead of showing by as many frames as any is out of order.
        delay = max(index - place for index, place in enumerate(places))
        with _muxer(output, container, clip, left_out) as mux:
            packets = (packet for piece in pieces for packet in piece.packets())
            for index, (place, packet) in enumerate(zip(places, packets, strict=True)):
                packet.stream, packet.time_base = stream, clip.time_base
                packet.pts, packet.duration = ticks[place], ticks[place + 1] - ticks[place]
                packet.dts = ticks[index - delay] if index >= delay else (index - delay) * period
                mux(packet)
