"""Reading one picture file, whatever its format."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from hdrvid.errors import HdrvidError, UsageError, naming
from hdrvid.media.read import profiles
from hdrvid.media.read.exif import Exif
from hdrvid.media.read.outliers import with_warning_of_infinity
from hdrvid.media.read.panoramas import with_photo_sphere
from hdrvid.media.read.pictures import exr, jpeg_xl, lmk, npy, pfm, radiance, raw, tiff
from hdrvid.media.read.signals import decoded
from hdrvid.media.read.source import check_size
from hdrvid.settings import Settings
from hdrvid.stages.lens import through_lens
from hdrvid.stages.picture import Picture
from hdrvid.vision.colour import PRIMARIES

Reader = Callable[[Path, Settings], Picture]


def _read_with_ffmpeg(path: Path, settings: Settings) -> Picture:
    from hdrvid.media.read import photographs

    return photographs.read(path, settings)


def _read_tiff(path: Path, settings: Settings) -> Picture:
    if tiff.is_raw(path):
        return raw.read(path, settings)
    floats = tiff.read_floats(path)
    if not floats:
        picture = _read_with_ffmpeg(path, settings)
        return replace(picture, notes=(*picture.notes, *tiff.note_of_pages(path)))
    picture = with_photo_sphere(Exif.of_tiff(path).put_on(floats[0]), tiff.xmp(path))
    profile = floats[1] and profiles.parse_profile(floats[1])
    if not profile:
        return picture
    is_known = bool(profile.transfer or settings.transfer or settings.colorspace)
    return replace(
        picture,
        primaries=profile.primaries or picture.primaries,
        transfer=profile.transfer or "linear",
        warnings=(*picture.warnings, *[profiles.not_honoured(profile)] * (not is_known)),
    )


_READERS: dict[str, Reader] = {
    ".exr": exr.read,
    **dict.fromkeys((".hdr", ".pic", ".rgbe", ".xyze", ".unf", ".hsr"), radiance.read),
    ".pfm": pfm.read,
    ".pf": lmk.read,
}
HDR_ENDINGS = tuple(_READERS)
"""The files that count as frames in a folder. Others there are likely to be previews."""
PHOTOGRAPH_ENDINGS = (
    raw.ENDINGS,
    (".tif", ".tiff"),
    (".heic", ".heif", ".hif", ".avif", ".jxl"),
    (".jpg", ".jpeg"),
)
OTHER_ENDINGS = ((".tif", ".tiff"), (".npy",), *PHOTOGRAPH_ENDINGS, (".dpx",), (".png",))
"""Further kinds of frame. Each counts in a folder that has none of the earlier kinds."""

_READERS |= {".npy": npy.read, ".tif": _read_tiff, ".tiff": _read_tiff}
_READERS |= dict.fromkeys((".png", ".dpx", ".jpg", ".jpeg", ".jpe", ".jfif"), _read_with_ffmpeg)
_READERS |= {".jxl": jpeg_xl.read}
_PICTURES_OR_CLIPS = (".avif", ".heic", ".heif", ".hif", ".webp")
_PICTURE_BRANDS = (b"ftypavif", b"ftypheic", b"ftypheix", b"ftypmif1")
SIGNATURES: dict[bytes, Reader] = {
    exr.MAGIC: exr.read,
    npy.MAGIC: npy.read,
    **dict.fromkeys(tiff.MAGICS, _read_tiff),
    **dict.fromkeys(jpeg_xl.MAGICS, jpeg_xl.read),
    lmk.MAGIC: lmk.read,
    **dict.fromkeys(lmk.TEXT_MAGICS, lmk.read_text),
    b"#?": radiance.read,
    b"PF\n": pfm.read,
    b"Pf\n": pfm.read,
}


def reader_for(path: Path) -> Reader | None:
    """The reader for a file, by its first bytes or else by its ending. It is None if it is no picture."""
    with naming(path, "read"), path.open("rb") as file:
        start = file.read(16)
    if not start:
        raise HdrvidError(f"{path}: the file is empty")
    if raw.is_raw(start, path.suffix.lower()):
        return raw.read
    known = (reader for signature, reader in SIGNATURES.items() if start.startswith(signature))
    return next(known, _READERS.get(path.suffix.lower()))


def may_be_picture(path: Path) -> bool:
    """Whether a file that has no reader is of a format that holds pictures as well as clips."""
    with naming(path, "read"), path.open("rb") as file:
        start = file.read(12)
    return path.suffix.lower() in _PICTURES_OR_CLIPS or start[4:] in _PICTURE_BRANDS


def starts(path: Path) -> list[int]:
    """The offset of each picture in a file."""
    with naming(path, "read"):
        return radiance.starts(path) if reader_for(path) is radiance.read else [0]


def read(path: Path, settings: Settings, offset: int | None = None) -> Picture:
    """A picture, with the user's corrections of its tags. `offset` is one of several `starts`."""
    reader = reader_for(path) or (_read_with_ffmpeg if may_be_picture(path) else None)
    if reader is None:
        raise HdrvidError(f"{path}: not a picture; frames end in {', '.join(_READERS)}")
    if settings.layer is not None and reader is not exr.read:
        raise UsageError(f"{path}: only OpenEXR files have layers; leave out --layer")
    with naming(path, "read"):
        picture = with_warning_of_infinity(
            reader(path, settings) if offset is None else radiance.read(path, settings, offset)
        )
        picture = picture if reader in (raw.read, _read_with_ffmpeg) else decoded(picture, settings)
        check_size(*picture.size)
    picture = replace(picture, primaries=PRIMARIES[settings.primaries]) if settings.primaries else picture
    return through_lens(picture, settings.projection, settings.fov)
