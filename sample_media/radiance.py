"""Running the programs of Radiance that `pyradiance` ships. Lengths are in metres, and z is up."""

import math
import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

EFFICACY = 179
"""The cd/m² of one unit of Radiance's radiance."""

Span = tuple[float, float]
_names = count()


def box(material: str, x: Span, y: Span, z: Span) -> str:
    corners = np.array(np.meshgrid(x, y, z, indexing="ij")).reshape(3, 8).T
    faces = ((0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3))
    return "".join(
        f"{material} polygon p{next(_names)} 0 0 12 {' '.join(map(str, corners[list(face)].ravel()))}\n"
        for face in faces
    )


def ball(material: str, x: float, y: float, z: float, radius: float) -> str:
    return f"{material} sphere s{next(_names)} 0 0 4 {x} {y} {z} {radius}\n"


def rod(material: str, start: tuple[float, ...], end: tuple[float, ...], radius: float) -> str:
    return f"{material} cylinder c{next(_names)} 0 0 7 {' '.join(map(str, (*start, *end)))} {radius}\n"


def run(folder: str, command: str, data: bytes = b"") -> bytes:
    import pyradiance  # late, since the other samples do without it

    home, (tool, *arguments) = Path(pyradiance.__file__).parent, command.split()
    env = {**os.environ, "RAYPATH": f".{os.pathsep}{home / 'lib'}"}
    return subprocess.check_output([home / "bin" / tool, *arguments], input=data, cwd=folder, env=env)


def trace(folder: str, options: str, rays: np.ndarray) -> np.ndarray:
    """What `rtrace` gives for each ray, which is an origin and a direction."""
    command = f"rtrace -h -fff -w -n {os.cpu_count()} -dj 0 {options}"
    values = np.frombuffer(run(folder, command, rays.astype(np.float32).tobytes()), np.float32)
    return values.reshape(*rays.shape[:-1], -1)


@contextmanager
def compiled(scene: str, functions: str = "") -> Iterator[str]:
    """A folder that holds the scene as scene.oct, and its functions as scene.cal."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scene.cal").write_text(functions)
        Path(folder, "scene.oct").write_bytes(run(folder, "oconv -f -", scene.encode()))
        yield folder


class Pinhole(NamedTuple):
    """A camera that looks along y."""

    eye: tuple[float, float, float]
    size: tuple[int, int]
    fov: float
    """Degrees across."""
    down: float
    """Degrees below the horizon."""

    @property
    def _axes(self) -> np.ndarray:
        """Right, down and ahead. The last is as long as the focal length in pixels."""
        sin, cos = math.sin(math.radians(self.down)), math.cos(math.radians(self.down))
        focal = self.size[0] / 2 / math.tan(math.radians(self.fov) / 2)
        return np.array([[1, 0, 0], [0, -sin, -cos], [0, focal * cos, -focal * sin]])

    def rays(self, samples: int = 1) -> np.ndarray:
        """So many along each side of a pixel, shaped (rows, columns, 6)."""
        x, y = np.meshgrid(*((np.arange(side * samples) + 0.5) / samples - side / 2 for side in self.size))
        toward = np.stack([x, y, np.ones_like(x)], axis=-1) @ self._axes
        toward /= np.linalg.norm(toward, axis=-1, keepdims=True)
        return np.concatenate([np.broadcast_to(self.eye, toward.shape), toward], axis=-1)

    def pixel(self, point: tuple[float, float, float]) -> tuple[float, float]:
        x, y, ahead = np.linalg.solve(self._axes.T, np.subtract(point, self.eye))
        return float(x / ahead + self.size[0] / 2), float(y / ahead + self.size[1] / 2)

    def filtered(self, values: np.ndarray) -> np.ndarray:
        """The mean of each pixel's rays."""
        width, height = self.size
        return values.reshape(height, len(values) // height, width, -1, values.shape[2]).mean(axis=(1, 3))

    def depth(self, folder: str) -> np.ndarray:
        """Metres along the axis, and 1e10 where there is nothing, as in Blender's pass."""
        rays, ahead = self.rays(), self._axes[2] / np.linalg.norm(self._axes[2])
        length = trace(folder, "-oL scene.oct", rays)[..., 0]
        return np.where(length < 1e9, length * (rays[..., 3:] @ ahead), 1e10).astype(np.float32)
