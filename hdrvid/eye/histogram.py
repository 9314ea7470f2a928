"""The distribution of luminance in a scene: the summary from which the tone curve is made."""

import math

import numpy as np

from hdrvid.state import Values
from hdrvid.vision.shapes import DARKEST

BINS = 100
POPULATIONS = 100
RANKS = (np.arange(POPULATIONS) + 0.5) / POPULATIONS

_FLOOR = math.log(DARKEST)
_NARROWEST = 0.1
"""The least width of a histogram, in ln L, so that a uniform field has bins."""


def summarise(cells: np.ndarray, samples: np.ndarray) -> Values:
    """Summarise the luminances of veiled foveal cells and of single unveiled pixels. Values are ln L.

    Each kind has half the weight, as in Radiance's `pcond`. With cells alone, as in the thesis,
    equalisation takes the veil out again. Pure black is a population, but is not in the histogram.
    """
    both = np.concatenate([np.repeat(cells, max(round(len(samples) / len(cells)), 1)), samples])
    both.sort()
    black = int(np.searchsorted(both, 0, side="right"))
    brightness = np.log(np.maximum(both, DARKEST))
    lit = brightness[min(black, len(both) - 1) :]

    edges = np.linspace(lit[0], max(lit[-1], lit[0] + _NARROWEST), BINS + 1)
    counts = np.diff(np.searchsorted(lit, edges[1:-1].astype(lit.dtype)), prepend=0, append=len(lit))
    return {
        "populations": brightness[(RANKS * len(both)).astype(int)].astype(float),
        "shares": counts / len(lit),
        "ends": edges[[0, -1]].astype(float),
        "range": lit[[int(0.001 * len(lit)), int(0.999 * len(lit))]].astype(float),
        "mean": float(lit.mean(dtype=float)),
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
