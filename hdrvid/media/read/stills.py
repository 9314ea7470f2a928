"""Reading one picture file, whatever its format."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from hdrvid.errors import HdrvidError, UnreadableError, UsageError, naming
from hdrvid.media.read import profiles
from hdrvid.media.read.colour_spaces import colour_space
from hdrvid.media.read.outliers import with_warning_of_infinity
from hdrvid.media.read.pictures import exr, npy, pfm, radiance, tiff
from hdrvid.media.read.source import check_size
from hdrvid.settings import Settings
from hdrvid.stages.lens import through_lens
from hdrvid.stages.linearise import as_float32
from hdrvid.stages.linearise.codes import top_of
from hdrvid.stages.picture import Picture
from hdrvid.vision.colour import PRIMARIES
from hdrvid.vision.transfer import SCALES, SDR_GAMMAS, sdr_to_linear

Reader = Callable[[Path, Settings], Picture]


def _read_with_ffmpeg(path: Path, settings: Settings) -> Picture:
    from hdrvid.media.read.video import Video

    of_colour = ("transfer", "primaries", "colorspace", "ocio", "range")
    picture = Video.open(path, Settings(**{name: getattr(settings, name) for name in of_colour})).first
    return replace(picture, bars=(0, 0))  # one picture is too little to tell bars from a dark scene


def _read_tiff(path: Path, settings: Settings) -> Picture:
    floats = tiff.read_floats(path)
    if not floats:
        return _read_with_ffmpeg(path, settings)
    picture, profile = floats[0], floats[1] and profiles.parse_profile(floats[1])
    if not profile:
        return picture
    is_known = bool(profile.transfer or settings.transfer or settings.colorspace)
    return replace(
        picture,
        primaries=profile.primaries or picture.primaries,
        transfer=profile.transfer or "linear",
        warnings=() if is_known else (profiles.not_honoured(profile),),
    )


_READERS: dict[str, Reader] = {
    ".exr": exr.read,
    **dict.fromkeys((".hdr", ".pic", ".rgbe", ".xyze", ".unf", ".hsr"), radiance.read),
    ".pfm": pfm.read,
}
HDR_ENDINGS = tuple(_READERS)
"""The files that count as frames in a folder. Others there are likely to be previews."""
OTHER_ENDINGS = ((".tif", ".tiff"), (".npy",))
"""Further kinds of frame. Each counts in a folder that has none of the earlier kinds."""

_READERS |= {".npy": npy.read, ".tif": _read_tiff, ".tiff": _read_tiff}
_READERS |= dict.fromkeys((".png", ".dpx", ".jpg", ".jpeg"), _read_with_ffmpeg)
PICTURES_OR_CLIPS = (".avif", ".heic", ".heif", ".hif", ".webp")
SIGNATURES: dict[bytes, Reader] = {
    exr.MAGIC: exr.read,
    npy.MAGIC: npy.read,
    **dict.fromkeys(tiff.MAGICS, _read_tiff),
    b"#?": radiance.read,
    b"PF\n": pfm.read,
    b"Pf\n": pfm.read,
}


def reader_for(path: Path) -> Reader | None:
    """The reader for a file, by its first bytes or else by its ending. It is None if it is no picture."""
    with naming(path, "read"), path.open("rb") as file:
        start = file.read(8)
    if not start:
        raise HdrvidError(f"{path}: the file is empty")
    known = (reader for signature, reader in SIGNATURES.items() if start.startswith(signature))
    return next(known, _READERS.get(path.suffix.lower()))


def _from_signal(picture: Picture, transfer: str) -> Picture:
    """Decode a picture of floats that holds a video signal and not linear light."""
    if picture.layout != "floats":
        raise UnreadableError("a Radiance picture is always linear; leave out --transfer")
    signals, (scale, calibration) = map(as_float32, picture.planes), SCALES[transfer]
    if transfer in SDR_GAMMAS:
        with np.errstate(all="ignore"):  # bad values are repaired later
            planes = tuple(np.copysign(sdr_to_linear(np.abs(signal), transfer), signal) for signal in signals)
        linear = replace(picture, planes=planes, transfer=transfer)
        return linear if picture.is_calibrated else replace(linear, scale=scale, calibration=calibration)
    top = top_of(transfer, is_limited=True)
    codes = (np.nan_to_num(signal).clip(0, top) * (65535 / top) + 0.5 for signal in signals)
    return replace(
        picture,
        layout="codes",
        planes=tuple(plane.astype(np.uint16) for plane in codes),
        to_signal=(*np.eye(3).ravel() * top / 65535, 0, 0, 0),
        top=top,
        transfer=transfer,
        scale=scale,
        calibration=calibration,
        is_calibrated=transfer == "pq",
    )


def read(path: Path, settings: Settings) -> Picture:
    """A picture, with the user's corrections of its tags."""
    reader = reader_for(path) or (_read_with_ffmpeg if path.suffix.lower() in PICTURES_OR_CLIPS else None)
    if reader is None:
        raise HdrvidError(f"{path}: not a picture; frames end in {', '.join(_READERS)}")
    if settings.layer is not None and reader is not exr.read:
        raise UsageError(f"{path}: only OpenEXR files have layers; leave out --layer")
    with naming(path, "read"):
        picture = with_warning_of_infinity(reader(path, settings))
        if picture.transfer in SCALES and picture.layout != "codes" and settings.colorspace:
            picture = colour_space(settings.colorspace, settings.ocio).applied(picture)
        elif picture.transfer in SCALES and picture.layout != "codes":
            transfer, picture = settings.transfer or picture.transfer, replace(picture, transfer="linear")
            picture = picture if transfer == "linear" else _from_signal(picture, transfer)
        check_size(*picture.size)
    picture = replace(picture, primaries=PRIMARIES[settings.primaries]) if settings.primaries else picture
    return through_lens(picture, settings.projection, settings.fov)
