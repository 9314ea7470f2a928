"""A very small ray caster: a level camera that looks along z, with planes, cut-outs and a depth buffer.

Lengths are in metres, x is to the right and y is up. Colours are linear Rec. 709 in cd/m².
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw

FOV = 40.0
"""Degrees across, which is what hdrvid assumes."""

Shader = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""From the x, y and z of n points to their light, shaped (n, 3)."""

_LATTICE = np.random.default_rng(2004).random((256, 256), np.float32)


def noise(u: np.ndarray, v: np.ndarray, octaves: int = 3) -> np.ndarray:
    """Smooth noise around 0.5, with features about one unit across and smaller."""
    total = np.zeros(np.broadcast(u, v).shape, np.float32)
    for octave in range(octaves):
        (i, s), (j, t) = (np.divmod(axis * 2.1**octave + 17 * octave, 1) for axis in (u, v))
        s, t = s * s * (3 - 2 * s), t * t * (3 - 2 * t)
        corners = [
            _LATTICE[(i.astype(int) + a) & 255, (j.astype(int) + b) & 255] for a in (0, 1) for b in (0, 1)
        ]
        total += (
            (corners[0] * (1 - t) + corners[1] * t) * (1 - s)
            + (corners[2] * (1 - t) + corners[3] * t) * s
            - 0.5
        ) / 1.7**octave
    return 0.5 + total * 0.7


def tint(level: ArrayLike, colour: ArrayLike) -> np.ndarray:
    return np.multiply.outer(level, np.asarray(colour, np.float32))


def cut_out(width: float, height: float, paint: Callable[[ImageDraw.ImageDraw], object]) -> np.ndarray:
    """Reflectance and opacity of a flat figure, painted at 100 pixels a metre in display colours."""
    image = Image.new("RGBA", (round(100 * width), round(100 * height)))
    paint(ImageDraw.Draw(image))
    return (np.asarray(image) / np.float32(255)) ** 2.2


class Camera:
    def __init__(self, width: int, height: int, x: float, y: float, z: float) -> None:
        self.x, self.y, self.z = x, y, z
        self._step = 2 * math.tan(math.radians(FOV) / 2) / width
        self._centre = width / 2, height * 0.56
        across = (np.arange(width, dtype=np.float32) + 0.5 - self._centre[0]) * self._step
        up = (self._centre[1] - 0.499 - np.arange(height, dtype=np.float32)) * self._step
        self.dx, self.dy = np.meshgrid(across, up)
        self._depth = np.full((height, width), np.inf, np.float32)
        self._owner = np.zeros((height, width), np.int8)
        self._shaders: list[Shader] = []

    def at(self, depth: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where each ray is, this far ahead."""
        depth = np.broadcast_to(depth, self.dx.shape)
        return self.x + self.dx * depth, self.y + self.dy * depth, self.z + depth

    def depth_of_tube(self, axis: float, radius: float) -> np.ndarray:
        """How far ahead each ray leaves a tube along z, whose axis is on the ground at this x; else NaN."""
        x = self.x - axis
        a, b = self.dx**2 + self.dy**2, x * self.dx + self.y * self.dy
        with np.errstate(invalid="ignore"):
            return (np.sqrt(b**2 - a * (x**2 + self.y**2 - radius**2)) - b) / a

    def add(self, depth: np.ndarray | float, present: np.ndarray | bool, shader: Shader) -> None:
        """A surface that each ray meets this far ahead, if it is `present` there."""
        nearer = present & (depth > 0) & (depth < self._depth)
        self._depth = np.where(nearer, depth, self._depth).astype(np.float32)
        self._owner[nearer] = len(self._shaders)
        self._shaders.append(shader)

    def shade(self) -> None:
        """Light the surfaces. Cut-outs and lamps come after."""
        self.light = np.zeros((*self._depth.shape, 3), np.float32)
        points = self.at(self._depth)
        for index, shader in enumerate(self._shaders):
            seen = self._owner == index
            self.light[seen] = shader(*(axis[seen] for axis in points))

    def _window(self, x: float, y: float, z: float, width: float, height: float) -> tuple[slice, slice]:
        """The pixels of an upright rectangle, given the middle of its lower side."""
        per_metre = 1 / (self._step * (z - self.z))
        left, bottom = (
            self._centre[0] + (x - width / 2 - self.x) * per_metre,
            self._centre[1] - (y - self.y) * per_metre,
        )
        spans = (bottom - height * per_metre, bottom), (left, left + width * per_metre)
        rows, columns = (slice(max(math.floor(a), 0), max(math.ceil(b), 0)) for a, b in spans)
        return rows, columns

    def stand(
        self, figure: np.ndarray, x: float, y: float, z: float, white: ArrayLike, scale: float = 1
    ) -> None:
        """A cut-out, lit so that white has the light `white`."""
        if z - self.z < 0.5:
            return
        rows, columns, depth = len(figure), figure.shape[1], z - self.z
        window = self._window(x, y, z, columns / 100 * scale, rows / 100 * scale)
        u = (self.x + self.dx[window] * depth - x) * 100 / scale + columns / 2
        v = rows - (self.y + self.dy[window] * depth - y) * 100 / scale
        texels = figure[v.astype(int).clip(0, rows - 1), u.astype(int).clip(0, columns - 1)]
        seen = (
            (texels[..., 3] > 0.5)
            & (u >= 0)
            & (u < columns)
            & (v >= 0)
            & (v < rows)
            & (depth < self._depth[window])
        )
        self.light[window][seen] = texels[seen][:, :3] * white
        self._depth[window][seen] = depth

    def lamp(self, x: float, y: float, z: float, radius: float, light: ArrayLike) -> None:
        """A round lamp. Its edge is soft, so that it does not twinkle as it crosses pixels."""
        depth = z - self.z
        if depth < 0.5:
            return
        spread = math.hypot(radius, self._step * depth)
        window = self._window(x, y - 2 * spread, z, 4 * spread, 4 * spread)
        apart = np.hypot(self.x + self.dx[window] * depth - x, self.y + self.dy[window] * depth - y) / spread
        share = np.clip(2.5 - 2 * apart, 0, 1) * (depth < self._depth[window] + 0.5)
        self.light[window] += tint(share * (radius / spread) ** 2, light)
