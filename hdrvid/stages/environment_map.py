"""A panorama or fisheye, made ready to be looked at in any direction.

A pixel of the view is a quadratic B-spline of the texels around it. That keeps a lamp's energy within a few
percent wherever it falls, but only while a pixel covers about one texel or less. So there are levels, each
with half the texels a side, and a pixel takes the finest that will do. A panorama's texels crowd together
toward its poles; each row is blurred along itself until its detail is as wide as it is high.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from hdrvid.devices.backend import Backend, Image, fixed, floats, stage
from hdrvid.stages.filters import resample
from hdrvid.stages.rays import packed, rays, unpacked
from hdrvid.vision.gaze import Gaze
from hdrvid.vision.view import View

_SHARP, _COARSE = 1.0, 1.4
"""A level serves while a pixel covers up to `_SHARP` texels. By `_COARSE`, the next has replaced it."""
_LEVELS_AT_ONCE = 4
_POLE = 0.17


def _spline(distance: np.ndarray) -> np.ndarray:
    distance = np.abs(distance)
    return np.where(distance < 0.5, 0.75 - distance**2, np.maximum(1.5 - distance, 0) ** 2 / 2)


def turned(turn: np.ndarray, directions: np.ndarray) -> np.ndarray:
    return np.tensordot(turn.reshape(3, 3), directions[:3], 1)


@stage("stages/look.cl")
def pack_level(light: np.ndarray, widths: np.ndarray, wraps: bool) -> np.ndarray:
    _, height, width = light.shape
    texels = np.zeros((height, width + 2, 4), np.float32)
    for y, scale in enumerate(widths.tolist()):
        reach = max(int(1.5 * scale), 0)
        weights = _spline(np.arange(-reach, reach + 1) / scale) if reach else np.ones(1)
        line = light[:, y].take(
            np.arange(-1 - reach, width + 1 + reach), axis=1, mode="wrap" if wraps else "clip"
        )
        for plane, values in enumerate(line):
            blurred = (
                light[plane, y].mean() if scale < 0 else np.convolve(values, weights / weights.sum(), "valid")
            )
            texels[y, :, plane] = blurred
    return texels.reshape(1, height, -1)


def _read_level(level: np.ndarray, u: np.ndarray, v: np.ndarray, has_poles: bool) -> np.ndarray:
    texels = level[0].reshape(level.shape[1], -1, 4)
    height, width = len(texels), texels.shape[1] - 2
    from_pole = np.sqrt(((1 - np.minimum(np.abs(v), 1)) * height / 2) ** 2 + _POLE * has_poles)
    x, y = (u.clip(-1, 1) + 1) * width / 2, np.where(v < 0, from_pole, height - from_pole).clip(0, height)
    column, row = x.astype(int).clip(0, width - 1), y.astype(int).clip(0, height - 1)
    return sum(
        _spline(x - column - i - 0.5)
        * _spline(y - row - j - 0.5)
        * texels[(row + j).clip(0, height - 1), column + i + 1, :3].T
        for j in (-1, 0, 1)
        for i in (-1, 0, 1)
    )  # type: ignore[return-value]


@stage("stages/look.cl")
def look(
    view: np.ndarray,
    source: np.ndarray,
    turn: np.ndarray,
    gains: np.ndarray,
    footprint: float,
    has_poles: bool,
    count: int,
    *levels: np.ndarray,
) -> np.ndarray:
    pixels = rays(view, (int(view[7]), int(view[6])))
    u, v, stretch, held = unpacked(source).locate(turned(turn, pixels))
    covered = footprint * stretch * (pixels[2] if unpacked(view).projection == "perspective" else 1)
    left, total = 1.0 * (held & (pixels[3] > 0)), np.zeros((3, *u.shape))
    for n, level in enumerate(levels[:count]):
        share = left * (
            np.clip((_COARSE - covered / 2**n) / (_COARSE - _SHARP), 0, 1) if n + 1 < count else 1
        )
        used, left = share > 0, left - share
        total[:, used] += share[used] * _read_level(level, u[used], v[used], has_poles)
    return total * gains[:, None, None]


def _ring_areas(view: View, rows: int) -> np.ndarray:
    return np.diff(np.sin(np.linspace(-view.half_height, view.half_height, rows + 1) + view.shift[1]))


@lru_cache(maxsize=32)
def _fewer_rings(view: View, source: int, size: int) -> resample.Taps:
    """A tent that keeps each ring's energy, though their areas differ. Its sums are balanced in turn."""
    taps = resample.tent(source, size)
    rows = (taps.first[:size] + np.arange(len(taps.weights))[:, None]).clip(0, source - 1)
    flows, fine, coarse = (
        taps.weights[:, :size].astype(float),
        _ring_areas(view, source),
        _ring_areas(view, size),
    )
    for _ in range(60):
        flows *= (fine / np.bincount(rows.ravel(), flows.ravel(), source))[rows]
        flows *= coarse / flows.sum(axis=0)
    weights = np.pad(flows / coarse, ((0, 0), (0, len(taps.first) - size)))
    return replace(taps, weights=weights.astype(np.float32))


@lru_cache(maxsize=32)
def _row_blurs(view: View, width: int, height: int, density: float) -> np.ndarray:
    if view.projection != "panorama":
        return fixed(np.zeros(height, np.float32))
    circumferences = _ring_areas(view, height) * height / (2 * view.half_height)
    crowding = width / (2 * view.half_width * circumferences * density)
    widths = np.sqrt(np.maximum(crowding**2 - 1, 0)).clip(0, width)
    if view.has_poles:
        widths[[0, -1]] = -1
    return fixed(floats(widths))


class EnvironmentMap:
    """Each level is made when a view first needs it, and then serves every gaze."""

    def __init__(self, backend: Backend, light: Image, view: View) -> None:
        self.backend, self.view, self._lights = backend, view, [light]
        self.density = max(light.width / view.half_width, light.height / view.half_height) / 2
        """Texels per radian in the middle of the finest level."""
        self._last = max(int(math.log2(min(light.width, light.height) / 4)), 0)
        self._levels: dict[int, Image] = {}

    def _light(self, level: int) -> Image:
        backend, view = self.backend, self.view
        while len(self._lights) <= level:
            finer, density = self._lights[-1], self.density / 2 ** len(self._lights)
            width = min(max(round(2 * view.half_width * density), 1), finer.width)
            height = min(max(round(2 * view.half_height * density), 1), finer.height)
            is_panorama = view.projection == "panorama" and view.half_height < 1.5716
            rows = (
                _fewer_rings(view, finer.height, height)
                if is_panorama
                else resample.tent(finer.height, height)
            )
            columns = replace(resample.tent(finer.width, width), wraps=view.wraps)
            self._lights.append(resample.across(backend, resample.down(backend, finer, rows), columns))
        return self._lights[level]

    def _level(self, level: int) -> Image:
        if level not in self._levels:
            light = self._light(level)
            blurs = _row_blurs(self.view, light.width, light.height, self.density / 2**level)
            shape = (1, light.height, 4 * (light.width + 2))
            self._levels[level] = self.backend.run(pack_level, shape, light, blurs, self.view.wraps)
        return self._levels[level]

    def seen(self, view: View, width: int, height: int, gaze: Gaze, gains: np.ndarray) -> Image:
        """R, G and B times `gains`, in a perspective or an angular fisheye. What the picture lacks is 0."""
        footprint = self.density * 2 * max(view.half_width / width, view.half_height / height)
        corner = math.hypot(1, view.half_width, view.half_height) if view.projection == "perspective" else 1
        first, last = (
            min(max(math.ceil(math.log2(covered)), 0), self._last)
            for covered in (footprint / corner / _COARSE, footprint * self.view.most_stretch / _SHARP)
        )
        first = max(first, last - _LEVELS_AT_ONCE + 1)
        levels = [self._level(min(first + n, last)) for n in range(_LEVELS_AT_ONCE)]
        geometry = floats([*packed(view), width, height]), packed(self.view), floats(gaze.turn)
        choice = footprint / 2**first, self.view.has_poles, last - first + 1
        return self.backend.run(look, (3, height, width), *geometry, floats(gains), *choice, *levels)
