"""Opening a video encoder, and giving it frames."""

import os
import warnings
from fractions import Fraction

import av
from av.container import OutputContainer
from av.video.frame import PictureType
from av.video.stream import VideoStream

from hdrvid.devices.backend import Planes
from hdrvid.errors import HdrvidError, UsageError, suggest
from hdrvid.media.ffmpeg import samples
from hdrvid.media.write.clip import Clip
from hdrvid.media.write.codecs import CODECS
from hdrvid.media.write.output import Output

_BT709, _BT2020, _PQ, _LIMITED_RANGE = 1, 9, 16, 1
_NEEDS_HARDWARE = 3 << 18
"""FFmpeg's AV_CODEC_CAP_HARDWARE and AV_CODEC_CAP_HYBRID."""
_NARROWEST_HEVC = 64
"""On narrower pictures, x265 writes past the end of its memory."""
_SMALLEST_AV1 = 10
"""On a picture within one block of 8 pixels, SVT-AV1 aborts, or fails as if it were out of memory."""
_COPYING = ("libx264", "libx265", "libvpx-vp9", "libsvtav1")
"""Encoders that copy each frame at once, and so are given the planes themselves. Another may free a frame on
its own thread, which would wait for Python's lock while Python waits for that thread."""


def _pixel_format(output: Output) -> str:
    return f"yuv42{'0' if output.encoding.half_rows else '2'}p{'10le' if output.encoding.depth == 10 else ''}"


def _tag(target: av.VideoFrame | av.VideoCodecContext, output: Output) -> None:
    gamut, target.color_trc = (_BT2020, _PQ) if output.encoding.is_pq else (_BT709, _BT709)
    target.colorspace = target.color_primaries = gamut
    target.color_range = _LIMITED_RANGE


def name_codec(output: Output, stream: VideoStream) -> None:
    """Plain HEVC in MP4 is tagged hev1, which Apple's players refuse."""
    if output.ending in (".mp4", ".mov") and output.encoder == "libx265":
        stream.codec_context.codec_tag = "hvc1"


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


def add_encoder(output: Output, container: OutputContainer, clip: Clip) -> VideoStream:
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
    if codec.name == "libsvtav1" and max(clip.width, clip.height) < _SMALLEST_AV1:
        raise UsageError(
            f"{output.name}: {clip.width}x{clip.height} is too small for AV1, "
            f"which needs {_SMALLEST_AV1} pixels on one side; change --size or --codec"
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
    _tag(encoder, output)
    name_codec(output, stream)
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
    _tag(frame, output)
    return frame


class Encoder:
    """Turns planes into packets."""

    def __init__(self, output: Output, container: OutputContainer, clip: Clip) -> None:
        self._output, self._time_base, self._count = output, clip.time_base, 0
        self.stream = add_encoder(output, container, clip)

    def encode(self, planes: Planes, time: Fraction, *, is_boundary: bool = False) -> list[av.Packet]:
        """If a frame `is_boundary`, no later one is coded before it."""
        frame = _frame_of(planes, self._output)
        frame.pts, frame.time_base = round(time / self._time_base), self._time_base
        if is_boundary and self._count:
            frame.pict_type = PictureType.P
        self._count += 1
        return self.stream.encode(frame)

    def drain(self) -> list[av.Packet]:
        packets = self.stream.encode(None)
        # x265 learns its delay from the third frame, and before that its DTS is junk.
        for packet in packets if self._count < 3 and self._output.encoder == "libx265" else ():
            packet.dts = packet.pts
        return packets
