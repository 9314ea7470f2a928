"""Depth passes: the metres to what each pixel shows."""

from pathlib import Path

import numpy as np

from hdrvid.errors import UnreadableError, naming
from hdrvid.media.read import stills
from hdrvid.media.read.pictures import exr
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture, Size

_RAW = (".zbf", ".z")
"""What `rpict -z` writes: bare floats from the top row down."""
ENDINGS = (".exr", ".pfm", *_RAW)

_NOTHING = 1e7
"""From here on, a value stands for no surface. Blender and Radiance write 1e10."""
_FARTHEST_NEAREST = 500.0
"""Chosen: if even the nearest surface is so far away, the unit is smaller than a metre."""
_SAVE = "save it as 32-bit floats in metres, in OpenEXR, PFM, TIFF or NumPy's format"


def _depth_channel(channels: list[str]) -> str | None:
    """Blender has a mist pass and a denoiser's depth beside the real one, so the plainest name wins."""

    def rank(name: str) -> int | None:
        *_, layer, last = ["", *name.lower().replace("_", ".").split(".")]
        is_vector = f"{name[:-1]}X" in channels
        tests = (
            name == "Z" and not is_vector,
            "depth" in (layer, last),
            "depth" in layer + last,
            last == "z" and not is_vector,
        )
        return tests.index(True) if any(tests) and last != "a" else None

    ranked = [(own, name) for name in channels if (own := rank(name)) is not None]
    return min(ranked)[1] if ranked else None


def _layer_in(path: Path, wanted: str | None) -> str | None:
    """The layer to read, or None for the main picture. Z stands for the depth channel, whatever its name."""
    channels = exr.channel_names(path)
    if wanted is None:
        return channels[0] if len(channels) == 1 else _depth_channel(channels)
    is_generic = wanted.lower() in ("z", "depth") and wanted not in channels
    return (_depth_channel(channels) if is_generic else None) or wanted


def _upright(picture: Picture) -> np.ndarray:
    if picture.layout != "floats":
        raise UnreadableError(f"its values are too coarse for a depth pass; {_SAVE}")
    values, *others = picture.planes
    if any(other.any() and not np.array_equal(other, values, equal_nan=True) for other in others):
        raise UnreadableError("it is a picture in colour, and no depth pass; --depth takes a layer, as in Z")
    turn = picture.orientation
    return (values.T if turn.swap else values)[:: -1 if turn.flip_y else 1, :: -1 if turn.flip_x else 1]


def _stored(path: Path, layer: str | None, size: Size) -> np.ndarray:
    if path.suffix.lower() in _RAW:
        if (length := path.stat().st_size) != 4 * size[0] * size[1]:
            raise UnreadableError(
                f"it has {length} bytes, but the input's {size[0]}x{size[1]} pixels need 4 each"
            )
        return np.fromfile(path, np.float32).reshape(size[::-1])
    reader = stills.reader_for(path)
    if reader is None or (layer and reader is not exr.read):
        raise UnreadableError(f"it has no layer '{layer}', as only OpenEXR has layers" if layer else _SAVE)
    layer = _layer_in(path, layer) if reader is exr.read else None
    return _upright(reader(path, Settings(layer=layer, primaries="bt709")))


def _check_unit(surfaces: np.ndarray) -> None:
    if not len(surfaces):
        return
    if surfaces.max() <= 1:
        raise UnreadableError(
            "its depth is all from 0 to 1, so it is normalised or inverted, and not in metres; "
            "render the raw pass"
        )
    if (nearest := surfaces.min()) > _FARTHEST_NEAREST:
        raise UnreadableError(
            f"its nearest depth is {nearest:.0f}, so it is not in metres; scale it to metres"
        )


def read_depth(path: Path, layer: str | None, size: Size) -> np.ndarray:
    """The metres for each of the input's stored pixels, and infinity where there is no surface."""
    with naming(path, "read"), np.errstate(all="ignore"):
        stored = _stored(path, layer, size)
        if stored.shape[::-1] != size:
            raise UnreadableError(
                "this depth pass is {}x{}, but the input is {}x{}".format(*stored.shape[::-1], *size)
            )
        depth = stored.astype(np.float32)
        is_surface = (depth > 0) & (depth < _NOTHING) & (depth != np.finfo(np.float16).max)
        if (
            np.count_nonzero(depth < 0) > np.count_nonzero(is_surface)
            and len(np.unique(depth[depth < 0])) > 1
        ):
            raise UnreadableError(
                "its depth is negative, and so not the metres from the camera; change its sign"
            )
        _check_unit(depth[is_surface])
    return np.where(is_surface, depth, np.float32(np.inf))
