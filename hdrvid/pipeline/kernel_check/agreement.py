"""How closely each kernel must agree with its reference."""

import numpy as np

from hdrvid.devices.backend import Planes
from hdrvid.devices.examples import Example
from hdrvid.media.read.pictures.runs import SPARE

_OF_CODES = ("sum_blocks", "pick_samples", "halve_light")
_OF_REGIONS = ("sum_region", "sum_cells", "sum_around", "sum_sources")
_DIRECTIONS = {"sum_region": [3], "sum_sources": [2, 7]}
"""The planes at which the three parts of a direction begin."""

_OF_A_TABLE = 3e-3
"""The references read video codes through a table."""

_TOLERANCES: dict[str, tuple[float, float]] = {
    **dict.fromkeys((*_OF_CODES, "combine"), (_OF_A_TABLE, 0)),
    **dict.fromkeys(("scatter", "scatter_straylight"), (5e-3, 0)),  # a series for the angle
    "count_into_grid": (2e-3, 0),  # a polynomial for the logarithm
    "adapt_receptors": (2e-3, 0.1),  # where no gap is left, the clock is a ratio of two roundings
    "collect_faint": (2e-3, 0),  # a small difference of logarithms, through a steep knee
    "find_edges": (2e-3, 0.01),  # steep knees, and a choice between two directions
    "halos_and_cones": (1e-3, 0),  # a weight near 0 is a small difference
    "fine_steps": (2e-3, 0),  # the root of a small difference
    **dict.fromkeys(_OF_REGIONS, (1e-3, 0)),  # series for the angles
}
"""The relative error that is allowed, and the share of values that may fall on either side of a tie."""


def _magnitudes(name: str, expected: np.ndarray) -> np.ndarray:
    """What each value's error is relative to."""
    sizes = np.abs(expected)
    if name in _OF_CODES:
        return sizes.max(axis=0)
    # Where each plane has its own unit, each has its own floor.
    scale = sizes + 1e-3 * sizes.max(axis=(1, 2) if name in _OF_REGIONS else None, keepdims=True)
    for first in _DIRECTIONS.get(name, ()):
        scale[first : first + 3] = scale[first : first + 3].max(axis=0)
    if name.startswith(("scatter", "sum_pairs")):  # a channel may be negative, so its sum alone can cancel
        scale[:3] = np.maximum(scale[:3], 0.1 * sizes[:3].max(axis=0))
    return scale + (name == "count_into_grid")


def _wrong_runs(given: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The last value of a row says where its codes end. The rest counts only if they were sound."""
    ours, theirs = given.view(np.int32), expected.view(np.int32)
    length = -1 - SPARE // 4
    return (ours[:, -1] != theirs[:, -1]) | ((theirs[:, -1] > 0) & (ours != theirs)[:, :length].any(axis=1))


def difference(example: Example, given: Planes, slack: float = 1.0) -> str:
    """How a result differs from the reference's, or an empty text. `slack` multiplies the tolerances."""
    name, expected, ties = example.name, example.expected, 0.0
    least = _OF_A_TABLE * ("SQUARINGS" in example.macros)
    if name == "unpack_runs":
        wrong = _wrong_runs(given[0], expected[0])
    elif example.epilogue:
        most = max(1e-3, least) * slack if example.epilogue.dtype == np.float32 else 1
        errors = [
            np.abs(ours.astype(float) - theirs).ravel() for ours, theirs in zip(given, expected, strict=True)
        ]
        wrong = ~(np.concatenate(errors) <= most)
    else:
        (tolerance, ties), right = _TOLERANCES.get(name, (1e-4, 0)), np.stack(expected)
        tolerance = max(tolerance, least)
        wrong = ~(np.abs(np.stack(given) - right) <= slack * tolerance * _magnitudes(name, right) + 1e-30)
    _, height, width = example.shape
    return f"{wrong.sum()} of {wrong.size} values differ at {width}x{height}" if wrong.mean() > ties else ""
