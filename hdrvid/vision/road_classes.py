"""The lighting classes of EN 13201-2 for motorised traffic. The standard's own text was not at hand."""

from collections.abc import Mapping
from typing import NamedTuple


class Limits(NamedTuple):
    average: float
    """The least mean luminance, in cd/m²."""
    uo: float
    ul: float
    threshold_increment: float
    """The most, in per cent."""


CLASSES = {
    "M1": Limits(2.00, 0.40, 0.70, 10),
    "M2": Limits(1.50, 0.40, 0.70, 10),
    "M3": Limits(1.00, 0.40, 0.60, 15),
    "M4": Limits(0.75, 0.40, 0.60, 15),
    "M5": Limits(0.50, 0.35, 0.40, 15),
    "M6": Limits(0.30, 0.35, 0.40, 20),
}

STORAGE_ERROR = 5e-4
"""A road of exactly 1 cd/m² may be this share darker once it is stored as half floats."""


def shortfalls(figures: Mapping[str, float | None], name: str) -> list[str]:
    """The figures that do not meet a class. A black road has no threshold increment, and meets none."""

    def is_met(figure: str, limit: float) -> bool:
        if (value := figures[figure]) is None:
            return False
        return value <= limit if figure == "threshold_increment" else value >= limit * (1 - STORAGE_ERROR)

    return [figure for figure, limit in CLASSES[name]._asdict().items() if not is_met(figure, limit)]


def best_class(figures: Mapping[str, float | None]) -> str | None:
    return next((name for name in CLASSES if not shortfalls(figures, name)), None)


def rank(figures: Mapping[str, float | None]) -> float:
    """A number that is lower for a worse road. Its whole part counts the classes that are met."""
    uniformity = min(figures["uo"] or 0, 0.99)
    return sum(not shortfalls(figures, name) for name in CLASSES) + uniformity
