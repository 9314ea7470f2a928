"""From a decoded video frame to a `Picture`: its raw planes, and what its tags mean (ITU-T H.273)."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import av
import numpy as np

from hdrvid.devices.backend import Planes
from hdrvid.errors import UnreadableError
from hdrvid.media.ffmpeg import samples
from hdrvid.media.read.colour_spaces import colour_space
from hdrvid.media.read.profiles import Profile, not_honoured
from hdrvid.media.read.source import check_size
from hdrvid.media.read.video import dolby_vision
from hdrvid.media.read.video.tags import UNSPECIFIED, ColourTags, ContainerTags, Crop
from hdrvid.settings import Settings
from hdrvid.stages.linearise.codes import full_chroma, top_of
from hdrvid.stages.picture import Orientation, Picture
from hdrvid.vision.colour import PRIMARIES, Primaries, name_of
from hdrvid.vision.transfer import SCALES

_RANGES = {"limited": 1, "full": 2}
_MAY_BE_LOG = (
    "it has over 8 bits but no transfer tag, and is taken as SDR. If it is log footage, "
    "its contrast is then far too low; give --colorspace, or --transfer sdr if it is not"
)
_TRANSFERS = {16: "pq", 18: "hlg", 8: "linear", 13: "srgb", 4: "gamma22", 5: "gamma28", 17: "st428"}
_TRANSFERS |= dict.fromkeys((1, 6, 7, 11, 12, 14, 15), "sdr")  # cameras' curves, all shown by BT.1886
_PRIMARIES = {
    1: "bt709",
    5: "bt601-625",
    6: "bt601-525",
    7: "bt601-525",
    9: "bt2020",
    10: "xyz",
    11: "dci-p3",
    12: "p3",
}
_PRIMARIES |= {4: "bt601-525", 22: "bt601-625"}  # the nearest to NTSC in practice, and to EBU 3213
_WIDE = ("bt2020", "p3", "dci-p3", "xyz")

# The shares of red and blue in luma, by matrix.
_BT709, _BT601, _BT2020 = (0.2126, 0.0722), (0.299, 0.114), (0.2627, 0.0593)
_LUMA = {1: _BT709, 4: (0.30, 0.11), 5: _BT601, 6: _BT601, 7: (0.212, 0.087), 9: _BT2020}
_READ_AS_IT_IS = re.compile(r"(yuv[aj]?4(20|22|44|40)p|gbra?p|gray)((9|10|12|14|16)le)?|gbra?pf32le")


@lru_cache(maxsize=16)
def signal_matrix(luma: tuple[float, float] | None, bits: int, full: bool) -> tuple[float, ...]:
    """The matrix and offsets from codes to R'G'B'. With no `luma`, the planes are G, B and R."""
    step, most = 1 << (bits - 8), (1 << bits) - 1
    black, span, chroma_span = (0, most, most) if full else (16 * step, 219 * step, 224 * step)
    if luma is None:
        matrix, zero = np.eye(3)[[2, 0, 1]] / span, [black] * 3
    else:
        weights = np.array([luma[0], 1 - sum(luma), luma[1]])
        blue, red = ((np.eye(3)[i] - weights) / (2 - 2 * weights[i]) for i in (2, 0))
        matrix = np.linalg.inv([weights * span, blue * chroma_span, red * chroma_span])
        zero = [black, 128 * step, 128 * step]
    return (*matrix.ravel().tolist(), *(-matrix @ zero).tolist())


def _luma(frame: av.VideoFrame, tags: ColourTags, primaries: str) -> tuple[float, float]:
    if tags.colorspace in _LUMA:
        return _LUMA[tags.colorspace]
    if tags.colorspace not in UNSPECIFIED:
        raise UnreadableError(
            f"its colour matrix (number {tags.colorspace}: ICtCp, YCgCo or the like) is not supported; "
            "convert it to Y'CbCr or RGB"
        )
    return _BT2020 if primaries == "bt2020" else _BT709 if max(frame.width, frame.height) > 1024 else _BT601


class _Given(NamedTuple):
    transfer: str | None
    primaries: str | None


class _Colour(NamedTuple):
    transfer: str
    primaries: Primaries
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def _disagreements(tags: ColourTags, container: ColourTags, given: _Given) -> Iterator[str]:
    for flag, names, index in (("primaries", _PRIMARIES, 0), ("transfer", _TRANSFERS, 1)):
        own, other = names.get(tags[index]), names.get(container[index])
        if own and other and own != other and not getattr(given, flag):
            yield f"its frames are tagged {own}, which is used, but its container says {other} (--{flag})"


@lru_cache(maxsize=16)
def _colour(tags: ColourTags, container_tags: ContainerTags, given: _Given, bits: int) -> _Colour:
    """Decide the transfer and primaries. The user's flags come first, then the tags, then an ICC profile."""
    profile = container_tags.profile or Profile("")
    transfer = given.transfer or _TRANSFERS.get(tags.color_trc) or profile.transfer
    name = given.primaries or _PRIMARIES.get(tags.color_primaries)
    notes, warnings = [], list(_disagreements(tags, container_tags.tags, given))
    if transfer is None:
        how = "give --transfer pq, hlg or sdr, or --colorspace for log"
        if tags.color_trc not in UNSPECIFIED:
            raise UnreadableError(f"its transfer function (number {tags.color_trc}) is not supported; {how}")
        if name in _WIDE or tags.colorspace == 9:
            raise UnreadableError(
                f"it has a wide gamut but no transfer tag, so it may or may not be HDR; {how}"
            )
        transfer = "linear" if bits == 32 else "sdr"
        notes.append("no transfer tag (--transfer gives one)")
        warnings += [not_honoured(profile)] if container_tags.profile else []
        warnings += [_MAY_BE_LOG] * (8 < bits < 32 and container_tags.may_be_log)
    if name is None and not profile.primaries:
        is_wide = tags.colorspace == 9 or (transfer in ("pq", "hlg") and tags.colorspace != 1)
        name = "bt2020" if is_wide else "bt709"
        notes.append("no primaries tag (--primaries gives one)")
    return _Colour(
        transfer, PRIMARIES[name] if name else profile.primaries or (), tuple(notes), tuple(warnings)
    )


def primaries_named(container_tags: ContainerTags) -> Primaries | None:
    name, profile = _PRIMARIES.get(container_tags.tags.color_primaries), container_tags.profile
    return PRIMARIES[name] if name else profile.primaries if profile else None


def orientation_of(frame: av.VideoFrame) -> Orientation:
    """The display matrix takes a stored point (p, q) to (a·p + c·q, b·p + d·q)."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return Orientation()
    a, b, _, c, d = np.frombuffer(matrix, np.int32)[:5].tolist()
    return Orientation(True, c < 0, b < 0) if abs(b) > abs(a) else Orientation(False, a < 0, d < 0)


def planar(frame: av.VideoFrame) -> av.VideoFrame:
    """The frame in a layout that the kernels read. Codes are only moved, never put through a matrix."""
    layout = frame.format
    if _READ_AS_IT_IS.fullmatch(layout.name):
        return frame
    if layout.is_bayer:
        raise UnreadableError("it is raw video, which has no colours yet; export it as log, PQ or OpenEXR")
    bits = max(component.bits for component in layout.components)
    if re.search("f(16|32)", layout.name):
        return frame.reformat(format="gbrpf32le")
    if layout.name.startswith(("gray", "ya", "mono")):
        return frame.reformat(format="gray16le" if bits > 8 else "gray")
    if layout.is_rgb or layout.has_palette:
        return frame.reformat(format="gbrp16le" if bits > 8 else "gbrp")
    chroma = "420" if layout.chroma_height(4) == 2 else "422" if layout.chroma_width(4) == 2 else "444"
    depth = "" if bits <= 8 else f"{bits}le" if bits in (10, 12) else "16le"
    return frame.reformat(format=f"yuv{chroma}p{depth}")


def planes_of(frame: av.VideoFrame) -> Planes:
    """The planes of a `planar` frame, as arrays that share its memory."""
    dtype = {8: np.uint8, 32: np.float32}.get(frame.format.components[0].bits, np.uint16)
    return tuple(samples(plane, dtype) for plane in frame.planes[:3])


def _cropped(planes: Planes, crop: Crop, siting: tuple[float, float]) -> Planes:
    height, width = planes[0].shape
    if crop.left + crop.right >= width or crop.top + crop.bottom >= height:
        raise UnreadableError(f"its container crops all of its {width}x{height} pixels away")
    steps = [1 + (own < full) for own, full in zip(planes[1].shape, (height, width), strict=True)]
    if crop.top % steps[0] or crop.left % steps[1]:  # which would cut samples of chroma in two
        chroma = full_chroma(planes, siting).round().astype(planes[0].dtype)
        planes, steps = (planes[0], *chroma), [1, 1]
    return tuple(
        plane[crop.top // y : -(-(height - crop.bottom) // y), crop.left // x : -(-(width - crop.right) // x)]
        for plane, (y, x) in zip(planes, ([1, 1], steps, steps), strict=True)
    )


def _from_dolby(frame: av.VideoFrame, settings: Settings, container_tags: ContainerTags) -> Picture:
    if settings.transfer or settings.primaries or settings.colorspace or settings.range:
        raise UnreadableError(
            "Dolby Vision profile 5 has its own colours; "
            "leave out --transfer, --primaries, --colorspace and --range"
        )
    planes = _cropped(planes_of(planar(frame)), container_tags.crop, container_tags.siting)
    return replace(
        dolby_vision.to_picture(frame, planes),
        siting=container_tags.siting,
        orientation=container_tags.orientation,
        pixel_aspect=container_tags.pixel_aspect,
    )


def to_picture(frame: av.VideoFrame, settings: Settings, container_tags: ContainerTags) -> Picture:
    """Convert a frame to a `Picture` that shares its memory."""
    check_size(frame.width, frame.height)
    if container_tags.is_dolby_only:
        return _from_dolby(frame, settings, container_tags)
    tags = (
        ColourTags.of(frame).completed(container_tags.tags)
        if container_tags.trusts_frames
        else container_tags.tags
    )
    stored, frame = frame.format, planar(frame)
    bits, planes = frame.format.components[0].bits, planes_of(frame)
    name = settings.colorspace or container_tags.colour_space
    space = colour_space(name, settings.ocio) if name else None
    if space:  # whose codes are read as any others are
        gamut = name_of(space.baked.primaries) if space.baked else "custom"
        colour = _Colour("sdr", PRIMARIES.get(gamut, PRIMARIES["bt709"]), (), ())
    else:
        colour = _colour(tags, container_tags, _Given(settings.transfer, settings.primaries), bits)
    transfer = colour.transfer if bits < 32 else "linear"

    is_grey = len(planes) == 1
    planes *= 3 // len(planes)
    if any(container_tags.crop):
        planes = _cropped(planes, container_tags.crop, container_tags.siting)

    to_signal: tuple[float, ...] = ()
    stated = _RANGES["full"] if stored.name.startswith("yuvj") else tags.color_range
    span = _RANGES.get(settings.range or "", stated)
    full = span != _RANGES["limited"]
    if bits == 32:
        planes = (planes[2], planes[0], planes[1])
    elif is_grey or frame.format.is_rgb:
        to_signal = signal_matrix(None, bits, full)
    else:
        full = span == _RANGES["full"]
        to_signal = signal_matrix(_luma(frame, tags, name_of(colour.primaries)), bits, full)
    picture = Picture(
        "floats" if bits == 32 else "codes",
        planes,
        *SCALES[transfer],
        colour.primaries,
        transfer,
        to_signal,
        container_tags.siting,
        top=top_of(transfer, is_limited=not full),
        orientation=container_tags.orientation,
        pixel_aspect=container_tags.pixel_aspect,
        notes=colour.notes,
        warnings=colour.warnings,
        is_calibrated=transfer == "pq",
    )
    if not space:
        return picture
    notes = [f"{'full' if full else 'limited'} range (--range changes that)"] * (bits < 32)
    notes += ["the log curve that its metadata names (--colorspace changes that)"] * (not settings.colorspace)
    return space.applied(replace(picture, notes=tuple(notes)))
