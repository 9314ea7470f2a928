"""The room as a calibrated panorama, traced by Radiance under a CIE clear sky. Its middle looks south.

Direct light is traced for each pixel. Light that has bounced is traced at scattered points, and smoothed
between them, since Radiance's own cache of it needs far longer to be free of blotches.
"""

import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from sample_media import room
from sample_media.radiance import EFFICACY, run, trace

_EYE = (0.0, 0.0, 1.45)
_POINTS, _CELL, _SMOOTHING = 4000, 0.1, 0.33
_OUTDOORS = (6.0, 7.5, 9.0)
"""Chosen: the light from the sky and the ground on things in the garden, as Radiance's ambient value."""


def _facing(normals: np.ndarray) -> np.ndarray:
    """The nearest of six directions."""
    return np.concatenate([normals, -normals], axis=1).argmax(axis=1)


def _smoothed(values: np.ndarray, known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """From some points to others, among those that face the same way. Each has a place and a normal."""
    low, high = np.array(room.BOUNDS) + np.array([[-_CELL], [_CELL]])
    axes = [np.arange(a, b + _CELL, _CELL) for a, b in zip(low, high, strict=True)]
    grids = np.zeros((6, *map(len, axes), 3), np.float32)
    for side, grid in enumerate(grids):
        own = _facing(known[:, 3:]) == side
        x, y, z = (
            np.exp(-(((axis[:, None] - at) / _SMOOTHING) ** 2) / 2) + 1e-9
            for axis, at in zip(axes, known[own].T, strict=False)
        )
        sums = np.einsum(
            "xn,yn,znc->xyzc", x, y, z[..., None] * np.c_[values[own], np.ones(own.sum())], optimize=True
        )
        grid[...] = sums[..., :3] / sums[..., 3:]
    cells, shares = np.divmod((wanted[:, :3] - low) / _CELL, 1)
    result, sides = np.zeros((len(wanted), 3)), _facing(wanted[:, 3:])
    for corner in product((0, 1), repeat=3):
        weights = np.where(corner, shares, 1 - shares).prod(axis=1, keepdims=True)
        result += weights * grids[sides, *(cells + corner).astype(int).T]
    return result


def panorama(width: int) -> np.ndarray:
    """Linear RGB in cd/m², shaped (width / 2, width, 3)."""
    steps = np.radians((np.arange(width) + 0.5) * 360 / width)
    yaw, pitch = np.meshgrid(steps - np.pi, np.pi / 2 - steps[: width // 2])
    toward = -np.sin(yaw) * np.cos(pitch), -np.cos(yaw) * np.cos(pitch), np.sin(pitch)
    rays = np.stack(np.broadcast_arrays(*_EYE, *toward), axis=-1).reshape(-1, 6)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scene.cal").write_text(room.PATTERNS)
        surfaces, sky = (
            room.surfaces().encode(),
            run(folder, "gensky -ang 33 28 +s") + room.daylight().encode(),
        )
        Path(folder, "unlit.oct").write_bytes(run(folder, "oconv -f -", surfaces))
        Path(folder, "lit.oct").write_bytes(run(folder, "oconv -f -", sky + surfaces))
        light = trace(folder, "-ds .35 -dt .01 lit.oct", rays).copy()
        reflectance, hits = np.split(trace(folder, "-av 1 1 1 -ovpn unlit.oct", rays), [3], axis=1)
        indoors = np.all(
            (hits[:, :3] > np.subtract(room.BOUNDS[0], 0.01)) & (hits[:, :3] < np.add(room.BOUNDS[1], 0.01)),
            axis=1,
        )
        indoors &= hits[:, 3:].any(axis=1)
        hits = hits[indoors]
        hits[:, 3:] *= -np.sign((hits[:, 3:] * rays[indoors, 3:]).sum(axis=1, keepdims=True))
        # Evenly over the surfaces, and not over the picture.
        areas = np.cos(pitch).ravel()[indoors] * ((hits[:, :3] - _EYE) ** 2).sum(axis=1)
        points = hits[np.random.default_rng(0).choice(len(hits), _POINTS, p=areas / areas.sum())]
        lifted = np.c_[points[:, :3] + 0.002 * points[:, 3:], points[:, 3:]]
        bounced = trace(folder, "-I -ab 4 -aa 0 -ad 384 -as 0 -lw 1.5e-3 -ds 0 lit.oct", lifted) - trace(
            folder, "-I -ds 0 lit.oct", lifted
        )
    light[indoors] += reflectance[indoors] * _smoothed(bounced.clip(0) / np.pi, points, hits)
    light[~indoors] += reflectance[~indoors] * _OUTDOORS
    return EFFICACY * light.reshape(*yaw.shape, 3)
