"""The values of `--exposure` and `--spot`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hdrvid.operators.parameters import Kind, number
from hdrvid.settings.values import BOX
from hdrvid.vision.exposure import Exposure

EXIF = "exif"
EXPOSURE_KEYS = {
    "iso": number(0.1, 1e7),
    "shutter": number(1e-7, 1e5),
    "f": number(0.1, 1000),
    "nd": number(0, 40),
}


@dataclass(frozen=True)
class Spot:
    """A luminance meter's reading of a box in the upright input's stored pixels."""

    box: tuple[float, ...]
    luminance: float
    frame: int | None = None

    def __str__(self) -> str:
        place = ",".join(f"{each:.9g}" for each in self.box)
        return f"{place}={self.luminance:.9g}" + f"@{self.frame}" * (self.frame is not None)


def _quotient(value: Any) -> Any:
    above, slash, below = str(value).partition("/")
    return float(above) / float(below) if slash else value


def _parse_exposure(value: Any) -> Exposure | str:
    if isinstance(value, Exposure):
        return value
    if isinstance(value, str) and value.strip().lower() == EXIF:
        return EXIF
    if not isinstance(value, str | Mapping):
        raise ValueError
    pairs = [part.split("=") for part in value.split(",")] if isinstance(value, str) else list(value.items())
    given = {str(key).strip().lower(): own for key, own in pairs}
    if len(given) < len(pairs) or given.keys() - EXPOSURE_KEYS.keys():
        raise ValueError
    return Exposure(**{key: EXPOSURE_KEYS[key].parse(_quotient(own)) for key, own in given.items()})


def _parse_spot(value: Any) -> Spot:
    if isinstance(value, Spot):
        return value
    if not (match := re.fullmatch(r"([^=]+)=([^@]+)(?:@\s*(-?\d{1,15})\s*)?", value)):
        raise ValueError
    return Spot(BOX.parse(match[1]), number(1e-7, 1e9).parse(match[2]), int(match[3]) if match[3] else None)


EXPOSURE = Kind(
    _parse_exposure, f"as in iso=6400,shutter=1/50,f=2, perhaps with nd=STOPS; or {EXIF}", "SETTINGS"
)
SPOT = Kind(
    _parse_spot, "a box and its cd/m², as in 40,300,20,20=1.5, perhaps with @FRAME", "X,Y,W,H=L[@FRAME]"
)
