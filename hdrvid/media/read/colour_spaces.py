"""Log curves and camera gamuts, as OpenColorIO defines them. That library is imported late.

It takes a tenth of a second for a frame. So a space that is one curve and then a matrix, as nearly all are,
is baked into those two for the kernels. Any other is left to the library.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from hdrvid.errors import HdrvidError, UnreadableError, UsageError, needs_extra, suggest
from hdrvid.stages.linearise import as_float32, clipping, codes
from hdrvid.stages.picture import Picture
from hdrvid.vision.colour import PRIMARIES, Primaries, from_working_matrix, spans_colours
from hdrvid.vision.transfer import SCALES

SHORT_NAMES = {
    "slog3": "S-Log3 S-Gamut3.Cine",
    "vlog": "V-Log V-Gamut",
    "apple-log": "Apple Log",
    "logc3": "ARRI LogC3 (EI800)",
    "logc4": "ARRI LogC4",
    "dlog": "D-Log D-Gamut",
    "clog3": "CanonLog3 CinemaGamut D55",
}
_STUDIO, _WORKING = "ocio://studio-config-latest", "lin_rec709_scene"


def is_installed() -> bool:
    return find_spec("PyOpenColorIO") is not None


@contextmanager
def _library(config: str | None) -> Iterator[Any]:
    if not is_installed():
        raise UnreadableError(needs_extra("a log curve or a camera's colour space", "camera"))
    import PyOpenColorIO

    try:
        yield PyOpenColorIO
    except (PyOpenColorIO.Exception, PyOpenColorIO.ExceptionMissingFile, UnicodeError, TypeError) as error:
        cause = " ".join(str(error).split())
        raise HdrvidError(
            f"{config or 'the studio config'}: OpenColorIO cannot use it: {cause:.300}"
        ) from error


@lru_cache(maxsize=4)
def _spaces(config: str | None) -> tuple[Any, list[Any]]:
    """A config, and those of its colour spaces that are of light."""
    with _library(config) as ocio:
        loaded = ocio.Config.CreateFromFile(config or _STUDIO)
        every = loaded.getColorSpaces(ocio.SEARCH_REFERENCE_SPACE_ALL, ocio.COLORSPACE_ALL)
        return loaded, [space for space in every if not space.isData()]


def _names(space: Any) -> list[str]:
    short = [name for name, full in SHORT_NAMES.items() if full == space.getName()]
    return list(filter(None, [space.getName(), *short, space.getInteropID(), *space.getAliases()]))


def listed(config: str | None) -> list[dict[str, Any]]:
    return [
        {
            "name": space.getName(),
            "short_name": next((name for name in _names(space) if name in SHORT_NAMES), None),
            "interop_id": space.getInteropID() or None,
            "encoding": space.getEncoding() or None,
        }
        for space in _spaces(config)[1]
    ]


@lru_cache(maxsize=16)
def _find(name: str, config: str | None) -> tuple[str | None, str] | None:
    """The config that has this name, alias or ID, and the space's own name. The user's config comes first."""
    for own in dict.fromkeys([config, None]):
        for space in _spaces(own)[1]:
            if name.strip().lower() in map(str.lower, _names(space)):
                return own, space.getName()
    return None


def is_known(name: str, config: str | None) -> bool:
    return _find(name, config) is not None


def _through(processor: Any, rgb: np.ndarray) -> np.ndarray:
    """Values whose last axis is R, G, B, in the working space."""
    own = np.array(rgb, np.float32, order="C")
    processor.applyRGB(own)
    return own


class _Baked(NamedTuple):
    primaries: Primaries
    gains: tuple[float, ...]
    is_linear: bool


@dataclass(frozen=True, eq=False)
class ColourSpace:
    name: str
    processor: Any
    baked: _Baked | None

    def __call__(self, signal: np.ndarray) -> np.ndarray:
        """The linear value of a grey."""
        return _through(self.processor, np.repeat(signal[..., None], 3, -1))[..., 1].astype(float)

    def _as_light(self, picture: Picture, signals: np.ndarray) -> Picture:
        rgb = _through(self.processor, np.moveaxis(signals, 0, -1))
        planes = tuple(np.ascontiguousarray(np.moveaxis(rgb, -1, 0)))
        return replace(picture, layout="floats", planes=planes, primaries=PRIMARIES["bt709"], gains=(1, 1, 1))

    def applied(self, picture: Picture) -> Picture:
        """The picture with its codes or floats taken as this space's signals."""
        if picture.layout == "rgbe":
            raise UnreadableError("a Radiance picture is always linear; leave out --colorspace")
        own, is_floats = replace(picture, transfer=self.name), picture.layout == "floats"
        if not (is_floats and picture.is_calibrated):
            scale, calibration = SCALES["linear"]
            own = replace(own, scale=scale, calibration=calibration, is_calibrated=False)
        if self.baked and (self.baked.is_linear or not is_floats):
            curve = None if is_floats else self
            return replace(own, primaries=self.baked.primaries, gains=self.baked.gains, curve=curve)
        if is_floats:
            return self._as_light(own, np.stack([as_float32(plane) for plane in picture.planes]))
        level = clipping.clip_level(replace(picture, curve=self), None) or 1.0
        own = replace(own, clip_level=float(self(np.array(level * picture.top))))
        return self._as_light(own, picture.top * codes.signals(picture.planes, picture))


def _baked(processor: Any) -> _Baked | None:
    """Fit a matrix that follows the curve of the greys, and keep it only if it gives every trial colour."""
    signals = np.random.default_rng(0).uniform(0, 1, (2000, 3)) * np.linspace(0.1, 1, 2000)[:, None]
    own = _through(processor, np.repeat(signals[..., None], 3, -1))[..., 1].astype(float)
    wanted = _through(processor, signals).astype(float)
    sizes = np.abs(own).max(axis=1, keepdims=True) + 1e-3
    if not np.isfinite([own, wanted]).all():
        return None
    matrix = np.linalg.lstsq(own / sizes, wanted / sizes)[0].T
    if np.abs((own @ matrix.T - wanted) / sizes).max() > 1e-3 or np.linalg.cond(matrix) > 1e3:
        return None
    primaries, gains = from_working_matrix(matrix)
    return _Baked(primaries, gains, np.allclose(own, signals, 1e-4)) if spans_colours(primaries) else None


@lru_cache(maxsize=16)
def colour_space(name: str, config: str | None) -> ColourSpace:
    if not (found := _find(name, config)):
        known = {
            each.lower(): each for own in {config, None} for s in _spaces(own)[1] for each in _names(s)[:2]
        }
        hint = suggest(name, known)
        raise UsageError(
            f"there is no colour space {name!r:.80}: "
            + (hint if hint.endswith("?") else "'hdrvid list colorspaces' shows them")
        )
    with _library(found[0]) as ocio:
        whole = ocio.Config.GetProcessorToBuiltinColorSpace(_spaces(found[0])[0], found[1], _WORKING)
        # By default its powers and logarithms are only rough.
        processor = whole.getOptimizedCPUProcessor(ocio.OPTIMIZATION_LOSSLESS)
        return ColourSpace(found[1], processor, _baked(processor))
