"""Writing a video file: encoding frames into it, or joining pieces that are encoded already."""

import logging
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.container import OutputContainer
from av.video.stream import VideoStream

from hdrvid.devices.backend import Planes
from hdrvid.errors import HdrvidError, UsageError, suggest
from hdrvid.media.ffmpeg import explaining, open_input, open_output, samples
from hdrvid.media.threads import in_background
from hdrvid.media.write.clip import Clip, Write
from hdrvid.media.write.codecs import CODECS, CONTAINERS
from hdrvid.media.write.metadata import metadata_of
from hdrvid.media.write.output import Output
from hdrvid.media.write.passthrough import PassthroughWriter

log = logging.getLogger("hdrvid")

_BT709, _LIMITED_RANGE = 1, 1
_NEEDS_HARDWARE = 3 << 18
"""FFmpeg's AV_CODEC_CAP_HARDWARE and AV_CODEC_CAP_HYBRID."""
_NARROWEST_HEVC = 64
"""On narrower pictures, x265 writes past the end of its memory."""
_COPYING = ("libx264", "libx265", "libvpx-vp9", "libsvtav1")
"""Encoders that copy each frame at once, and so are given the planes themselves. Another may free a frame on
its own thread, which would wait for Python's lock while Python waits for that thread."""


def _pixel_format(output: Output) -> str:
    return f"yuv42{'0' if output.encoding.half_rows else '2'}p{'10le' if output.encoding.depth == 10 else ''}"


def _tag(target: av.VideoFrame | av.VideoCodecContext) -> None:
    target.colorspace = target.color_primaries = target.color_trc = _BT709
    target.color_range = _LIMITED_RANGE


def _name_codec(output: Output, stream: VideoStream) -> None:
    """Plain HEVC in MP4 is tagged hev1, which Apple's players refuse."""
    if output.ending in (".mp4", ".mov") and output.encoder == "libx265":
        stream.codec_context.codec_tag = "hvc1"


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


def _check_hardware(codec: av.Codec) -> None:
    """Refuse a hardware encoder whose hardware is missing. FFmpeg lists it either way, so it is tried."""
    if not codec.capabilities & _NEEDS_HARDWARE:
        return
    trial = av.CodecContext.create(codec)
    assert isinstance(trial, av.VideoCodecContext)
    trial.width, trial.height, trial.time_base = 1280, 720, Fraction(1, 25)
    forms = [form.name for form in codec.video_formats or ()]
    trial.pix_fmt = "nv12" if "nv12" in forms else "yuv420p"
    try:
        trial.open()
    except av.FFmpegError as error:
        software = codec.canonical_name if codec.canonical_name in CODECS else "h264"
        raise HdrvidError(
            f"{codec.name} is a hardware encoder, and its hardware or driver is not on this computer; "
            f"give --codec {software}"
        ) from error


def _add_encoder(output: Output, container: OutputContainer, clip: Clip) -> VideoStream:
    os.environ.setdefault("SVT_LOG", "1")  # errors only
    try:
        codec = av.Codec(output.encoder, "w")
    except ValueError:
        raise UsageError(
            f"there is no encoder '{output.encoder}': {suggest(output.encoder, CODECS)}"
        ) from None
    if codec.type != "video":
        raise UsageError(f"{output.encoder} is not a video encoder; choose from {', '.join(CODECS)}")
    _check_hardware(codec)
    if _pixel_format(output) not in (form.name for form in codec.video_formats or ()):
        raise UsageError(
            f"{codec.name} cannot write {_pixel_format(output)} here; try another --codec or --bit-depth"
        )
    if codec.name == "libx265" and clip.width < _NARROWEST_HEVC:
        raise UsageError(
            f"{output.name}: HEVC must be {_NARROWEST_HEVC} pixels wide or more; change --size or --codec"
        )
    try:
        # Each chroma sample is the mean of the pixels that it covers.
        options = {**output.options, "chroma_sample_location": "center"}
        stream = container.add_stream(output.encoder, clip.rate, options, time_base=clip.time_base)
    except ValueError:
        raise UsageError(f"{output.name}: {output.encoder} does not go in a {output.ending} file") from None
    assert isinstance(stream, VideoStream)

    encoder = stream.codec_context
    encoder.width, encoder.height, encoder.pix_fmt = clip.width, clip.height, _pixel_format(output)
    encoder.thread_type = "AUTO"
    _tag(encoder)
    _name_codec(output, stream)
    asked = ", ".join(f"{key} {value}" for key, value in output.options.items() if "params" not in key)
    try:
        with warnings.catch_warnings(action="ignore"):  # of unused options, which are named below
            encoder.open()
    except av.FFmpegError as error:
        raise HdrvidError(
            f"{output.name}: {output.encoder} refuses {clip.width}x{clip.height} {encoder.pix_fmt} with "
            f"{asked or 'its defaults'}; try another --encoder-preset, --crf, --size or --codec"
        ) from error
    if unknown := encoder.options.keys() & {"crf", "preset"}:
        raise UsageError(f"{output.encoder} has no {' or '.join(sorted(unknown))}; leave that option out")
    return stream


def _frame_of(planes: Planes, output: Output) -> av.VideoFrame:
    """A fresh frame, which has none of the source's tags or HDR side data."""
    if output.encoder in _COPYING and all(plane.strides[1] == plane.itemsize for plane in planes):
        frame = av.VideoFrame.from_dlpack(planes, _pixel_format(output))
    else:
        frame = av.VideoFrame(planes[0].shape[1], len(planes[0]), _pixel_format(output))
        for ours, theirs in zip(planes, frame.planes, strict=True):
            samples(theirs, ours.dtype)[...] = ours
    _tag(frame)
    return frame


@contextmanager
def video_sink(output: Output, target: Path, clip: Clip) -> Iterator[Write]:
    count = 0

    def write(planes: Planes, number: int, time: Fraction) -> None:
        nonlocal count
        frame = _frame_of(planes, output)
        frame.pts, frame.time_base = round(time / clip.time_base), clip.time_base
        for packet in stream.encode(frame):
            mux(packet)
        count += 1

    with _container(output, target) as (container, left_out):
        stream = _add_encoder(output, container, clip)
        with _muxer(output, container, clip, left_out) as mux:
            with in_background(write) as call:
                yield call
            for packet in stream.encode(None):
                # x265 learns its delay from the third frame, and before that its DTS is junk.
                if count < 3 and output.encoder == "libx265":
                    packet.dts = packet.pts
                mux(packet)


def _packets(piece: Path) -> Iterator[av.Packet]:
    with open_input(piece) as container:
        yield from (packet for packet in container.demux(video=0) if packet.size)


def join(output: Output, target: Path, clip: Clip, pieces: Sequence[Path], times: Sequence[Fraction]) -> None:
    """Copy the packets of `pieces` into one file, in which the frames are shown at `times`.

    A container may round the pieces' own timestamps, so they serve only to put the frames in order.
    """
    with _container(output, target) as (container, left_out), open_input(pieces[0]) as first:
        places: list[int] = []
        for piece in pieces:
            with open_input(piece) as other:
                if (
                    other.streams.video[0].codec_context.extradata
                    != first.streams.video[0].codec_context.extradata
                ):
                    raise HdrvidError(
                        f"{output.name}: its pieces differ in their coding; give all workers one PyAV"
                    )
            places += (
                len(places) + np.argsort([packet.pts or 0 for packet in _packets(piece)]).argsort()
            ).tolist()
        if len(places) != len(times):
            raise HdrvidError(
                f"{output.name}: its pieces have {len(places)} frames of {len(times)}; start again with -y"
            )

        stream = container.add_stream_from_template(first.streams.video[0], opaque=True)
        stream.time_base, stream.codec_context.framerate = clip.time_base, clip.rate
        _name_codec(output, stream)
        period = max(round(1 / clip.rate / clip.time_base), 1)
        ticks = [round(time / clip.time_base) for time in times]
        ticks.append(ticks[-1] + period)
        # Decoding runs ahead of showing by as many frames as any is out of order.
        delay = max(index - place for index, place in enumerate(places))
        with _muxer(output, container, clip, left_out) as mux:
            packets = (packet for piece in pieces for packet in _packets(piece))
            for index, (place, packet) in enumerate(zip(places, packets, strict=True)):
                packet.stream, packet.time_base = stream, clip.time_base
                packet.pts, packet.duration = ticks[place], ticks[place + 1] - ticks[place]
                packet.dts = ticks[index - delay] if index >= delay else (index - delay) * period
                mux(packet)
