"""The figures that the page shows for one observer."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence

from hdrvid.assessment import answers
from hdrvid.assessment.cautions import CAUTIONS
from hdrvid.assessment.frame import Assessment
from hdrvid.assessment.regions import Region
from hdrvid.reporting.findings.road import cells_of
from hdrvid.reporting.table import LIGHT_NAMES
from hdrvid.reporting.wording import three_digits
from hdrvid.settings import Settings
from hdrvid.state import Values
from hdrvid.vision.road_classes import best_class

_SHARE_OF_TIME = 0.05

Lines = list[tuple[str, str]]
"""Names and values, in words."""


def of_targets(rows: Mapping[str, Values], settings: Settings) -> Values:
    needed = settings.needed_level
    return {
        name: {
            "level": answers.level_in_words(row["visibility_level"], needed),
            "label": answers.label(row, needed),
            "luminance": row["luminance"],
            "background": row["background"],
            "distance": row["distance"],
            "answer": answers.answer(row, needed),
            "cautions": [CAUTIONS[caution] for caution in row["cautions"]],
        }
        for name, row in rows.items()
    }


def elevation(assessment: Assessment) -> float:
    value = assessment.eye.mean_elevation(assessment.state)
    return value if math.isfinite(value) else 0.0


def _of_light(assessment: Assessment, road: Region | None) -> tuple[Lines, list[str]]:
    """The figures for the frame, and the cautions that their stars stand for."""
    figures, lines, cautions = assessment.light_figures(road), Lines(), list[str]()
    for name, (title, unit) in LIGHT_NAMES.items():
        if name in figures:
            own = [name] * (name in figures["cautions"]) + figures["marks"].get(name, [])
            lines.append((title, three_digits(figures[name]) + unit + "*" * bool(own)))
            cautions += [CAUTIONS[key] for key in own]
        elif name == "dgp":
            lines.append((title, "needs a hemisphere"))
    if own_road := figures.get("road"):
        cells = cells_of(own_road | {"class": best_class(own_road)})
        lines += [(f"Road: {title}", cell) for title, cell in cells.items() if title != "TI"]
    return lines, cautions


class LightFigures:
    """DGP of a large panorama takes longer than a picture does, so these lag while the view moves."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock, self._due = clock, 0.0
        self._view: Hashable = None
        self._figures: list[tuple[Lines, list[str]]] = []

    def of(
        self, view: Hashable, assessments: Sequence[Assessment], road: Region | None
    ) -> list[tuple[Lines, list[str]]]:
        if view != self._view and (started := self._clock()) >= self._due:
            self._figures, self._view = [_of_light(each, road) for each in assessments], view
            self._due = started + min((self._clock() - started) / _SHARE_OF_TIME, 1)
        return self._figures


def of_hazards(assessment: Assessment, regions: Mapping[str, Region]) -> tuple[Lines, list[str]]:
    figures = assessment.hazard_figures(regions or None)
    if "hazard_visibility" not in figures:
        return [], []
    cautions = [CAUTIONS[key] for key in figures["hazard_cautions"]]
    return [("Hazard visibility", f"{figures['hazard_visibility']:.2f}" + "*" * bool(cautions))], cautions
