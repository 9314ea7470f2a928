"""Telling a cut from a change of light or a move of the camera."""

import numpy as np

from hdrvid.stages.scene import Scene
from hdrvid.vision.colour import weigh
from hdrvid.vision.maths import log_average

_COLUMNS, _ROWS = 32, 18
_PAN = 3
"""Cells by which the picture may move between two frames."""


def thumbnail(scene: Scene) -> np.ndarray:
    """A small picture of log luminance relative to the scene's average. It is the same in any light."""
    # A tinted lens can make the luminance of a colour outside Rec. 709 negative.
    level = np.maximum(weigh(scene.means(_COLUMNS, _ROWS)), 0, dtype=float)
    if not level.any():
        return level
    return np.log10(level / log_average(level) + 0.01)


def _edges(picture: np.ndarray) -> np.ndarray:
    """Gradients that saturate, so that one new lamp cannot outweigh the rest."""
    return np.tanh(np.array(np.gradient(picture)) / 0.05)


def is_cut(before: np.ndarray | None, after: np.ndarray | None) -> bool:
    """Whether much of the picture changed unevenly, and no shift of it brings its edges back into line."""
    if before is None or after is None or not (before.any() and after.any()):
        return False
    change = after - before
    if np.quantile(np.abs(change - np.median(change)), 0.7) < 0.03:
        return False
    old, new = _edges(before)[:, _PAN:-_PAN, _PAN:-_PAN], _edges(after)
    shifted = np.lib.stride_tricks.sliding_window_view(new, old.shape)[0]
    norms = np.sqrt((shifted**2).sum(axis=(2, 3, 4)) * (old**2).sum())
    return bool(((shifted * old).sum(axis=(2, 3, 4)) / (norms + 1e-9)).max() < 0.5)
