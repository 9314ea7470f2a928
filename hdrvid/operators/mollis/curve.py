"""Histogram adjustment under the ceiling of visible contrast (Mollis 2004, §5.6; Ward Larson 1997)."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import numpy as np

from hdrvid.operators.mollis.summary import BINS, Histogram
from hdrvid.stages.curves import KNOTS, LN_KNOTS
from hdrvid.vision.maths import smoothstep
from hdrvid.vision.thresholds import log_threshold, threshold
from hdrvid.vision.viewing import ViewingConditions

_MOST_ROUNDS, _SETTLED = 24, 0.005
"""The iteration ends once no bin moves by more than this in ln L, about half a code.

Five rounds usually do.
"""
_MOST_STRETCH = 40
"""Chosen: the most that a bin may take of the display's range, as a multiple of its share of the scene."""
_EXPOSURES = np.arange(-8, 5) / 4
_EDGES = np.arange(BINS + 1.0)

_running_sum = np.add.accumulate  # on so few values, `cumsum` takes twice as long


class CurveInput(NamedTuple):
    """What a tone curve is made from. A JND is a just noticeable difference, in cd/m²."""

    histogram: Histogram
    jnd: np.ndarray
    """The JND that limits the picture's contrast, as a table over luminance."""
    exposure_jnd: float
    """The JND that sets the picture's exposure."""


@cache
def _row_starts(shape: tuple[int, int]) -> np.ndarray:
    return np.indices(shape)[0] * shape[1]


def share_out(shares: np.ndarray, ceilings: np.ndarray, total: float) -> tuple[np.ndarray, np.ndarray]:
    """Divide `total` in proportion to `shares`, but under `ceilings`; and what part of it they can fill.

    Departure: Ward trims the histogram until a tolerance is met, which makes the curve jump between
    frames. This is that loop's limit, dᵢ = min(ceilingᵢ, λ·shareᵢ). If the ceilings cannot fill the
    total, the result is stretched to do so. Each row is a histogram of its own.
    """
    most = np.minimum(ceilings, _MOST_STRETCH * total * shares)
    # The sum is a concave chain of lines in λ, one for each number of bins still under their ceilings.
    order = (shares / (most + 1e-300)).argsort()
    order += _row_starts(order.shape)
    under = _running_sum(most.take(order), 1)
    whole = under[:, -1:]
    fills = whole.ravel() / total
    if max(filled := fills.tolist()) <= 1:
        return most / fills[:, None], fills
    factors = (under + (total - whole)) / (_running_sum(shares.take(order), 1) + 1e-300)
    widths = np.minimum(most, np.maximum.reduce(factors, 1, keepdims=True) * shares)
    return widths if min(filled) >= 1 else widths / np.minimum(fills[:, None], 1), fills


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

    def __init__(self, viewing: ViewingConditions) -> None:
        self._white, self._ratio = viewing.display_max, viewing.display_range
        self._range = math.log(self._ratio)
        self._mid_threshold = float(threshold(self._white / math.sqrt(self._ratio)))
        # The display's contrast threshold, by ln(Ld / Ldmin).
        self._heights = np.linspace(0, self._range, 256)
        log_display = (self._heights - self._range) / math.log(10) + math.log10(self._white)
        self._contrasts = 10 ** (log_threshold(log_display) - log_display)

    def _adjust(self, *frames: Sequence[CurveInput]) -> Iterator[tuple[np.ndarray, float]]:
        """Each adjusted histogram's curve from 0 to 1, and how well its ceilings fill the display.

        Those of one frame are compared, so they get the same number of rounds. Other frames have no say.
        """
        inputs, spans = [*chain(*frames)], [*pairwise(accumulate(map(len, frames), initial=0))]
        ends = np.array([each.histogram.ln_ends for each in inputs])
        shares = np.array([each.histogram.shares for each in inputs])
        steps = (ends[:, 1:] - ends[:, :1]) / BINS
        edges = ends[:, :1] + steps * _EDGES
        centres = edges[:, :-1] + steps / 2
        jnds = [np.interp(row, LN_KNOTS, each.jnd) for row, each in zip(centres, inputs, strict=True)]
        steps_seen = steps * np.exp(centres) / jnds

        # Eq. 5.7. A bin's ceiling depends on where the curve puts it, so iterate, with damping.
        middles = self._range * (_running_sum(shares, 1) - 0.5 * shares)
        for done in range(_MOST_ROUNDS):
            ceilings = steps_seen * np.interp(middles, self._heights, self._contrasts)
            widths, fills = share_out(shares, ceilings, self._range)
            tops = _running_sum(widths, 1)
            moves = tops - 0.5 * widths - middles
            largest = np.maximum.reduce(np.abs(moves), 1).tolist()
            settled = [(start, end) for start, end in spans if max(largest[start:end], default=0) < _SETTLED]
            if len(settled) == len(spans):
                break
            for start, end in settled:
                moves[start:end] = 0
            middles += 0.9 * moves if done else moves

        # Eq. 5.8 and 5.9.
        for row, heights, fill in zip(edges, tops, fills.tolist(), strict=True):
            yield np.expm1(np.interp(LN_KNOTS, row, np.concatenate(([0], heights)))) / (self._ratio - 1), fill

    def _width(self, given: CurveInput) -> float:
        """From 0 for a scene that fits the display, to 1 for one that does not."""
        low, high = given.histogram.ln_range.tolist()
        return float(smoothstep(0.75, 1.05, (high - low) / self._range))

    def __call__(self, frames: Sequence[Sequence[CurveInput]]) -> list[list[np.ndarray]]:
        """A tone curve for each input of each frame: display value as a table over luminance.

        Departure: Ward switches to a linear mapping when the scene fits the display or the ceilings cannot
        fill it. Here the two are blended, so a fade has no jump. The linear factor comes from the observer's
        present JND. Otherwise age and adaptation would have no effect at night, just when they matter.
        """
        sized = [[(each, self._width(each)) for each in inputs] for inputs in frames]
        adjusted = self._adjust(*([each for each, wide in inputs if wide] for inputs in sized))

        def blended(each: CurveInput, wide: float) -> np.ndarray:
            gain = self._mid_threshold / each.exposure_jnd / self._white
            linear = np.minimum(gain * KNOTS, 1)
            if not wide:
                return linear
            (curve, fill), exposure = next(adjusted), min(1, gain * math.exp(each.histogram.ln_ends[1]))
            return linear + (exposure * curve - linear) * (wide * smoothstep(0.77, 1.08, fill))

        return [[blended(*each) for each in inputs] for inputs in sized]
