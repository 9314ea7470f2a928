"""Settings whose values have parts, such as `--light`, `--look`, `--size`, `--field-loss` and boxes."""

import os
import re
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from hdrvid.operators.parameters import Kind, choice, number
from hdrvid.settings.perimetry import DEEPEST, read_perimetry
from hdrvid.vision import colour_deficiency
from hdrvid.vision.colour_deficiency import ColourDeficiency
from hdrvid.vision.gaze import GazePath
from hdrvid.vision.road_classes import CLASSES
from hdrvid.vision.visual_field import FieldLoss, RoundLoss

MAX_SIDE = 16384
MAX_PIXELS = 2**27
LONGEST_DURATION = 1e7
MASK = "mask:"
MIDDLE = "middle"
"""A value of `--gaze` that needs no pixels."""

LightSchedule = tuple[tuple[float, float], ...]
"""Times and gains, in the order of time."""


def _parts(value: Any, pattern: str) -> tuple[Any, ...]:
    """The groups of `pattern` in a text, or the items of a Python sequence."""
    if not isinstance(value, str):
        return tuple(value)
    match = re.fullmatch(pattern, value.strip().lower())
    if not match:
        raise ValueError
    return match.groups()


def _parse_light(value: Any) -> LightSchedule:
    pairs = [_parts(step, "(.+):(.+)") for step in (value.split(",") if isinstance(value, str) else value)]
    steps = sorted((number(0, 1e9).parse(time), number(0, 1e15).parse(gain)) for time, gain in pairs)
    if any(earlier[0] == later[0] for earlier, later in pairwise(steps)):
        raise ValueError
    return tuple(steps)


def light_step(light: LightSchedule, time: float) -> tuple[float, float]:
    """The step that holds at `time`: when it began, and its gain. Gains replace each other."""
    # The slack keeps a step that falls on a frame from being missed through rounding.
    return max((step for step in light if step[0] <= time + 1e-9), default=(0.0, 1.0))


def _parse_look(value: Any) -> GazePath:
    keys = [
        _parts(key, "([^:]+):([^:]+):([^:]+)")
        for key in (value.split(",") if isinstance(value, str) else value)
    ]
    kinds = number(0, 1e9), number(-1e6, 1e6), number(-90, 90)
    path = sorted(tuple(kind.parse(part) for kind, part in zip(kinds, key, strict=True)) for key in keys)
    if any(earlier[0] == later[0] for earlier, later in pairwise(path)):
        raise ValueError
    return tuple(path)


def _parse_rate(value: Any) -> Fraction:
    above, below = _parts(str(value), r"(\d{1,9}\.?\d{0,20}|\.\d{1,20})(?:/(\d{1,9}))?")
    rate = Fraction(above) / int(below or 1)
    broadcast = Fraction(round(rate) * 1000, 1001)
    if round(rate) in (24, 30, 48, 60, 120) and abs(rate - broadcast) < 0.005:
        return broadcast
    number(0.001, 1000).parse(rate)
    return rate.limit_denominator(10000)


def _parse_frames(value: Any) -> tuple[int, int]:
    first, last = _parts(str(value) if isinstance(value, int) else value, r"(-?\d{1,15})(?:-(-?\d{1,15}|))?")
    first = int(first)
    last = first if last is None else 10**15 if last == "" else int(last)
    if last < first:
        raise ValueError
    return first, last


def _parse_size(value: Any) -> tuple[int | None, int | None]:
    sides = _parts(str(value) if isinstance(value, int) else value, r"(\d*)(?:[x×](\d*))?")
    width, height = (
        None if side in (None, "") else number(1, MAX_SIDE, whole=True).parse(side) for side in sides
    )
    if not (width or height):
        raise ValueError
    return width, height


def _parse_box(value: Any) -> tuple[float, ...]:
    x, y, w, h = _parts(value, "([^,]+),([^,]+),([^,]+),([^,]+)")
    return *map(number(-1e9, 1e9).parse, (x, y)), *map(number(1e-3, 1e9).parse, (w, h))


def _parse_road(value: Any) -> tuple[float, ...] | str:
    return value if isinstance(value, str) and value.startswith(MASK) and value != MASK else _parse_box(value)


def _parse_corners(value: Any) -> tuple[float, ...]:
    parts = value.split(",") if isinstance(value, str) else np.ravel(value).tolist()
    if len(parts) != 8:
        raise ValueError
    return tuple(map(number(-1e9, 1e9).parse, parts))


def _parse_gaze(value: Any) -> tuple[float, ...] | str:
    if isinstance(value, str) and value.strip().lower() == MIDDLE:
        return MIDDLE
    x, y = map(number(0, 1e9).parse, _parts(value, "([^,]+),([^,]+)"))
    return x, y


def names_a_file(field_loss: Any) -> bool:
    """Whether a value of `--field-loss` is a path. If it is no file, nor like one, it is a mistyped loss."""
    if not isinstance(field_loss, str):
        return isinstance(field_loss, os.PathLike)
    is_like_a_path = re.search(r"[/\\]|\.[a-z]\w*$", field_loss, re.IGNORECASE) is not None
    return is_like_a_path or (":" not in field_loss and os.path.exists(field_loss))


def _parse_field_loss(value: Any) -> FieldLoss:
    if isinstance(value, FieldLoss):
        return value
    if names_a_file(value):
        return read_perimetry(Path(value))
    where, radius, depth = _parts(value, "([^:]+):([^:]+):([^:]+)")
    kinds = choice("central", "peripheral"), number(0.1, 90), number(0, DEEPEST)
    return RoundLoss(*(kind.parse(part) for kind, part in zip(kinds, (where, radius, depth), strict=True)))


def _parse_deficiency(value: Any) -> ColourDeficiency:
    kind, severity = _parts(value, "([^:]+)(?::([^:]+))?")
    return ColourDeficiency(
        choice(*colour_deficiency.KINDS).parse(kind),
        1.0 if severity is None else number(0, 1).parse(severity),
    )


def _parse_file(value: Any) -> str:
    """As an absolute path, since workers have other working folders."""
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise ValueError
    return os.path.abspath(value)


FILE = Kind(_parse_file, "a name", "FILE")
GAZE = Kind(_parse_gaze, f"a place from the top left, as in 960,540, or {MIDDLE}", "X,Y", "pixels")
FIELD_LOSS = Kind(
    _parse_field_loss,
    f"central:RADIUS:DB or peripheral:RADIUS:DB, with 0.1 to 90 degrees and 0 to {DEEPEST:g} dB, "
    "or a CSV file of x,y,db",
    "LOSS",
)
DEFICIENCY = Kind(
    _parse_deficiency,
    "protan, deutan or tritan, perhaps with a severity from 0 to 1, as in deutan:0.6",
    "KIND[:SEVERITY]",
)
BOX = Kind(_parse_box, "a box from the top left, as in 40,300,200,60", "X,Y,W,H", "pixels")
ROAD = Kind(_parse_road, f"{BOX.accepts}, or {MASK}PATH", "X,Y,W,H", "pixels")
CORNERS = Kind(
    _parse_corners,
    "the x and y of four corners: near left, near right, far right, far left",
    "X1,Y1,...",
    "pixels",
)
ROAD_CLASS = Kind(
    lambda value: choice(*map(str.lower, CLASSES)).parse(value).upper(),
    f"one of {', '.join(CLASSES)}",
    "CLASS",
)
LIGHT = Kind(_parse_light, "times from 0 with their gains, each time once, as in 2:1e-6,60:1", "T:GAIN,...")
LOOK = Kind(
    _parse_look,
    "times from 0, each once, with a yaw and a pitch from -90 to 90, as in 0:0:0,3:120:15",
    "T:YAW:PITCH,...",
    "degrees",
)
RATE = Kind(_parse_rate, "a rate from 0.001 to 1000, as in 24, 29.97 or 30000/1001", "RATE", "frames/s")
FRAMES = Kind(_parse_frames, "a range as in 1001-1100, 1001- or 1001", "A-B")
SIZE = Kind(_parse_size, f"a size as in 1280x720, 1280x or x720, up to {MAX_SIDE} a side", "WxH", "pixels")
