"""The container's tags for its video: colour, crop and chroma location.

PyAV 18, the newest for Python 3.11, exposes neither the crop nor the chroma location. So FFmpeg is asked to
write a Matroska header for the stream, whatever its own container, and both are read from that header.
"""

import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import av
from av.video.stream import VideoStream

from hdrvid.media.ffmpeg import samples
from hdrvid.media.read.profiles import Profile
from hdrvid.stages.picture import Orientation

UNSPECIFIED = (0, 2, 3)

# Matroska's elements: the segment, its tracks, a track, its video, and its colour.
_PARENTS = (0x18538067, 0x1654AE6B, 0xAE, 0xE0, 0x55B0)
_CROP, _SITING = (0x54CC, 0x54BB, 0x54DD, 0x54AA), (0x55B7, 0x55B8)


class ColourTags(NamedTuple):
    """Colour tags as ITU-T H.273 numbers them. The range is numbered as in FFmpeg."""

    color_primaries: int = 2
    color_trc: int = 2
    colorspace: int = 2
    color_range: int = 0

    @classmethod
    def of(cls, tagged: av.VideoFrame | av.VideoCodecContext) -> "ColourTags":
        return cls(*(getattr(tagged, name) for name in cls._fields))

    def put_on(self, frame: av.VideoFrame) -> None:
        for name, value in self._asdict().items():
            setattr(frame, name, value)

    def completed(self, others: "ColourTags") -> "ColourTags":
        """These tags, with what they lack taken from `others`.

        A codec with no colour tags at all says nothing about the range, whatever its decoder assumes.
        """
        primaries, transfer, matrix = (value in UNSPECIFIED for value in self[:3])
        matrix &= self.colorspace != 0  # which is RGB
        lacks = (
            primaries,
            transfer,
            matrix,
            bool(others.color_range) and (not self.color_range or (primaries and transfer and matrix)),
        )
        return ColourTags(
            *(
                theirs if is_lacking else own
                for own, theirs, is_lacking in zip(self, others, lacks, strict=True)
            )
        )


class Crop(NamedTuple):
    """The pixels to take off each side."""

    left: int = 0
    top: int = 0
    right: int = 0
    bottom: int = 0


@dataclass(frozen=True)
class ContainerTags:
    """The tags that hold for every frame of a video."""

    tags: ColourTags = field(default_factory=ColourTags)
    crop: Crop = field(default_factory=Crop)
    siting: tuple[float, float] = (0.0, 0.5)
    orientation: Orientation = field(default_factory=Orientation)
    pixel_aspect: float = 1.0
    profile: Profile | None = None
    trusts_frames: bool = True
    """Whether the tags of a frame come before these."""
    colour_space: str | None = None
    """The log curve and gamut that a camera's metadata names, unless the user has named any."""
    is_dolby_only: bool = False
    may_be_log: bool = False
    """Whether it is of a kind in which cameras record log."""


def _elements(data: bytes) -> Iterator[tuple[int, int]]:
    """The ID and the value of each Matroska element that is inside one of the `_PARENTS`."""
    at = 0
    while at < len(data):
        name = data[at : (at := at + 9 - data[at].bit_length())]
        digits = 9 - data[at].bit_length()
        length = int.from_bytes(data[at : (at := at + digits)]) & ((1 << 7 * digits) - 1)
        if int.from_bytes(name) not in _PARENTS:
            yield int.from_bytes(name), int.from_bytes(data[at : (at := at + length)][:8])


def _as_matroska(stream: VideoStream) -> dict[int, int]:
    header = io.BytesIO()
    with suppress(av.FFmpegError, ValueError):
        with av.open(header, "w", format="matroska") as container:
            container.add_stream_from_template(stream, opaque=True)
            container.start_encoding()
        return dict(_elements(header.getvalue()))
    return {}


def _ramps(frame: av.VideoFrame) -> av.VideoFrame:
    """A small frame with the siting of this one, whose Cb counts its columns and Cr its rows."""
    graph = av.filter.Graph()
    graph.link_nodes(
        graph.add_buffer(width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1)),
        graph.add("crop", "16:16:0:0"),
        graph.add("geq", "lum=0:cb=16*X:cr=16*Y"),
        graph.add("buffersink"),
    ).configure()
    graph.vpush(frame)
    return graph.vpull()


def _at_the_bottom(frame: av.VideoFrame) -> tuple[float, float] | None:
    """Detect the two bottom chroma locations, which Matroska cannot store, by scaling a ramp with FFmpeg."""
    if not frame.format.name.startswith("yuv420p") or min(frame.width, frame.height) < 16:
        return None
    with suppress(av.FFmpegError):
        ramps = _ramps(frame)
        full = ramps.reformat(format=ramps.format.name.replace("420", "444"))
        dtype = "u1" if full.format.components[0].bits == 8 else "u2"
        x, y = (round(16 - int(samples(plane, dtype)[8, 8]) / 4) / 2 for plane in full.planes[1:])
        return (x, y) if y == 1 and x in (0, 0.5) else None
    return None


class Header:
    """The tags of a stream's header. Read them before decoding, which overwrites the container's tags."""

    def __init__(self, stream: VideoStream) -> None:
        self.tags, self._elements = ColourTags.of(stream.codec_context), _as_matroska(stream)
        self.trusts_frames = stream.codec_context.name != "tiff"  # whose decoder makes up a gamma for greys
        if not self.trusts_frames:
            self.tags = self.tags._replace(color_trc=2)
        self.crop = Crop(*(self._elements.get(name, 0) for name in _CROP))

    def siting(self, frame: av.VideoFrame) -> tuple[float, float]:
        """The chroma location. If the file gives none, it is on the left, as in MPEG-2 and H.264."""
        x, y = (self._elements.get(name) for name in _SITING)
        return ((x - 1) / 2, (y - 1) / 2) if x and y else _at_the_bottom(frame) or ContainerTags.siting
