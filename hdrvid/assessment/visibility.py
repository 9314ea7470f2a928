"""A target's visibility level: its difference from the ground that it hides, in Adrian's thresholds."""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdrvid.assessment import cells, ground
from hdrvid.assessment.cautions import FEWEST_PIXELS, LONGEST
from hdrvid.assessment.cells import Grid
from hdrvid.assessment.clipped import MATTERS, ClippedPixels
from hdrvid.assessment.deferred import ReadSteps
from hdrvid.assessment.in_field import PlaceInField
from hdrvid.assessment.observer import AdrianObserver
from hdrvid.assessment.regions import TARGET, Region
from hdrvid.assessment.sums import Cells, LuminanceMap, Patch
from hdrvid.state import Values
from hdrvid.vision import adrian, glare_ratings
from hdrvid.vision.glare_ratings import NO_LIGHT, Moments
from hdrvid.vision.visual_field import VisualField

_MOST_UNEVEN = 2.0
"""Chosen: for a surface's `unevenness`. It is passed when under a fifth of it has most of its light."""
_FIREFLY = 3
"""Chosen: a highlight that amounts to fewer pixels is taken for a render's noise."""
_CLEAR_OF_CLUTTER = 2.0
"""Chosen: an estimated level can be told from clutter if it is so many times as high."""
_ROUNDING = 0.01
"""Clutter under this level is what is left of an even ground, and counts as none."""
_STEP_PERCENTILE = 75
_KNOTS_A_DECADE = 8
_BLACK = 1e-12

Elevation = Callable[[np.ndarray], np.ndarray]
"""The log units by which the eye's threshold is raised, on backgrounds of these luminances."""


@dataclass(frozen=True)
class _Thresholds:
    """A table of one observer's thresholds for one target, against ln of the background."""

    knots: np.ndarray
    lighter: np.ndarray
    darker: np.ndarray

    def count(self, difference: np.ndarray, background: np.ndarray) -> np.ndarray:
        """Differences in thresholds, each by its own background and polarity."""
        at = np.log(np.maximum(background, _BLACK))
        lighter, darker = (np.interp(at, self.knots, values) for values in (self.lighter, self.darker))
        return difference * np.exp(-np.where(difference < 0, darker, lighter))


@dataclass(frozen=True)
class Contrast:
    """A target and the ground behind it, cell by cell; followed by its outline at each place beside it."""

    grid: Grid
    cells: Cells
    behind: np.ndarray
    doubt: np.ndarray
    """The standard deviation of the estimate of `behind`, for the target alone."""
    steps: ground.Steps | None
    has_lamp: bool
    is_exact: bool = False
    upright_places: int = 0
    """How many of the last places are above and below the target, and there only to check an exact ground."""

    @classmethod
    def exact(cls, grid: Grid, read: Cells, without: Cells, upright_places: int) -> "Contrast":
        behind = grid.cropped(without.target)
        return cls(
            grid, read.cropped(grid), behind, np.zeros_like(behind[:1]), None, False, True, upright_places
        )

    @classmethod
    def estimated(cls, grid: Grid, read: Cells) -> "Contrast":
        around, has_lamp = ground.without_lamps(read)
        behind, doubt = ground.behind(grid, around)
        steps = None if grid.is_box else ground.steps(grid, read, around)
        return cls(grid, read.cropped(grid), behind, doubt, steps, has_lamp)

    @cached_property
    def background(self) -> float:
        return float(self.cells.mean(self.behind)[0])

    @cached_property
    def knots(self) -> np.ndarray:
        """Luminances that span the ground. The mean is one, so that an even ground is not interpolated."""
        levels, mean = self.behind[self.cells.target_area > 0], max(self.background, _BLACK)
        if self.steps:
            levels = np.concatenate([levels, self.steps.ground[self.steps.sides > 0]])
        low, high = (
            _KNOTS_A_DECADE * math.log10(max(end, _BLACK) / mean) for end in (levels.min(), levels.max())
        )
        return mean * 10 ** (
            np.arange(min(math.floor(low), 0), max(math.ceil(high), 0) + 1) / _KNOTS_A_DECADE
        )

    def _pooled(self, counts: np.ndarray) -> np.ndarray:
        """The root mean square, after smoothing within the outline so that noise and fine patterns cancel."""
        smooth = self.grid.smoothed(counts, self.cells.target_area[: len(counts)])
        return np.sqrt(self.cells.mean(smooth * smooth))

    def levels(self, thresholds: _Thresholds) -> tuple[np.ndarray, float]:
        """The level at each place, and the level that the doubt about the target's ground amounts to."""
        difference = self.cells.target - self.behind
        levels = self._pooled(thresholds.count(difference, self.behind))
        doubt = self._pooled(np.abs(thresholds.count(np.copysign(self.doubt, difference[0]), self.behind[0])))
        if self.steps:
            step, outside, sides = self.steps
            counts = np.abs(self.grid.smoothed(thresholds.count(step, outside), sides))
            for place, own in enumerate(map(np.extract, sides > 0, counts)):
                if len(own):
                    levels[place] = min(levels[place], np.sort(own)[len(own) * _STEP_PERCENTILE // 100])
        return levels, float(doubt[0])


def _clutter(levels: list[float]) -> float | None:
    """None if there is no room beside the target to measure it."""
    if not levels:
        return None
    median = float(statistics.median(levels))
    return median if median > _ROUNDING else 0.0


def _mismatch(beside: list[float], upright: list[float]) -> float:
    """The level by which the frames with and without the targets differ all around one.

    Its shadow is on one side only, and its neighbours or the rest of a kerb are not above and below it too.
    """
    return min(statistics.median_low(beside or [0.0]), max(upright, default=math.inf))


@dataclass(frozen=True)
class TargetPhotometry:
    """The light at a target and around it, which is the same for all observers with one visual field."""

    patch: Patch
    contrast: Contrast
    glare: Moments
    thickness: int
    elongation: float
    pixels: int
    clipped_glare: Moments
    """The glare that clipped pixels could add."""
    is_clipped: bool
    """Whether some of the target itself is."""
    in_field: PlaceInField | None = None

    @classmethod
    def of(
        cls,
        light: LuminanceMap,
        region: Region,
        without: LuminanceMap | None = None,
        clipped: ClippedPixels | None = None,
        field: VisualField | None = None,
    ) -> ReadSteps["TargetPhotometry | None"]:
        """None if the target or all of the ground around it is outside the scene.

        `without` is the same light without the targets.
        """
        if region.is_empty:
            return None
        aspect = cells.pixel_aspect_at(light.view, light.size, *region.middle)
        grid = cells.grid_of(region, aspect, cells.ACROSS_IF_EXACT if without else cells.ACROSS)
        shifts = cells.shifts(region, light.size, wraps=light.view.wraps)
        shifts += cells.up_and_down(region) if without else []
        pending, behind = light.patch(region), without.cells(region, grid, shifts) if without else None
        read: Cells = yield light.cells(region, grid, shifts)
        is_measurable = np.logical_and(read.target_area.any(axis=(1, 2)), read.ground_area.any(axis=(1, 2)))
        if not is_measurable[0]:
            return None
        patch, read = pending(), read.at(is_measurable)
        contrast = (
            Contrast.exact(grid, read, behind().at(is_measurable), int(is_measurable[-2:].sum()))
            if behind
            else Contrast.estimated(grid, read)
        )
        # Thresholds that were measured on an even field hold that field's scatter already.
        around = patch.direction, glare_ratings.VEIL_ANGLES, contrast.background
        in_field = PlaceInField.of(field, region, light.view, light.size) if field else None
        facing = in_field.facing(patch.direction) if in_field else None
        glare = yield light.moments(*around, region, facing=facing)
        shape = min(region.sides), region.elongation(aspect), int(np.count_nonzero(region.labels == TARGET))
        lost = (
            (clipped.moments(*around, facing=facing)(), clipped.are_in(region))
            if clipped
            else (NO_LIGHT, False)
        )
        return cls(patch, contrast, glare, *shape, *lost, in_field)

    @property
    def _is_uneven(self) -> bool:
        """Whether a highlight decides the level. With the exact ground, only a firefly is taken for one."""
        patch, background = self.patch, self.contrast.background
        if patch.unevenness <= _MOST_UNEVEN:
            return False
        if self.contrast.is_exact:
            return self.pixels < _FIREFLY * (1 + patch.unevenness**2) and patch.mean > 2 * background
        return patch.mean > abs(patch.mean - background) / 4

    def _is_veil_clipped(self, observer: AdrianObserver, size: float) -> bool:
        if not (lost := observer.veil(self.clipped_glare)):
            return False
        seen = self.contrast.background + observer.veil(self.glare)
        now, mended = observer.threshold(np.array([seen, seen + lost]), size, darker=False)
        return bool(mended > (1 + MATTERS) * now)

    def figures(self, observer: AdrianObserver, elevation: Elevation) -> Values:
        """A row of the targets' statistics."""
        patch, contrast = self.patch, self.contrast
        size = 60 * math.degrees(math.sqrt(patch.solid_angle))
        veil, background, knots = observer.veil(self.glare), contrast.background, contrast.knots
        table = observer.threshold(knots + veil, size, darker=[[False], [True]]) * 10 ** elevation(knots)
        table *= 10 ** self.in_field.log_elevation(size) if self.in_field else 1
        (level, *others), doubt = contrast.levels(_Thresholds(np.log(knots), *np.log(table)))
        beside = others[: len(others) - contrast.upright_places]
        clutter, difference = _clutter(beside), patch.mean - background
        if contrast.is_exact:
            noise = _mismatch(beside, others[len(beside) :])
        else:
            noise = math.inf if clutter is None else max(clutter, doubt)
        cautions = {
            "age": observer.is_age_out_of_range,
            "size": not adrian.SIZES[0] <= size / observer.size_divisor <= adrian.SIZES[1],
            "background": not adrian.BACKGROUNDS[0] <= background + veil <= adrian.BACKGROUNDS[1],
            "field": self.in_field and self.in_field.is_beyond_data,
            "lamp": contrast.has_lamp,
            "uneven": self._is_uneven,
            "pixels": self.thickness < FEWEST_PIXELS,
            "shape": round(self.elongation, 1) > LONGEST,
            "clipped": self.is_clipped or self._is_veil_clipped(observer, size),
            "clutter": level < _CLEAR_OF_CLUTTER * noise and noise > _ROUNDING,
        }
        return {
            "luminance": patch.mean,
            "background": background,
            "size_arcmin": size,
            "veil": veil,
            "threshold": float(np.interp(background, knots, table[int(difference < 0)])),
            "visibility_level": float(level),
            "clutter": clutter,
            "cautions": [name for name, applies in cautions.items() if applies],
        }
