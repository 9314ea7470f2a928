"""The passes that read a frame's light to measure it. All else comes from their small results."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hdrvid.devices.backend import Backend, Image, LightInput, Prologue, stage
from hdrvid.stages.filters import resample
from hdrvid.stages.filters.multigrid import for_blocks
from hdrvid.vision.colour import weigh

MOST_SIDE = 16


@stage("stages/blocks.cl")
def sum_blocks(light: np.ndarray, side: int) -> np.ndarray:
    for axis in (1, 2) if side > 1 else ():
        light = np.add.reduceat(light, np.arange(0, light.shape[axis], side), axis)
    return light


@stage("stages/samples.cl")
def pick_samples(light: np.ndarray, columns: np.ndarray, rows: np.ndarray, planes: int) -> np.ndarray:
    picked = light.take(rows, 1, mode="clip").take(columns, 2, mode="clip")
    return picked if planes == 3 else weigh(picked)[None]


@stage("stages/sort.cl")
def sort_values(source: np.ndarray) -> np.ndarray:
    """In two equal rows, since the kernel needs a second one to work in."""
    return np.tile(np.sort(source, axis=None), (1, 2, 1))


@dataclass(frozen=True)
class WithFours(Prologue):
    fours: Prologue
    """The sums of two by two pixels, which cost less than the pixels do."""


def block_sums(backend: Backend, light: LightInput, side: int) -> Image:
    """The sum of each square of so many pixels, a power of 2. The last ones may have fewer."""
    if side > 1 and isinstance(light, WithFours):
        light, side = light.fours, side // 2
    if side == 1 and isinstance(light, Image):
        return light
    return backend.run(
        sum_blocks, (3, math.ceil(light.height / side), math.ceil(light.width / side)), light, side
    )


@lru_cache(maxsize=64)
def _box(source: int, size: int, side: int) -> resample.Taps:
    return for_blocks(resample.box(source, size), source, side)


@dataclass(frozen=True)
class Blocks:
    """The `block_sums` of a picture of this width and height."""

    sums: Image
    side: int
    width: int
    height: int

    def means(self, backend: Backend, columns: int, rows: int) -> Image:
        """In each box of a grid whose boxes are no smaller than the blocks."""
        short = resample.down(backend, self.sums, _box(self.height, rows, self.side))
        return resample.across(backend, short, _box(self.width, columns, self.side))


def samples(backend: Backend, light: LightInput, columns: int, rows: int, planes: int = 3) -> Image:
    """Single pixels, evenly spread: their R, G and B, or with one plane their luminance."""
    places = resample.nearest(light.width, columns).first, resample.nearest(light.height, rows).first
    return backend.run(pick_samples, (planes, rows, columns), light, *places, planes)


def ordered(backend: Backend, image: Image) -> Image:
    """The values of one plane in one row, in ascending order. See `Backend.takes_serial_work`."""
    return backend.run(sort_values, (1, 2, image.height * image.width), image).rows(0, 1)
