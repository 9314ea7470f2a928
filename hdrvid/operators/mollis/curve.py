"""Histogram adjustment under the ceiling of visible contrast (Mollis 2004, §5.6; Ward Larson 1997)."""

import math

import numpy as np

from hdrvid.eye.histogram import BINS
from hdrvid.stages.curves import KNOTS, LN_KNOTS
from hdrvid.state import Values
from hdrvid.vision.shapes import smoothstep
from hdrvid.vision.thresholds import log_threshold, threshold
from hdrvid.vision.viewing import Viewing

_ROUNDS = 8
_MOST_STRETCH = 40
"""Chosen: the most that a bin may take of the display's range, as a multiple of its share of the scene."""
_EXPOSURES = np.arange(-8, 5) / 4


def share_out(shares: np.ndarray, ceilings: np.ndarray, total: float) -> tuple[np.ndarray, float]:
    """Divide `total` in proportion to `shares`, but under `ceilings`; and what part of it they can fill.

    Departure: Ward trims the histogram until a tolerance is met, which makes the curve jump between
    frames. This is that loop's limit, dᵢ = min(ceilingᵢ, λ·shareᵢ). If the ceilings cannot fill the
    total, the result is stretched to do so.
    """
    most = np.minimum(ceilings, _MOST_STRETCH * total * shares)
    fill = float(most.sum() / total)
    if fill <= 1:
        return most / fill, fill
    # The sum is a concave chain of lines in λ, one for each number of bins still under their ceilings.
    order = (shares / (most + 1e-300)).argsort()
    order = order[shares[order] > 0]
    factor = ((total * (1 - fill) + most[order].cumsum()) / shares[order].cumsum()).max()
    return np.minimum(most, factor * shares), fill


def brightness(curve: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The mean signal, at gamma 2.2, of the ln luminances along the last axis."""
    return (np.interp(np.exp(levels), KNOTS, curve) ** (1 / 2.2)).mean(axis=-1)


def with_brightness(curve: np.ndarray, levels: np.ndarray, wanted: np.ndarray, share: float) -> np.ndarray:
    """The curve with this share of the change of exposure that gives `levels` the `wanted` brightness."""
    # Where the exposure changes nothing, the slight slope keeps it as it is.
    results = brightness(curve, levels + _EXPOSURES[:, None]) + 1e-5 * _EXPOSURES
    return np.interp(KNOTS * math.exp(share * np.interp(wanted, results, _EXPOSURES)), KNOTS, curve)


class ToneCurves:
    """Makes the tone curves for one display."""

    def __init__(self, viewing: Viewing) -> None:
        self._white, self._ratio = viewing.display_max, viewing.display_range
        self._range = math.log(self._ratio)
        self._mid_threshold = float(threshold(self._white / math.sqrt(self._ratio)))
        # The display's contrast threshold, by ln(Ld / Ldmin).
        self._heights = np.linspace(0, self._range, 256)
        log_display = (self._heights - self._range) / math.log(10) + math.log10(self._white)
        self._contrasts = 10 ** (log_threshold(log_display) - log_display)

    def _adjust(self, summary: Values, jnd: np.ndarray) -> tuple[np.ndarray, float]:
        """The adjusted histogram's curve from 0 to 1, and how well the ceilings fill the display."""
        low, high = summary["ends"]
        step = (high - low) / BINS
        edges = low + step * np.arange(BINS + 1)
        centres = edges[:-1] + step / 2
        steps_seen = step * np.exp(centres) / np.interp(centres, LN_KNOTS, jnd)

        # Eq. 5.7. A bin's ceiling depends on where the curve puts it, so iterate, with damping.
        widths = self._range * summary["shares"]
        for done in range(_ROUNDS):
            ceilings = steps_seen * np.interp(widths.cumsum() - widths / 2, self._heights, self._contrasts)
            proposed, fill = share_out(summary["shares"], ceilings, self._range)
            widths = 0.3 * widths + 0.7 * proposed if done else proposed

        # Eq. 5.8 and 5.9.
        heights = np.interp(LN_KNOTS, edges, np.concatenate([[0], widths.cumsum()]))
        return np.expm1(heights) / (self._ratio - 1), fill

    def __call__(self, summary: Values, jnd: np.ndarray, scene_jnd: float) -> np.ndarray:
        """Display value as a table over luminance.

        Departure: Ward switches to a linear mapping when the scene fits the display or the ceilings
        cannot fill it. Here the two are blended, so a fade has no jump. The linear factor comes from the
        observer's present JND, or age and time would vanish at night, just when they matter.
        """
        gain = self._mid_threshold / scene_jnd / self._white
        linear = np.minimum(gain * KNOTS, 1)
        low, high = summary["range"]
        wide = smoothstep(0.75, 1.05, (high - low) / self._range)
        if wide == 0:
            return linear
        adjusted, fill = self._adjust(summary, jnd)
        exposure = min(1, gain * math.exp(summary["ends"][1]))
        return linear + (exposure * adjusted - linear) * (wide * smoothstep(0.77, 1.08, fill))
