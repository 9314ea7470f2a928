"""Pictures that FFmpeg decodes, such as JPEG, HEIC and PNG, with their Exif data and their gain maps."""

import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import av

from hdrvid.errors import UnreadableError
from hdrvid.media.read.exif import Exif
from hdrvid.media.read.panoramas import with_photo_sphere
from hdrvid.media.read.photographs import containers
from hdrvid.media.read.pictures import tiff
from hdrvid.media.read.signals import decoded
from hdrvid.media.read.video import Video
from hdrvid.media.read.video.heif_items import Items
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture
from hdrvid.vision.transfer import SDR_GAMMAS

_OF_COLOUR = ("transfer", "primaries", "colorspace", "ocio", "range")
_IGNORED = (
    "its gain map is ignored, as {}, so only the base picture is read; export it as PQ for all its light"
)


def _header(file: BinaryIO) -> dict[Any, Any]:
    """What Pillow finds there. `Image.open` would refuse a large picture, though only this is wanted."""
    from PIL import JpegImagePlugin, PngImagePlugin, WebPImagePlugin

    for kind in (JpegImagePlugin.JpegImageFile, PngImagePlugin.PngImageFile, WebPImagePlugin.WebPImageFile):
        file.seek(0)
        with suppress(SyntaxError, OSError, ValueError), warnings.catch_warnings(action="ignore"):
            return kind(file).info
    return {}


def _metadata(path: Path, items: Items | None) -> tuple[Exif, bytes]:
    """Its Exif data and its XMP."""
    with path.open("rb") as file:
        if items:
            found = [item for item, kind in items.kinds.items() if kind == b"Exif"]
            own = [item for item in found if item in items.referring(b"cdsc", items.main)] or found
            texts = [
                item for item in items.referring(b"cdsc", items.main) if items.kinds.get(item) == b"mime"
            ]
            xmp = b"".join(items.data(file, item) for item in texts[:4])
            return Exif.of_item(items.data(file, own[0])) if own else Exif(), xmp
        if file.read(4) in tiff.MAGICS:
            return Exif.of_tiff(path), tiff.xmp(path)
        header = _header(file)
    return Exif.of(header.get("exif")), header.get("xmp") or b""


def _with_gain_map(picture: Picture, path: Path, items: Items | None, exif: Exif) -> Picture:
    try:
        found = containers.in_heif(path, items, exif) if items else containers.in_jpeg(path, exif)
        if found:
            return found.applied(picture)
        if not containers.is_marked(path):
            return picture
        cause = "none can be found where the file says that it has one"
    except (UnreadableError, av.FFmpegError) as error:
        cause = str(error) if isinstance(error, UnreadableError) else "it is damaged"
    return replace(picture, warnings=(*picture.warnings, _IGNORED.format(cause)))


def read(path: Path, settings: Settings) -> Picture:
    with path.open("rb") as file:
        items = Items.of(file)
    exif, xmp = _metadata(path, items)
    video = Video.open(path, Settings(**{name: getattr(settings, name) for name in _OF_COLOUR}), exif.profile)
    picture = replace(video.first, bars=(0, 0))  # which are sought more strictly in one picture
    if settings.gain_map and picture.transfer in SDR_GAMMAS and picture.layout == "codes":
        picture = _with_gain_map(picture, path, items, exif)
    else:
        picture = decoded(picture, settings)
    return with_photo_sphere(exif.put_on(picture), xmp)
