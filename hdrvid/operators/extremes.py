"""The ends of a scene's range, for the operators that fit a curve to them and must do so steadily."""

from collections.abc import Callable

import numpy as np

from hdrvid.vision.maths import smoothstep

_STRAYS, _BRIGHTEST = 4, 20
"""The four brightest patches are passed over, as one pixel can lie in four. Up to the 20th are averaged."""
BULK = 0.01
"""Chosen: the share of a picture that may be past a smoothed end."""


def top(ordered: np.ndarray, scale: Callable[[np.ndarray], np.ndarray]) -> float:
    """The brightest of a scene's sorted patches on a perceptual scale, as far as no one pixel decides it."""
    highest = scale(ordered[::-1][:_BRIGHTEST].astype(float))
    return float(highest[min(_STRAYS, len(highest) // 2) :].mean())


def quantile(ordered: np.ndarray, share: float) -> float:
    """`np.quantile`, which would sort them again."""
    below, rest = divmod(share * (len(ordered) - 1), 1)
    low, high = ordered.take([int(below), int(below) + 1], mode="clip").tolist()
    return low + (high - low) * rest


def overrun(excess: float, margin: float) -> float:
    """How far, from 0 to 1, a smoothed end should jump to the present one, or the picture would clip.

    `excess` is by how much the outermost `BULK` of the picture is past that end, as it is after a cut.
    """
    return float(smoothstep(0, margin, excess))
