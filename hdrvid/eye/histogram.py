"""The distribution of luminance in a scene: the summary from which the tone curve is made."""

import math

import numpy as np

from hdrvid.state import Values
from hdrvid.vision.maths import DARKEST

BINS = 100
POPULATIONS = 100
RANKS = (np.arange(POPULATIONS) + 0.5) / POPULATIONS

_EDGES = np.arange(BINS + 1) / BINS
_FLOOR = math.log(DARKEST)
_NARROWEST = 0.1
"""The least width of a histogram, in ln L, so that a uniform field has bins."""


def summarise(cells: np.ndarray, samples: np.ndarray) -> Values:
    """Summarise the luminances of veiled foveal cells and of single unveiled pixels. Values are ln L.

    Each kind has half the weight, as in Radiance's `pcond`. With cells alone, as in the thesis,
    equalisation takes the veil out again. Pure black is a population, but is not in the histogram.
    """
    both = np.concatenate([cells.repeat(max(round(len(samples) / len(cells)), 1)), samples], dtype=np.float32)
    both.sort()
    black = int(both.searchsorted(np.float32(0), "right"))
    both[: both.searchsorted(np.float32(DARKEST))] = DARKEST
    brightness = np.log(both, out=both)
    lit = brightness[min(black, len(both) - 1) :]

    low, high = float(lit[0]), max(float(lit[-1]), float(lit[0]) + _NARROWEST)
    before = lit.searchsorted((low + (high - low) * _EDGES).astype(lit.dtype))
    before[-1] = len(lit)
    return {
        "populations": brightness[(RANKS * len(both)).astype(int)].astype(float),
        "shares": (before[1:] - before[:-1]) / len(lit),
        "ends": np.array([low, high]),
        "range": np.array([lit[int(0.001 * len(lit))], lit[int(0.999 * len(lit))]], float),
        "mean": float(lit.sum()) / len(lit),
    }


def quantiles(luminance: np.ndarray) -> np.ndarray:
    """ln L at the rank of each population."""
    return np.log(np.maximum(np.sort(luminance)[(RANKS * len(luminance)).astype(int)], DARKEST), dtype=float)


def brightened(summary: Values, shift: float) -> Values:
    """The summary of the same scene under e^shift times the light."""
    shifted: Values = {
        key: summary[key] + shift for key in ("ends", "range", "mean", "retinal") if key in summary
    }
    populations = np.where(is_lit(summary), np.maximum(summary["populations"] + shift, _FLOOR), _FLOOR)
    if "young" in summary:
        shifted["young"] = brightened(summary["young"], shift)
    return {**summary, **shifted, "populations": populations}


def is_lit(summary: Values) -> np.ndarray:
    """Which populations are brighter than black."""
    return summary["populations"] > _FLOOR + 1e-3
