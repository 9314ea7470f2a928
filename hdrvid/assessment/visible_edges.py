"""Where an observer sees edges of luminance, for the hazards.

`edges.py` compares two observers on the sharp edges that both could see, so it may pass over the others.
Here an edge that is passed over would be a false hazard. So this is Canny's detector, which has no favoured
direction, at several scales, which finds soft edges too. Its thresholds are the same, and all else is chosen.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from hdrvid.assessment.edges import EdgeObserver
from hdrvid.stages.curves import look_up
from hdrvid.vision.view import View
from hdrvid.vision.visual_field import frequency_of_target, log_elevation

_WIDEST, _FINEST = 0.75, 0.8
"""The σ of the largest scale in degrees, and the least of any in points."""
_SIDE = 2 * math.sqrt(2)
"""The size of the target that one side of an edge stands for, in σ."""
_FALL = 0.6
"""Two σ to each side of an edge, the slope is under this share of its own. On a smooth shading it is not."""
_CLEAR_OF_CLUTTER = 6.0
"""An edge is so many times as steep as the lower quartile around it. Of noise, 3 points in 100,000 are."""
_PLAIN_CONTRAST, _CLEAR_OF_NOISE = 0.2, 6.0
"""An edge of this contrast counts in clutter too, if it is so many standard deviations above the noise."""
_SHORTEST = 5
"""The points in a line. Fewer are a speck."""


def _scales(degrees: float) -> Iterator[float]:
    """Each σ in points, from the smallest, on a grid whose points are so far apart."""
    widest = max(_WIDEST / degrees, _FINEST)
    return (widest / 2**n for n in range(min(int(math.log2(widest / _FINEST)), 4), -1, -1))


def _at(plane: np.ndarray, places: np.ndarray) -> np.ndarray:
    return ndimage.map_coordinates(plane, places, order=1, mode="nearest")


def _clutter(slope: np.ndarray, sigma: float, places: np.ndarray) -> np.ndarray:
    stride = max(round(2 * sigma), 2)
    return _at(ndimage.percentile_filter(slope[::stride, ::stride], 25, 5, mode="mirror"), places / stride)


def _noise(levels: np.ndarray) -> np.ndarray:
    """The standard deviation of white noise around every fourth point, from a chequer's amplitude."""
    chequer = np.abs(np.diff(np.diff(levels, axis=0), axis=1))[::4, ::4] / 2
    return ndimage.median_filter(chequer, 5, mode="mirror") / 0.6745


def _peaks(slope: np.ndarray, gradient: np.ndarray, sigma: float, chosen: np.ndarray) -> np.ndarray:
    """The rows and columns, between points, at which the slope peaks along its own direction."""
    places = np.array(np.nonzero(chosen), float)
    here, toward = slope[chosen], gradient[:, chosen] / slope[chosen]
    before, after = (_at(slope, places + side * toward) for side in (-1, 1))
    is_peak = (here > before) & (here >= after)
    offset = (after - before)[is_peak] / (2 * (2 * here - before - after)[is_peak])
    here, toward = here[is_peak], toward[:, is_peak]
    places = places[:, is_peak] + offset * toward
    # The far side of a thin line slopes the other way, and so counts as no slope at all.
    beside = [
        (np.array([_at(part, places + side * 2 * sigma * toward) for part in gradient]) * toward).sum(axis=0)
        for side in (-1, 1)
    ]
    return places[:, np.max(beside, axis=0) < _FALL * here]


def _marked(places: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    at = tuple((own + 0.5).astype(int).clip(0, side - 1) for own, side in zip(places, shape, strict=True))
    marks = np.zeros(shape, bool)
    marks[at] = True
    return marks, at


def _in_lines(places: np.ndarray, shape: tuple[int, ...], sigma: float) -> np.ndarray:
    marks, at = _marked(places, shape)
    lines = ndimage.label(ndimage.maximum_filter(marks, 2))[0][at]
    return np.bincount(lines)[lines] >= max(_SHORTEST, 3 * sigma)


def _thresholds(
    observer: EdgeObserver, view: View, veil: np.ndarray, shares: np.ndarray, level: np.ndarray, size: float
) -> np.ndarray:
    """At places that are shares of the view's height and width, for a target of so many minutes of arc."""
    glare = _at(veil, np.array([shares[0], shares[1] % 1]) * np.array(veil.shape)[:, None] - 0.5)
    background = level + observer.scatter * np.maximum(glare - level, 0)
    thresholds = observer.thresholds.threshold(background, size) * look_up(observer.raised, level)
    if not observer.visual_field:
        return thresholds
    eccentricity, loss = observer.visual_field.at(view.toward(*(2 * shares[::-1] - 1)))
    return thresholds * 10 ** log_elevation(eccentricity, loss, frequency_of_target(size))


def visible_edges(levels: np.ndarray, veil: np.ndarray, view: View, observer: EdgeObserver) -> np.ndarray:
    """Unit vectors to the points on those edges, shaped (3, n).

    `levels` and `veil` are grids of luminance over the view, the second before an eye's share of it.
    """
    (rows, columns), margin = levels.shape, min(32, levels.shape[1]) * view.wraps
    degrees, size = view.fov / columns, np.array([[rows], [columns]])
    levels, inside = (
        np.pad(each, ((0, 0), (margin, margin)), "wrap") for each in (levels, view.inside(columns, rows))
    )
    found, origin = np.zeros((2, 0)), np.array([[0.5], [0.5 - margin]])
    noise = _noise(levels)
    for sigma in _scales(degrees):
        smooth = ndimage.gaussian_filter(levels, sigma, mode="nearest")
        gradient = np.array(np.gradient(smooth))
        slope, arcminutes = np.hypot(*gradient), _SIDE * sigma * degrees * 60
        # The pixels' own area and the differences widen the Gaussian a little.
        step = slope * math.sqrt(2 * math.pi * (sigma**2 + 0.5))
        # What was seen at a finer scale spreads at this one, and would be counted again beside itself.
        is_taken = _marked(found, levels.shape)[0] | ~inside
        is_free = ~ndimage.maximum_filter(is_taken, 2 * round(2 * sigma) + 1)
        places = _peaks(slope, gradient, sigma, is_free & (step > 1e-3 * smooth) & (slope > 1e-20))

        level = np.maximum(_at(smooth, places), 0)
        threshold = _thresholds(observer, view, veil, (places + origin) / size, level, arcminutes)
        height, steepness = _at(step, places), _at(slope, places)
        noise_slope = _at(noise, places / 4) / (math.sqrt(8 * math.pi) * sigma**2)
        is_plain = (height > _PLAIN_CONTRAST * level) & (steepness > _CLEAR_OF_NOISE * noise_slope)
        stands_out = steepness > _CLEAR_OF_CLUTTER * _clutter(slope, sigma, places)
        places = places[:, (height >= threshold) & (is_plain | stands_out)]
        found = np.concatenate([found, places[:, _in_lines(places, levels.shape, sigma)]], axis=1)
    return view.toward(*(2 * ((found + origin) / size)[::-1] - 1))
