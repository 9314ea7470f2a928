"""From a frame as it is stored to linear Rec. 709 in cd/m²: the references of `cl/stages/light.h`."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hdrvid.devices.backend import Backend, LightInput, Planes, Prologue, fixed, floats
from hdrvid.stages.filters import resample
from hdrvid.stages.linearise import codes
from hdrvid.stages.picture import Orientation, Picture
from hdrvid.stages.reduce import WithFours, block_sums
from hdrvid.vision.colour import Primaries, to_working, weigh

_LAYOUTS = ("floats", "rgbe", "codes")

BRIGHTEST = 1e12
"""A stored value beyond this is a fault, and light is held to it. The sun's disc is about 1.6e9 cd/m²."""

_REPAIR_REACH = 32
_UPRIGHT = Orientation()


class Mending(NamedTuple):
    level: float
    """The value from which a channel is clipped, as `clipping.clip_level` gives it."""
    luminance: float
    """The cd/m² that clipped pixels are given."""


def _transform(rgb: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return np.stack([weigh(rgb, row) for row in matrix.reshape(3, 3)])


def _light(rgb: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    rgb, ceiling = _transform(rgb, numbers[:9]), numbers[9]
    rgb = np.clip(rgb, np.where(weigh(rgb) > 0, np.float32(-BRIGHTEST), np.float32(0)), BRIGHTEST)
    return rgb * (ceiling / np.maximum(weigh(rgb), ceiling)) if ceiling else rgb


def _mended(stored: np.ndarray, own: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    is_clipped, level = stored.max(axis=0) >= numbers[10], weigh(_light(own, numbers))
    gain = np.divide(numbers[11], level, out=np.ones_like(level), where=is_clipped & (level > 0))
    return own * np.maximum(gain, 1)


def _repair(plane: np.ndarray) -> np.ndarray:
    """Replace NaN, infinity and absurd values by the nearest sound value in their row, else by 0."""
    sound = np.abs(plane) < BRIGHTEST
    rows, columns = np.nonzero(~sound)
    result = np.where(sound, plane, 0)
    for step in (sign * distance for distance in range(1, _REPAIR_REACH + 1) for sign in (-1, 1)):
        if not len(rows):
            break
        beside = np.clip(columns + step, 0, plane.shape[1] - 1)
        found = sound[rows, beside]
        result[rows[found], columns[found]] = plane[rows[found], beside[found]]
        rows, columns = rows[~found], columns[~found]
    return result


def as_float32(values: np.ndarray) -> np.ndarray:
    """As 32-bit floats. In a half, +inf is a lamp that overflowed, and counts as the most that fits."""
    with np.errstate(over="ignore", invalid="ignore"):  # such values are repaired later
        wide = values.astype(np.float32, order="C", copy=False)
        is_half = values.dtype.kind == "f" and values.itemsize == 2
        return np.minimum(wide, np.finfo(np.float16).max, out=wide) if is_half else wide


def _from_floats(planes: Planes) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # signalling NaNs
        return np.stack([_repair(as_float32(plane)) for plane in planes])


def _from_rgbe(planes: Planes) -> np.ndarray:
    stored, exponents = np.stack(planes[:3]), planes[3]
    mantissas = np.where((stored > 0) & (exponents > 9), stored + np.float32(0.5), 0)
    return np.ldexp(mantissas, np.minimum(exponents.astype(np.int32) - 136, 32))


@lru_cache(maxsize=64)
def _numbers(
    primaries: Primaries,
    gains: tuple[float, ...],
    scale: float,
    limits: tuple[float, float, float],
    coding: tuple | None,
) -> np.ndarray:
    """The kernel's constants, as `cl/stages/light.h` lays them out.

    `limits` are those from `CEILING` to `MENDED`, and `coding` is passed to `codes.numbers`.
    """
    # Held where no product with a stored value overflows a float.
    matrix = np.clip(to_working(primaries) * gains * scale, -1e25, 1e25)
    if not coding:
        return fixed(floats([*matrix.ravel(), *limits]))
    is_positive = weigh(matrix).min() > 0 and codes.to_linear(0, coding[0]) >= 0
    is_bounded = (
        is_positive and 4 * np.abs(matrix).sum() * codes.peak(coding[0]) < BRIGHTEST and not any(limits)
    )
    return fixed(floats(np.concatenate([matrix.ravel(), limits, [is_bounded], codes.numbers(*coding)])))


class DevicePicture:
    """A picture without its bars, on a device. It is put there once, in whatever light it is then seen."""

    def __init__(self, backend: Backend, picture: Picture) -> None:
        self.backend, self.picture, self._planes = backend, picture, list(picture.planes)
        for index, plane in enumerate(picture.planes if any(picture.bars) else ()):
            y, x = (
                bar >> (index and half) for bar, half in zip(picture.bars[::-1], picture.halved, strict=True)
            )
            self._planes[index] = plane[y : plane.shape[0] - y, x : plane.shape[1] - x]
        self._placed = [backend.place(plane) for plane in self._planes]

    def stored(self) -> np.ndarray:
        """R, G and B as the file has them: linear values, or signals if it has codes."""
        planes, picture = tuple(self._planes), self.picture
        if picture.layout == "codes":
            return codes.signals(planes, picture)
        return _from_rgbe(planes) if picture.layout == "rgbe" else _from_floats(planes)

    def _decoded(self, numbers: np.ndarray, mending: Mending | None) -> np.ndarray:
        stored = self.stored()
        own = codes.linear(stored, self.picture) if self.picture.layout == "codes" else stored
        return _mended(stored, own, numbers) if mending else own

    def prologue(self, scale: float, ceiling: float = 0.0, mending: Mending | None = None) -> Prologue:
        picture, planes, (height, width) = self.picture, tuple(self._planes), self._planes[0].shape
        coding = (
            (picture.curve or picture.transfer, picture.top, picture.to_signal, picture.siting[1])
            if picture.layout == "codes"
            else None
        )
        build = {"LAYOUT": _LAYOUTS.index(picture.layout) + 1, "STORED_BITS": 8 * planes[0].itemsize}
        limits = ceiling, 0.0, 0.0
        if mending:
            build["MENDS"], limits = 1, (ceiling, mending.level, min(mending.luminance, ceiling or BRIGHTEST))
        numbers = _numbers(picture.primaries, picture.gains, scale, limits, coding)

        build |= codes.build_options(picture) if coding else {}
        placed = (self._placed * 2)[:4]
        whole = (
            (3, height, width),
            (*placed, width, height, numbers),
            build,
            lambda: _light(self._decoded(numbers, mending), numbers),
        )
        if not (coding and all(picture.halved)) or width % 2 or height % 2 or ceiling or mending:
            return Prologue(*whole)
        fours = Prologue(
            (3, height // 2, width // 2),
            (*placed, width // 2, height // 2, numbers),
            build | {"BY_FOURS": 1},
            lambda: _light(codes.sums_of_four(planes, picture), numbers),
        )
        return WithFours(*whole, fours)

    def light(
        self, scale: float, width: int, height: int, ceiling: float = 0.0, mending: Mending | None = None
    ) -> LightInput:
        """The light at `scale` cd/m² per unit, upright and at this size. It is an image only if it must be.

        A `ceiling` above 0 is the most luminance that a stored pixel may have.
        """
        backend, turn = self.backend, self.picture.orientation
        prologue = self.prologue(scale, ceiling and min(max(ceiling, 1e-30), BRIGHTEST), mending)
        size = (height, width) if turn.swap else (width, height)
        # A mended light is made an image, or every kernel would be built anew for it.
        if turn == _UPRIGHT and (prologue.width, prologue.height) == size and not mending:
            return prologue
        light = block_sums(backend, prologue, 1)
        if (light.width, light.height) != size:
            light = resample.resize(backend, light, *size, resample.tent)
        if turn != _UPRIGHT:
            light = backend.run(
                resample.reorient, (3, height, width), light, turn.swap, turn.flip_x, turn.flip_y
            )
        return light

    def are_clipped(self, level: float) -> np.ndarray:
        """Which of the stored pixels `Mending` would act on. It is worked out on the host."""
        return self.stored().max(axis=0) >= level
