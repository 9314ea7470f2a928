"""One frame's light on a device, and the small reductions of it that operators measure."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import Any, Literal, TypeVar

import numpy as np

from hdrvid.devices.backend import Backend, Image, LightInput, Pending
from hdrvid.stages.filters import pyramid, resample
from hdrvid.stages.filters.seam import across_seam, narrowed, widened
from hdrvid.stages.matrix import combined
from hdrvid.stages.reduce import MOST_SIDE, Blocks, block_sums, ordered, samples
from hdrvid.stages.screen import Aperture, Shading
from hdrvid.stages.straylight import smooth_light
from hdrvid.stages.veil import PointSpread, scattered, veil_field, veil_from, veil_sums
from hdrvid.vision.colour import LUMINANCE, weigh
from hdrvid.vision.maths import log_average
from hdrvid.vision.view import View

_SAMPLES_A_SIDE = 4
"""Pixels sampled along each side of a foveal cell."""
_FEWEST_SAMPLES, _MOST_SAMPLES = 10_000, 40_000
_PATCHES = 160
_COARSE = 512

T = TypeVar("T")
Reduction = Literal[
    "cells", "samples", "sample_luminance", "ordered_luminance", "patches", "veil", "cell_veil", "sample_veil"
]
_OF_PIXELS, _OF_VEIL = (
    {"samples", "sample_luminance", "ordered_luminance"},
    {"veil", "cell_veil", "sample_veil"},
)


@lru_cache(maxsize=32)
def _inside(view: View, columns: int, rows: int) -> np.ndarray:
    return view.inside(columns, rows)


@lru_cache(maxsize=4)
def _coverage(view: View, width: int, height: int) -> np.ndarray:
    return view.inside(width, height)[None]


@lru_cache(maxsize=8)
def _sampling_rates(view: View, width: int, height: int) -> np.ndarray:
    return view.sampling_rates(width, height).astype(np.float32)


@lru_cache(maxsize=8)
def _highest_sampling_rate(view: View, width: int, height: int) -> float:
    return float(_sampling_rates(view, width, height).max())


def _coarse_side(width: int, height: int) -> int:
    return 1 << (math.ceil(max(width, height) / _COARSE) - 1).bit_length()


@lru_cache(maxsize=8)
def _block_side(view: View, width: int, height: int) -> int:
    """The side of the blocks. A lamp's place within one is lost, which moves its halo by 0.1° or a pixel."""
    cell = width / view.cells(width, height)[0]
    side = 1 << int(math.log2(max(1 + cell / 10.5, 2))) if cell >= 4 else 1
    return min(side, _coarse_side(width, height), MOST_SIDE)


@lru_cache(maxsize=32)
def _grid(name: Reduction, view: View, width: int, height: int) -> tuple[int, int]:
    if name == "patches":
        side = max(max(width, height) / _PATCHES, 2)
        return math.ceil(width / side), math.ceil(height / side)
    columns, rows = view.cells(width, height)
    if name in ("cells", "cell_veil"):
        return columns, rows
    count = min(max(columns * rows * _SAMPLES_A_SIDE**2, _FEWEST_SAMPLES), _MOST_SAMPLES)
    factor = math.sqrt(count / (columns * rows))
    return min(math.ceil(columns * factor), width), min(math.ceil(rows * factor), height)


class Scene:
    """Linear Rec. 709 light in cd/m². Each reduction is made once, however many observers ask for it.

    One pass sums the light into small blocks, and all that is measured comes from those. So a frame is not
    made as floats unless something asks for its `light`.
    """

    def __init__(
        self, backend: Backend, light: LightInput, view: View, *, sdr_gamma: float | None = None
    ) -> None:
        self.backend, self.view, self._given = backend, view, light
        self.sdr_gamma = sdr_gamma
        """The gamma of the SDR display for which the input was graded, or None if it is HDR."""
        self.width, self.height = light.width, light.height
        self._fetched: dict[str, tuple[Pending, int]] = {}
        self._cached: dict[Hashable, tuple[object, Any]] = {}

    @cached_property
    def _side(self) -> int:
        return _block_side(self.view, self.width, self.height)

    @cached_property
    def light(self) -> Image:
        return block_sums(self.backend, self._given, 1)

    @property
    def source(self) -> LightInput:
        """The light for a kernel that takes `LIGHT`. In a small frame, the blocks are that image already."""
        return self.light if self._side == 1 else self._given

    @cached_property
    def _blocks(self) -> Blocks:
        return Blocks(block_sums(self.backend, self.source, self._side), self._side, self.width, self.height)

    def cached(self, what: Hashable, given: object, make: Callable[[], T]) -> T:
        """`make()`, which is called anew only if `given` is not what it was the last time."""
        if what not in self._cached or self._cached[what][0] is not given:
            self._cached[what] = given, make()
        return self._cached[what][1]

    def tinted(self, gains: np.ndarray) -> "Scene":
        """The scene through a coloured filter."""
        return Scene(self.backend, combined(self.backend, self.source, np.diag(gains)), self.view)

    @property
    def _is_whole(self) -> bool:
        """Whether every point is sure to be `inside`."""
        return "fisheye" not in self.view.projection

    def inside(self, grid: np.ndarray) -> np.ndarray:
        """Which points of a reduction are part of the scene, rather than outside a fisheye's circle."""
        return _inside(self.view, grid.shape[-1], grid.shape[-2])

    def within(self, grid: np.ndarray) -> np.ndarray:
        """The values of a reduction of one plane that are part of the scene, in a row."""
        return grid.ravel() if self._is_whole else grid[self.inside(grid)]

    def holds(self, angle: float) -> bool:
        """Whether it has every direction up to so many degrees from its axis."""
        return self.view.holds(angle)

    def shows(self, direction: tuple[float, ...]) -> bool:
        """Whether a direction in the input is in view."""
        return True

    def beyond(self, floor: float) -> np.ndarray | None:
        """∫ L·cos θ / θ² on a grid, of the light above `floor` that is out of view; None if unknown."""
        return None

    def framed(self, picture: Shading) -> Shading:
        """The picture, blacked out where there is no scene, for shapes that `aperture` cannot describe."""
        return picture

    @property
    def coverage(self) -> Image | None:
        """1 for each pixel that is part of the scene, and 0 for the others; or None if there are none."""
        return self.backend.constant(_coverage(self.view, self.width, self.height)) if self.aperture else None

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

    @property
    def highest_sampling_rate(self) -> float:
        return _highest_sampling_rate(self.view, self.width, self.height)

    def margin(self, reach: float) -> int:
        """For `across_seam`: the columns that a filter of this reach needs from beyond the picture's sides.

        They are a multiple of 64, so that a pyramid's points stay on the same pixels.
        """
        return 64 * math.ceil(min(reach, self.width / 2) / 64) if self.view.wraps else 0

    @property
    def finer(self) -> int:
        """The extra levels for `pyramid.level_for`.

        A panorama's picture must not depend on where it starts.
        """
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

    def _means(self, columns: int, rows: int) -> Image:
        is_coarse = columns <= math.ceil(self.width / self._side) and rows <= math.ceil(
            self.height / self._side
        )
        blocks = self._blocks if is_coarse else Blocks(self.light, 1, self.width, self.height)
        return blocks.means(self.backend, columns, rows)

    def means(self, columns: int, rows: int) -> np.ndarray:
        """The mean R, G and B in each box of a grid."""
        return self.backend.download(self._means(columns, rows))

    def _from_blocks(self, name: str, stages: Callable[[Blocks], Sequence[Image]]) -> Sequence[Image]:
        blocks, key = self._blocks, (name, self.view, self.width, self.height)
        return self.backend.replayed(key, lambda sums: stages(replace(blocks, sums=sums)), blocks.sums)

    @cached_property
    def _veil(self) -> Sequence[Image]:
        """The veil as colour and as luminance, as `veil_from` gives it."""
        backend = self.backend
        return self._from_blocks(
            "veil", lambda blocks: veil_from(backend, veil_sums(backend, blocks, self.view))
        )

    @cached_property
    def weighed_light(self) -> Image:
        """R, G and B times ω, and that ω, on the grid of `spread`."""
        return self._from_blocks("weighed", lambda blocks: [smooth_light(self.backend, blocks, self.view)])[0]

    def spread(self, function: PointSpread, sources: Callable[[Image], Image]) -> Image:
        """Four planes through a point spread function. `sources` makes them of any `weighed_light`."""
        return self.backend.replayed(
            ("spread", function, self.view),
            lambda image: [scattered(self.backend, image, self.view, spread=function)],
            sources(self.weighed_light),
        )[0]

    def grid_size(self, name: Reduction) -> tuple[int, int]:
        """The columns and the rows of a reduction."""
        return _grid(name, self.view, self.width, self.height)

    @cached_property
    def _sample_luminance(self) -> Image:
        return samples(self.backend, self.source, *self.grid_size("samples"), planes=1)

    @property
    def _sorts_on_device(self) -> bool:
        return self.backend.takes_serial_work and self._is_whole

    def _reduced(self, name: Reduction) -> Image:
        backend = self.backend
        if name == "veil":
            return self._veil[1]
        if name == "ordered_luminance" and self._sorts_on_device:
            return ordered(backend, self._sample_luminance)
        if name in ("sample_luminance", "ordered_luminance"):
            return self._sample_luminance
        size = self.grid_size(name)
        if name == "samples":
            return samples(backend, self.source, *size)
        if name in ("cells", "patches"):
            return self._from_blocks(name, lambda blocks: [blocks.means(backend, *size)])[0]
        return backend.replayed(
            (name, size), lambda veil: [resample.resize(backend, veil, *size, resample.points)], self._veil[1]
        )[0]

    def _reductions(self, names: tuple[Reduction, ...]) -> Sequence[Image]:
        """The first that are asked for are one sequence of launches, with all that they are made of."""
        if "_blocks" in vars(self) or _OF_PIXELS.issuperset(names):
            return list(map(self._reduced, names))
        has_veil = not _OF_VEIL.isdisjoint(names)

        def stages(source: LightInput) -> list[Image]:
            own = Scene(self.backend, source, self.view)
            return [own._blocks.sums, *map(own._reduced, names), *(own._veil if has_veil else ())]

        sums, *images = self.backend.replayed((names, self.view), stages, self.source)
        self._blocks = Blocks(sums, self._side, self.width, self.height)
        if has_veil:
            self._veil = images[len(names) :]
        return images[: len(names)]

    def start(self, names: Iterable[Reduction]) -> None:
        """Queue these reductions, so that the host may do other work, and then wait for all at once."""
        if new := [name for name in names if name not in self._fetched]:
            unique = tuple(dict.fromkeys(new))
            pending = self.backend.fetch(*self._reductions(unique))
            for index, name in enumerate(unique):
                self._fetched[name] = pending, index

    def _get(self, name: Reduction) -> np.ndarray:
        if name not in self._fetched:
            self.start([name])
        pending, index = self._fetched[name]
        return pending()[index]

    @cached_property
    def cells(self) -> np.ndarray:
        """The foveal image: the mean R, G and B of each square degree (Mollis 2004, §5.2)."""
        return self._get("cells")

    @cached_property
    def cell_luminance(self) -> np.ndarray:
        return weigh(self.cells)

    @cached_property
    def mean_luminance(self) -> float:
        """The log-average of the foveal image."""
        return log_average(self.within(self.cell_luminance))

    @property
    def veil(self) -> np.ndarray:
        """The veil on a grid that is finer than the cells, before the observer's factor K."""
        return self.backend.download(self._veil[0])

    def veil_field(self) -> Image:
        return veil_field(self.backend, self._veil[0], self.width, self.view.wraps)

    @property
    def veil_luminance(self) -> np.ndarray:
        return self._get("veil")[0]

    @property
    def cell_veil(self) -> np.ndarray:
        """The veil's luminance at the middles of the cells, before the observer's factor K."""
        return self._get("cell_veil")[0]

    @cached_property
    def samples(self) -> np.ndarray:
        """R, G and B of a regular grid of single pixels: 16 a cell, or fewer in a very wide view."""
        return self._get("samples")

    @cached_property
    def sample_luminance(self) -> np.ndarray:
        return self._get("sample_luminance")[0]

    @property
    def ordered_luminance(self) -> np.ndarray:
        """The `sample_luminance` that is part of the scene, in ascending order."""
        own = self._get("ordered_luminance")[0]
        return own[0] if self._sorts_on_device else np.sort(self.within(own))

    @property
    def sample_veil(self) -> np.ndarray:
        return self._get("sample_veil")[0]

    @cached_property
    def patches(self) -> np.ndarray:
        """R, G and B of the scene blurred enough that no single pixel sets an extreme. Shaped (3, n)."""
        return np.array([self.within(plane) for plane in self._get("patches")])

    @cached_property
    def luminance(self) -> Image:
        return combined(self.backend, self.source, LUMINANCE)

    @cached_property
    def coarse_luminance(self) -> Image:
        """The luminance averaged over squares of a few pixels, with at most `_COARSE` squares a side."""
        side = _coarse_side(self.width, self.height)
        columns, rows = math.ceil(self.width / side), math.ceil(self.height / side)
        if (side, columns * side, rows * side) == (self._side, self.width, self.height):
            return combined(self.backend, self._blocks.sums, np.divide(LUMINANCE, side**2))
        return combined(self.backend, self._means(columns, rows), LUMINANCE)
