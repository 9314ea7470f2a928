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


def _layer_in(path: Path, wanted: str | None) -> str | None:
    """The layer to read. Any renderer's depth channel goes by Z, and is the default where there is one."""
    channels = exr.channel_names(path)
    words = {name: name.lower().replace("_", ".").split(".") for name in channels}
    depths = [
        name
        for name, own in words.items()
        if any("depth" in word for word in own[-2:]) or (own[-1] == "z" and f"{name[:-1]}X" not in channels)
    ]
    if wanted is None or (wanted.lower() in ("z", "depth") and wanted not in channels):
        return (
            next(iter(sorted(depths, key=lambda name: name.endswith(".A"))), None)
            or wanted
            or _only(channels)
        )
    return wanted


def _only(channels: list[str]) -> str | None:
    return channels[0] if len(channels) == 1 else None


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
