"""Reading a perimeter's table of field loss, for `--field-loss`."""

import math
from pathlib import Path

from hdrvid.errors import UnreadableError, naming
from hdrvid.spreadsheet import Numbers, read_table
from hdrvid.text import read_limited
from hdrvid.vision.visual_field import PerimetricLoss

MAX_BYTES = 2**20
MAX_POINTS = 5000
DEEPEST = 60.0
"""In dB. A perimeter's brightest stimulus is at most 50 dB over its dimmest."""

_FEWEST_POINTS, _FARTHEST, _CLOSEST = 3, 110.0, 2
"""The field of one eye ends at about 110°. Places that agree to so many decimals are one point."""
_MOST_GAIN = 5.0
"""Healthy points scatter by a few dB around the norm, so a loss may be this far under 0."""
_HEADINGS = {"x": "x", "y": "y", "db": "db", "loss": "db", "defect": "db"}


def _check_sign(depths: list[float]) -> None:
    if min(depths) < -_MOST_GAIN or sum(depths) < 0:
        raise UnreadableError(
            f"db goes down to {min(depths):g}, but a loss counts as positive; "
            "if these are a perimeter's deviations from the norm, change their sign"
        )


def read_perimetry(path: Path) -> PerimetricLoss:
    """Its columns are degrees to the right of the gaze and above it, and the loss there in dB."""
    data, points = (
        read_limited(path, "table of field loss", MAX_BYTES),
        dict[tuple[float, float], tuple[float, int]](),
    )
    with naming(path, "read"):
        rows, separator = read_table(path, data, _HEADINGS)
        if len(rows) > MAX_POINTS:
            raise UnreadableError(f"it has {len(rows)} points, but the limit is {MAX_POINTS}")
        numbers = Numbers((cell for row in rows for cell in row.cells.values()), separator)
        for row in rows:
            x, y, depth = (numbers.read(row, column) + 0.0 for column in ("x", "y", "db"))  # with no −0
            if math.hypot(x, y) > _FARTHEST:
                raise row.error(f"x and y must be degrees from the gaze, and at most {_FARTHEST:g} from it")
            if depth > DEEPEST:
                raise row.error(f"db must be a loss of at most {DEEPEST:g} dB, not {depth:g}")
            earlier, number = points.setdefault((round(x, _CLOSEST), round(y, _CLOSEST)), (depth, row.number))
            if earlier != depth:
                raise row.error(
                    f"this point has another loss in row {number}; give one eye's field, or both merged"
                )
        if len(points) < _FEWEST_POINTS:
            raise UnreadableError(f"a map needs at least {_FEWEST_POINTS} points, but it has {len(points)}")
        _check_sign([depth for depth, _ in points.values()])
    return PerimetricLoss(
        tuple(sorted((x, y, max(depth, 0.0)) for (x, y), (depth, _) in points.items())), path
    )
