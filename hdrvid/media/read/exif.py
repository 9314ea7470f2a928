"""What a photograph's Exif data say of its light: the exposure, the lens and the colour space."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hdrvid.media.read.profiles import Profile
from hdrvid.stages.lens import FOCAL_LENGTH
from hdrvid.stages.picture import Picture
from hdrvid.vision.colour import PRIMARIES
from hdrvid.vision.exposure import Exposure
from hdrvid.vision.view import View

_EXIF, _INTEROP, _INTEROP_INDEX = 0x8769, 0xA005, 1
_TIME, _F_NUMBER, _ISO, _APEX_TIME, _APEX_APERTURE = 0x829A, 0x829D, 0x8827, 0x9201, 0x9202
_HIGH_ISOS = (0x8833, 0x8832, 0x8831)
"""These hold an ISO that does not fit in 16 bits."""
_MAKER_NOTE, _COLOUR_SPACE, _FOCAL_LENGTH_35MM, _BASELINE_EXPOSURE = 0x927C, 0xA001, 0xA405, 0xC62A
_SRGB = Profile("sRGB", PRIMARIES["bt709"], "srgb")
_ADOBE_RGB = Profile("Adobe RGB", PRIMARIES["adobe-rgb"], "gamma22")
_DIAGONAL = math.hypot(36, 24)
"""Of 35 mm film, by which equivalent focal lengths go (CIPA DCG-001)."""
_WIDEST_FRAME = 1.95
"""Chosen: a picture with a longer shape is a panorama or a crop, and its focal length misleads."""


def _number(value: Any) -> float:
    """NaN if a tag has none."""
    try:
        return float(value[0] if isinstance(value, tuple) else value)
    except (TypeError, ValueError, ArithmeticError, IndexError):
        return math.nan


def sound_exposure(iso: float, shutter: float, f: float) -> Exposure | None:
    """None if any value is missing, as the aperture of a manual lens is."""
    return Exposure(iso, shutter, f) if 0.1 < iso < 1e7 and 1e-7 < shutter < 1e5 and 0.1 < f < 1000 else None


def _exposure(tags: dict[int, Any]) -> Exposure | None:
    iso = _number(tags.get(_ISO))
    if not iso < 65535:
        iso = next((_number(tags[tag]) for tag in _HIGH_ISOS if tag in tags), math.nan)
    time, aperture = (min(max(_number(tags.get(tag)), -99), 99) for tag in (_APEX_TIME, _APEX_APERTURE))
    return sound_exposure(
        iso, _number(tags.get(_TIME, 2**-time)), _number(tags.get(_F_NUMBER, 2 ** (aperture / 2)))
    )


@dataclass(frozen=True)
class Exif:
    exposure: Exposure | None = None
    focal_length: float = math.nan
    """In mm, of the lens that would give the same view on 35 mm film."""
    profile: Profile | None = None
    maker_note: bytes = b""
    baseline_exposure: float = math.nan
    """The stops by which a DNG file is to be brightened."""
    is_there: bool = False

    @classmethod
    def _read(cls, load: Callable[[Any], object]) -> "Exif":
        """Damaged data count as none. Pillow raises nearly every kind of error on them."""
        from PIL import Image

        try:
            with warnings.catch_warnings(action="ignore"):
                load(data := Image.Exif())
                tags = {**data, **data.get_ifd(_EXIF)}
                is_adobe = _INTEROP in tags and data.get_ifd(_INTEROP).get(_INTEROP_INDEX) == "R03"
        except Exception:
            return cls()
        note = tags.get(_MAKER_NOTE)
        return cls(
            _exposure(tags),
            _number(tags.get(_FOCAL_LENGTH_35MM)),
            {1: _SRGB, 2: _ADOBE_RGB}.get(2 if is_adobe else tags.get(_COLOUR_SPACE, 0)),
            note if isinstance(note, bytes) else b"",
            _number(tags.get(_BASELINE_EXPOSURE)),
            _TIME in tags,
        )

    @classmethod
    def of(cls, data: bytes | None) -> "Exif":
        return cls._read(lambda own: own.load(data)) if data else cls()

    @classmethod
    def of_item(cls, data: bytes) -> "Exif":
        """As HEIF and JPEG XL store it, after the number of bytes that come before its header."""
        return cls.of(data[4 + int.from_bytes(data[:4]) :])

    @classmethod
    def of_tiff(cls, path: Path) -> "Exif":
        """Of a file that is laid out as a TIFF is, as most raw files are."""
        with path.open("rb") as file:
            return cls._read(lambda own: own.load_from_fp(file))

    def put_on(self, picture: Picture) -> Picture:
        picture, (width, height) = replace(picture, exposure=self.exposure), picture.size
        if not 1 < self.focal_length < 1e4 or max(width, height) > _WIDEST_FRAME * min(width, height):
            return picture
        unit = _DIAGONAL / 2 / self.focal_length / math.hypot(width, height)
        return replace(
            picture, view=View("perspective", unit * width, unit * height), view_origin=FOCAL_LENGTH
        )
