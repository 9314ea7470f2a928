"""What `mollis` measures of a frame, beyond what the eye does."""

from dataclasses import dataclass

import numpy as np

from hdrvid.eye.populations import RANKS, Distribution, Populations, distribution
from hdrvid.stages.scene import Scene
from hdrvid.vision.maths import DARKEST

BINS = 100
_EDGES = np.arange(BINS + 1) / BINS
_NARROWEST = 0.1
"""The least width of a histogram in ln L, so that a uniform field has bins too."""


@dataclass(frozen=True)
class Histogram:
    """The histogram of a scene's ln L. Pure black is left out."""

    shares: np.ndarray
    """The share of the scene that is in each bin."""
    ln_ends: np.ndarray
    """The lower edge of the first bin and the upper edge of the last."""
    ln_range: np.ndarray
    """The 0.1st and the 99.9th percentile."""

    @classmethod
    def of(cls, samples: Distribution) -> "Histogram":
        lit, first = samples.lit, samples.black
        places = [first, first + lit - 1, first + int(0.001 * lit), first + int(0.999 * lit)]
        low, high, *percentiles = samples.at(np.array(places)).tolist()
        high = max(high, low + _NARROWEST)
        before = samples.lit_below(low + (high - low) * _EDGES)
        before[-1] = lit
        return cls((before[1:] - before[:-1]) / lit, np.array([low, high]), np.array(percentiles))

    def brightened(self, ln_gain: float) -> "Histogram":
        return Histogram(self.shares, self.ln_ends + ln_gain, self.ln_range + ln_gain)


def _retinal_quantiles(scene: Scene, scatter: float) -> np.ndarray:
    """The quantiles of ln L over single pixels with their veil, which is what a picture shows."""
    pixels = scene.sample_luminance
    if scatter:
        pixels = (1 - scatter) * pixels + scatter * scene.sample_veil
    ordered = np.sort(scene.within(pixels))
    return np.log(np.maximum(ordered[(RANKS * len(ordered)).astype(int)], DARKEST), dtype=float)


@dataclass(frozen=True)
class YoungView:
    """The same frame under a young eye's veil. By day, an older eye's picture gets its brightness."""

    populations: Populations
    histogram: Histogram
    ln_retinal: np.ndarray
    """The quantiles of ln L on the young eye's retina."""
    ln_own_retinal: np.ndarray
    """The same quantiles on the observer's own retina."""

    @classmethod
    def of(cls, scene: Scene, young_scatter: float, own_scatter: float) -> "YoungView":
        samples = distribution(scene, young_scatter)
        retinal = (_retinal_quantiles(scene, scatter) for scatter in (young_scatter, own_scatter))
        return cls(Populations.of(samples), Histogram.of(samples), *retinal)

    def brightened(self, ln_gain: float) -> "YoungView":
        return YoungView(
            self.populations.brightened(ln_gain),
            self.histogram.brightened(ln_gain),
            self.ln_retinal + ln_gain,
            self.ln_own_retinal + ln_gain,
        )


@dataclass(frozen=True)
class Summary:
    histogram: Histogram
    young: YoungView | None = None

    def brightened(self, ln_gain: float) -> "Summary":
        """The summary of the same scene under e^ln_gain times the light."""
        return Summary(self.histogram.brightened(ln_gain), self.young and self.young.brightened(ln_gain))
