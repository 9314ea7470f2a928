"""Finding and decoding the gain map in a JPEG, HEIC or AVIF file."""

import io
import mmap
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
from PIL.JpegImagePlugin import JpegImageFile

from hdrvid.errors import UnreadableError
from hdrvid.media.ffmpeg import open_input
from hdrvid.media.read import profiles
from hdrvid.media.read.exif import Exif
from hdrvid.media.read.photographs import metadata
from hdrvid.media.read.photographs.gain_map import GainMap
from hdrvid.media.read.source import check_size
from hdrvid.media.read.video.heif import TileGrid
from hdrvid.media.read.video.heif_items import Items
from hdrvid.media.read.video.planes import primaries_named, to_picture
from hdrvid.media.read.video.tags import ColourTags, ContainerTags
from hdrvid.settings import Settings
from hdrvid.stages.linearise import codes

_JPEG, _ISO, _XMP = b"\xff\xd8\xff", b"urn:iso:std:iso:ts:21496:-1\0", b"http://ns.adobe.com/xap/1.0/\0"
# The marks of a gain map: of Adobe and Ultra HDR, of ISO 21496-1 in JPEG, HEIF and PNG, and of Apple.
_MARKS = (b"hdr-gain-map", b"iso:ts:21496:-1", b"\0\0tmap", b"gmAP\0", b"hdrgainmap", b"HDRGainMap")
_MOST_JPEGS = 64


@contextmanager
def _mapped(path: Path) -> Iterator[mmap.mmap]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        yield data


def is_marked(path: Path) -> bool:
    """Whether a file says that it has a gain map."""
    with _mapped(path) as data:
        # In a JPEG a mark may come after the first picture. In the others it is in the header.
        end = len(data) if data[:3] == _JPEG else 2**16
        return any(data.find(mark, 0, end) >= 0 for mark in _MARKS)


def _later_jpegs(path: Path) -> Iterator[JpegImageFile]:
    """Those within a JPEG file. They are sought by their first bytes, since editors leave the index stale."""
    with _mapped(path) as data:
        starts = [own.start() for own in islice(re.finditer(_JPEG, data), 1, _MOST_JPEGS)]
        for start in starts if data[:3] == _JPEG else ():
            with suppress(SyntaxError, OSError, ValueError), warnings.catch_warnings(action="ignore"):
                yield JpegImageFile(io.BytesIO(data[start:]))


def _segment(image: JpegImageFile, start: bytes) -> bytes:
    return b"".join(body.removeprefix(start) for _, body in image.applist if body.startswith(start))


def in_jpeg(path: Path, exif: Exif) -> GainMap | None:
    for image in _later_jpegs(path) if is_marked(path) else ():
        iso, xmp = _segment(image, _ISO), _segment(image, _XMP)
        gains = metadata.from_iso(iso) if len(iso) > 4 else metadata.from_adobe(xmp)
        if not gains and metadata.is_apples(xmp):
            gains = metadata.from_apple(xmp, exif.maker_note)
        if gains:
            check_size(*image.size)
            try:
                values = np.atleast_3d(np.asarray(image.convert("L" if image.mode == "L" else "RGB")))
            except OSError as error:
                raise UnreadableError("it is truncated or damaged") from error
            profile = None if gains.is_in_base_space else image.info.get("icc_profile")
            primaries = profiles.parse_profile(profile).primaries if profile else None
            return GainMap(np.moveaxis(values, -1, 0) / np.float32(255), gains, primaries)
    return None


def _signals(path: Path, items: Items, item: int) -> np.ndarray:
    grid = TileGrid.of(items, item)
    with open_input(path) as container:
        frame = grid.frame(container)
    tags = grid.container_tags(ContainerTags(ColourTags.of(frame)), frame)
    picture = to_picture(frame, Settings(transfer="linear"), replace(tags, profile=None))
    return codes.signals(picture.planes, picture).astype(np.float32)


def in_heif(path: Path, items: Items, exif: Exif) -> GainMap | None:
    """ISO 21496-1 comes first, as in a JPEG. An iPhone's picture may have Apple's own form too."""
    with path.open("rb") as file:
        for item in items.referring(b"dimg", items.main):
            if items.kinds.get(item) == b"tmap" and len(inputs := items.inputs(item)) == 2:
                gains = metadata.from_iso(items.data(file, item)[1:])
                primaries = None
                if not gains.is_in_base_space:
                    primaries = primaries_named(TileGrid.of(items, item).colour(ContainerTags()))
                return GainMap(_signals(path, items, inputs[1]), gains, primaries)
        for item in items.referring(b"auxl", items.main):
            if b"hdrgainmap" in dict(items.properties[item]).get(b"auxC", b""):
                described = (own for own in items.referring(b"cdsc", item) if items.kinds.get(own) == b"mime")
                xmp = b"".join(items.data(file, own) for own in described)
                gains = metadata.from_adobe(xmp) or metadata.from_apple(xmp, exif.maker_note)
                return GainMap(_signals(path, items, item), gains)
    return None
