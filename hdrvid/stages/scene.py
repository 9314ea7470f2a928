"""One frame's light on a device, and the small reductions of it that operators measure."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any, TypeVar

import numpy as np

from hdrvid.devices.backend import Backend, Image
from hdrvid.stages import pyramid, resample
from hdrvid.stages.matrix import combined
from hdrvid.stages.screen import Aperture
from hdrvid.stages.seam import across_seam, narrowed, widened
from hdrvid.stages.veil import veil_from, veil_sums
from hdrvid.vision.colour import LUMINANCE, weigh
from hdrvid.vision.shapes import log_average
from hdrvid.vision.view import View

_SAMPLES_A_SIDE = 4
"""Pixels sampled along each side of a foveal cell."""
_FEWEST_SAMPLES, _MOST_SAMPLES = 10_000, 40_000
_PATCHES = 160
_COARSE = 512

T = TypeVar("T")


@lru_cache(maxsize=32)
def _inside(view: View, columns: int, rows: int) -> np.ndarray:
    return view.inside(columns, rows)


@lru_cache(maxsize=8)
def _sampling_rates(view: View, width: int, height: int) -> np.ndarray:
    return view.sampling_rates(width, height).astype(np.float32)


class Scene:
    """Linear Rec. 709 light in cd/m². Each reduction is made once, however many observers ask for it."""

    def __init__(self, backend: Backend, light: Image, view: View, *, is_sdr: bool = False) -> None:
        self.backend, self.light, self.view = backend, light, view
        self.is_sdr = is_sdr
        """Whether it was graded for an ordinary display already."""
        self.width, self.height = light.width, light.height
        self._kept: dict[Hashable, tuple[object, Any]] = {}

    def kept(self, what: Hashable, given: object, make: Callable[[], T]) -> T:
        """`make()`, which is called anew only if `given` is not what it was the last time."""
        if what not in self._kept or self._kept[what][0] is not given:
            self._kept[what] = given, make()
        return self._kept[what][1]

    def tinted(self, gains: np.ndarray) -> "Scene":
        """The scene through a coloured filter."""
        return Scene(self.backend, combined(self.backend, self.light, np.diag(gains)), self.view)

    def inside(self, grid: np.ndarray) -> np.ndarray:
        """Which points of a reduction are part of the scene, rather than outside a fisheye's circle."""
        return _inside(self.view, grid.shape[-1], grid.shape[-2])

    @property
    def aperture(self) -> Aperture:
        radius, view = self.view.image_circle, self.view
        if math.isinf(radius):
            return None
        return radius / view.half_width * self.width / 2, radius / view.half_height * self.height / 2

    @property
    def pixels_per_degree(self) -> float:
        return self.width / self.view.fov

    @property
    def sampling_rates(self) -> np.ndarray:
        """Pixels per degree in each cell."""
        return _sampling_rates(self.view, self.width, self.height)

    def margin(self, reach: float) -> int:
        """For `across_seam`: the columns that a filter of this reach needs from beyond the picture's sides.

        They are a multiple of 64, so that a pyramid's points stay on the same pixels.
        """
        return 64 * math.ceil(min(reach, self.width / 2) / 64) if self.view.wraps else 0

    @property
    def finer(self) -> int:
        """For `pyramid.level_for`. A panorama may start anywhere, so its picture must not show the grid."""
        return 2 * self.view.wraps

    def blurred(self, image: Image, sigma: float) -> Image:
        """An image of the scene's size, through a Gaussian of so many pixels."""
        blur = partial(pyramid.blur, self.backend, sigma=sigma, finer=self.finer)
        return across_seam(self.backend, image, self.margin(5 * sigma), blur)

    def softened(self, image: Image, levels: np.ndarray) -> Image:
        """An image of the scene's size, blurred by a pyramid level for each cell."""
        top = pyramid.top_level(image, levels)
        if not (top and self.view.wraps):
            return pyramid.soften(self.backend, image, levels)
        field = resample.field(self.backend, levels[None], self.width, wraps=True)
        blurs = (
            self.blurred(image, math.sqrt(pyramid.level_variance(n))) if n else image
            for n in range(top, -1, -1)
        )
        result = next(blurs)
        for level, sharper in zip(range(top - 1, -1, -1), blurs, strict=True):
            result = self.backend.run(pyramid.choose_blur, image.shape, sharper, result, field, level)
        return result

    def blurs(
        self, sigmas: Sequence[float], skirt: Mapping[float, float] | None = None
    ) -> tuple[Image, np.ndarray]:
        """The `pyramid.stack` of its luminance."""
        margin = self.margin(5 * max([*sigmas, *(skirt or ())]))
        wide, table = pyramid.stack(
            self.backend, widened(self.backend, self.luminance, margin), sigmas, skirt, self.finer
        )
        return narrowed(self.backend, wide, margin), table

    def means(self, columns: int, rows: int) -> np.ndarray:
        """The mean R, G and B in each box of a grid."""
        return self.backend.download(resample.resize(self.backend, self.light, columns, rows, resample.box))

    @cached_property
    def _cells(self) -> Image:
        return resample.resize(
            self.backend, self.light, *self.view.cells(self.width, self.height), resample.box
        )

    @cached_property
    def _veil(self) -> Image:
        return veil_sums(self.backend, self.light, self.view)

    @cached_property
    def _samples(self) -> Image:
        columns, rows = self.view.cells(self.width, self.height)
        count = min(max(columns * rows * _SAMPLES_A_SIDE**2, _FEWEST_SAMPLES), _MOST_SAMPLES)
        factor = math.sqrt(count / (columns * rows))
        size = min(math.ceil(columns * factor), self.width), min(math.ceil(rows * factor), self.height)
        return resample.resize(self.backend, self.light, *size, resample.nearest)

    def start(self, *, veil: bool) -> tuple[Image, ...]:
        """Queue the cells, the samples and perhaps the veil, so that the host need wait only once."""
        return self._cells, self._samples, *([self._veil] if veil else [])

    @cached_property
    def cells(self) -> np.ndarray:
        """The foveal image: the mean R, G and B of each square degree (Mollis 2004, §5.2)."""
        return self.backend.download(self._cells)

    @cached_property
    def cell_luminance(self) -> np.ndarray:
        return weigh(self.cells)

    @property
    def mean_luminance(self) -> float:
        """The log-average of the foveal image."""
        return log_average(self.cell_luminance[self.inside(self.cells)])

    @cached_property
    def veil(self) -> np.ndarray:
        """The veil on a grid that is finer than the cells, before the observer's factor K."""
        return veil_from(self.backend.download(self._veil))

    def _veil_at(self, shape: tuple[int, ...]) -> np.ndarray:
        """The luminance of that veil at the middles of another grid."""
        grid = weigh(self.veil)
        for count in shape:
            grid = resample.rows_at(grid, (np.arange(count) + 0.5) * len(grid) / count - 0.5).T
        return grid

    @cached_property
    def cell_veil(self) -> np.ndarray:
        return self._veil_at(self.cell_luminance.shape)

    @cached_property
    def samples(self) -> np.ndarray:
        """R, G and B of a regular grid of single pixels: 16 a cell, or fewer in a very wide view."""
        return self.backend.download(self._samples)

    @cached_property
    def sample_luminance(self) -> np.ndarray:
        return weigh(self.samples)

    @cached_property
    def sample_veil(self) -> np.ndarray:
        return self._veil_at(self.sample_luminance.shape)

    @cached_property
    def patches(self) -> np.ndarray:
        """R, G and B of the scene blurred enough that no single pixel sets an extreme. Shaped (3, n)."""
        side = max(max(self.width, self.height) / _PATCHES, 2)
        grid = self.means(math.ceil(self.width / side), math.ceil(self.height / side))
        return grid[:, self.inside(grid)]

    @cached_property
    def luminance(self) -> Image:
        return combined(self.backend, self.light, LUMINANCE)

    @cached_property
    def coarse_luminance(self) -> Image:
        """In squares of a whole number of pixels, or nearly, and at most `_COARSE` of them a side."""
        side = math.ceil(max(self.width, self.height) / _COARSE)
        size = math.ceil(self.width / side), math.ceil(self.height / side)
        return (
            resample.resize(self.backend, self.luminance, *size, resample.box) if side > 1 else self.luminance
        )
