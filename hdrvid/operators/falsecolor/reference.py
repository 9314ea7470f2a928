"""The stages of the `falsecolor` operator."""

import numpy as np

from hdrvid.devices.backend import stage
from hdrvid.vision.colour import weigh


@stage("operators/falsecolor.cl")
def column_peaks(light: np.ndarray, rows: int) -> np.ndarray:
    """The greatest luminance in each so many rows."""
    return np.maximum.reduceat(np.maximum(weigh(light), 0), np.arange(0, light.shape[1], rows))[None]


@stage("operators/falsecolor.cl")
def show_false_colour(
    light: np.ndarray, low: float, high: float, scale: np.ndarray, steps: int
) -> np.ndarray:
    """The ends are log2 of luminance. `scale` has R, G and B, each with a value to spare."""
    place = (np.log2(np.maximum(weigh(light), 1e-30)) - low) / (high - low) * steps
    return np.array([np.interp(place, range(steps + 1), values[:-1]) for values in scale.reshape(3, -1)])
