"""The populations of a scene: its 100 quantiles of luminance, each of which adapts on its own.

Mollis (2004) gives a time course to each bin of a histogram. A bin at a fixed luminance never sees a change,
and bins that are spread from minimum to maximum all move when one bright patch appears (§7.5). Quantiles have
neither fault. A luminance in the scene has the state of the population of its rank.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hdrvid.stages.curves import LN_KNOTS
from hdrvid.stages.scene import Scene
from hdrvid.vision import thresholds
from hdrvid.vision.maths import DARKEST, LN10, smoothstep

POPULATIONS = 100
RANKS = (np.arange(POPULATIONS) + 0.5) / POPULATIONS
_LN_DARKEST = math.log(DARKEST)
_LN_LIT = _LN_DARKEST + 1e-3
_POOL_WIDTH = 0.25
"""The width, in ln L, of the bins in which `Populations.pooled` averages."""
_SMALL_MOVE = 0.2
"""In ln L. A population that moves no further than this from the others has not changed."""

log_tvi = thresholds.tabulated(thresholds.log_threshold)
"""The log threshold of a young, adapted eye on a background of this log luminance."""


def veiled_cells(scene: Scene, scatter: float) -> np.ndarray:
    """The luminance on the retina in each foveal cell: (1 − K)·L + K·V, where K is `scatter`."""
    cells = scene.cell_luminance
    if not scatter:
        return cells
    return scene.cached(("veiled", scatter), None, lambda: (1 - scatter) * cells + scatter * scene.cell_veil)


def _logs(ordered: np.ndarray) -> tuple[np.ndarray, int]:
    """ln of ascending luminances, and how many of those are pure black, which counts as `DARKEST`."""
    own = np.asarray(ordered, np.float32)
    if own[0] >= DARKEST:
        return np.log(own), 0
    return np.log(np.maximum(own, np.float32(DARKEST))), int(own.searchsorted(np.float32(0), "right"))


class Distribution(NamedTuple):
    """Samples of a scene's ln L. It stands for one sorted row of the pixels and the repeated cells.

    That row is never made, since sorting it would take twice as long.
    """

    cells: np.ndarray
    pixels: np.ndarray
    repeats: int
    first_cells: np.ndarray
    """The place in the row at which each cell's repeats begin."""
    black: int
    """The number of samples that are pure black. An all-black scene counts one as lit."""
    lit: int
    ln_mean: float
    """The mean of the lit samples."""

    @classmethod
    def of(cls, cells: np.ndarray, pixels: np.ndarray) -> "Distribution":
        """Veiled foveal cells and single unveiled pixels have half the weight each, as in Radiance's `pcond`.

        Departure: the thesis uses the cells alone, but equalisation then takes the veil out again.
        Both are in ascending order.
        """
        repeats = max(round(len(pixels) / len(cells)), 1)
        (cells, black_cells), (pixels, black_pixels) = _logs(cells), _logs(pixels)
        count = repeats * len(cells) + len(pixels)
        first_cells = pixels.searchsorted(cells) + np.arange(0, repeats * len(cells), repeats)
        lit = count - repeats * black_cells - black_pixels
        total = repeats * float(np.add.reduce(cells[black_cells:])) + float(
            np.add.reduce(pixels[black_pixels:])
        )
        ln_mean, lit = total / lit if lit else float(pixels[0]), max(lit, 1)
        return cls(cells, pixels, repeats, first_cells, count - lit, lit, ln_mean)

    def at(self, places: np.ndarray) -> np.ndarray:
        """The samples at these places in the row."""
        # A place is the later of the last cell that begins there or before, and of the pixel that it would
        # be if all that cell's repeats were past.
        begun = self.first_cells.searchsorted(places, "right")
        pixel = places - begun * self.repeats
        below = np.where(begun, self.cells.take(begun - 1), -np.inf)
        return np.maximum(
            below, np.where(pixel < 0, -np.inf, self.pixels.take(pixel, mode="clip")), dtype=float
        )

    def lit_below(self, levels: np.ndarray) -> np.ndarray:
        """The number of lit samples under each of these ln L."""
        levels = levels.astype(np.float32)
        count = self.repeats * self.cells.searchsorted(levels) + self.pixels.searchsorted(levels)
        return np.maximum(count - self.black, 0) if self.black else count


def distribution(scene: Scene, scatter: float) -> Distribution:
    """The distribution for an eye that scatters this share of the light. A scene is sorted only once."""

    def sort() -> Distribution:
        cells = scene.within(veiled_cells(scene, scatter))
        return Distribution.of(np.sort(cells), scene.ordered_luminance)

    return scene.cached(("distribution", scatter), None, sort)


@dataclass(frozen=True)
class Populations:
    ln_luminance: np.ndarray
    """The natural logarithm of each population's luminance in cd/m², in ascending order."""
    ln_mean: float
    """The mean of that logarithm over all of the scene that is not pure black."""

    @classmethod
    def of(cls, samples: Distribution) -> "Populations":
        return cls(samples.at((RANKS * (samples.black + samples.lit)).astype(int)), samples.ln_mean)

    @cached_property
    def luminance(self) -> np.ndarray:
        return np.exp(self.ln_luminance)

    @cached_property
    def log_luminance(self) -> np.ndarray:
        return self.ln_luminance / LN10

    @cached_property
    def log_adapted_threshold(self) -> np.ndarray:
        """Each population's log threshold, for a young eye that is fully adapted to it."""
        return log_tvi(self.log_luminance)

    @cached_property
    def is_lit(self) -> np.ndarray:
        """Which populations are brighter than black."""
        return self.ln_luminance > _LN_LIT

    @property
    def is_all_lit(self) -> bool:
        return bool(self.ln_luminance[0] > _LN_LIT)

    def brightened(self, ln_gain: float) -> "Populations":
        """The populations of the same scene under e^ln_gain times the light."""
        shifted = np.maximum(self.ln_luminance + ln_gain, _LN_DARKEST)
        own = shifted if self.is_all_lit else np.where(self.is_lit, shifted, _LN_DARKEST)
        return Populations(own, self.ln_mean + ln_gain)

    def mean(self, values: np.ndarray) -> float:
        """The mean over the lit populations of a value that each population has.

        The value at the scene's log-average would not do. In a scene of two levels, that average lies in the
        gap between them, and flips from one to the other.
        """
        lit = values if self.is_all_lit else values[self.is_lit]
        return float(np.add.reduce(lit) / len(lit) if len(lit) else values.mean())

    def table(self, values: np.ndarray) -> np.ndarray:
        """Turn a value for each population into a table over the luminances of `KNOTS`."""
        return np.interp(LN_KNOTS, self.ln_luminance, values)

    def pooled(self, ln_luminance: np.ndarray, *values: np.ndarray) -> list[np.ndarray]:
        """Read values that each population has at any luminances.

        Populations of one luminance may differ in their past, so they are first averaged in narrow bins.
        """
        place = (self.ln_luminance - self.ln_luminance[0]) / _POOL_WIDTH
        lower = place.astype(int)
        bins, shares = np.concatenate([lower, lower + 1]), np.concatenate([lower + 1 - place, place - lower])
        weights = np.bincount(bins, shares)
        filled = np.flatnonzero(weights)
        centres = self.ln_luminance[0] + _POOL_WIDTH * filled
        means = (np.bincount(bins, shares * np.tile(each, 2))[filled] / weights[filled] for each in values)
        return [np.interp(ln_luminance, centres, each) for each in means]

    def threshold_at_mean(self, log_threshold: np.ndarray) -> float:
        """A young eye's threshold in cd/m² on the scene's log-average, given that of each population."""
        raised = self.mean(log_threshold - self.log_adapted_threshold)
        return 10 ** float(log_tvi(self.ln_mean / LN10) + raised)


def change_of_light(before: Populations, after: Populations) -> tuple[float, float]:
    """The shift in ln L that most populations share, and how much of any other change a curve may delay.

    That is 1 if little of the scene changed otherwise, and 0 if much of it did, as at a cut.
    """
    moves = after.ln_luminance - before.ln_luminance
    is_all_lit = before.is_all_lit and after.is_all_lit
    moves = moves if is_all_lit else moves[before.is_lit & after.is_lit]
    moves.sort()
    if not len(moves):
        return 0.0, 0.0
    shift = float(moves[len(moves) // 2] + moves[(len(moves) - 1) // 2]) / 2
    if is_all_lit and max(shift - moves[0], moves[-1] - shift) <= _SMALL_MOVE:
        return shift, 1.0
    others = smoothstep(_SMALL_MOVE, 0.6, np.abs(after.ln_luminance - before.brightened(shift).ln_luminance))
    return shift, float(smoothstep(0.3, 0.1, float(others.sum()) / len(others)))
