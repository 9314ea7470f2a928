"""Does the driver stop in time?"""

import math
from collections.abc import Iterator

from hdrvid.assessment.answers import CANNOT_TELL, FAIL, PASS, REMEDIES, doubts
from hdrvid.assessment.approach import LEVEL_ERROR
from hdrvid.reporting.findings.base import (
    Cells,
    Finding,
    Score,
    Table,
    by_target,
    compared,
    named_targets,
    overall,
)
from hdrvid.reporting.wording import listed
from hdrvid.state import Values

_REMEDIES = REMEDIES | {
    "start": "It is seen in the first frame, which is already too near: begin the clip farther away",
    "end": "The clip ends before it is seen for a glance: go on to within the stopping distance",
}


def answer(target: Values) -> str:
    if target["passed"]:
        return PASS
    return CANNOT_TELL if target["undecided"] or target["passed"] is None else FAIL


def _metres(value: float) -> str:
    return f"{value:.1f} m"


def _seen_at(target: Values) -> str:
    approach = target["approach"]
    if approach["detection_distance"] is None:
        return "never in view" if target["passed"] is None else "never seen"
    star = "*" * bool(target["detection"]["cautions"])
    return "at least " * approach["at_least"] + _metres(approach["detection_distance"]) + star


def _safe_speed(approach: Values) -> str:
    """It is rounded down, so that it is safe."""
    return "at least " * approach["at_least"] + f"{math.floor(approach['safe_speed'] + 1e-6)} km/h"


def _cells(target: Values) -> Cells:
    approach, margin, speed = target["approach"], "", ""
    if approach["margin"] is not None:
        margin = "at least " * approach["at_least"] + f"{approach['margin']:+.1f} m"
        speed = _safe_speed(approach)
    return _seen_at(target), _metres(approach["stopping_distance"]), margin, speed, answer(target)


def _margin(target: Values) -> float:
    return -math.inf if target["approach"]["margin"] is None else target["approach"]["margin"]


def _sentences(verdict: Values) -> Iterator[str]:
    targets, start = named_targets(verdict), f"At {verdict['speed']:g} km/h the driver"
    late, unsure = ([pair for pair in targets if answer(pair[1]) == kind] for kind in (FAIL, CANNOT_TELL))
    who, worst = min(late or targets, key=lambda pair: _margin(pair[1]))
    approach = worst["approach"]
    stopping, needed = _metres(approach["stopping_distance"]), verdict["needed_level"]
    if late:
        seen = f"never reaches a level of {needed:g} for a glance"
        if approach["margin"] is not None:
            seen = f"is seen at {_seen_at(worst)}, but stopping takes {stopping}"
            seen += f"; the safe speed is {_safe_speed(approach)}"
        yield f"{start} does not stop in time: {who} {seen}"
        if others := [name for name, target in late if target is not worst]:
            yield f"Also too late: {listed(others)}"
    elif not unsure:
        spare = "at least " * approach["at_least"] + _metres(approach["margin"])
        yield f"{start} stops in time, with {spare} to spare for {who} at a level of {needed:g}"
    if (late or unsure) and (in_time := [name for name, target in targets if target["passed"]]):
        yield f"Seen in time: {listed(in_time)}"
    if absent := [name for name, target in unsure if target["passed"] is None]:
        yield f"Never in view: {listed(absent)}"
    if names := [name for name, target in unsure if target["undecided"]]:
        yield f"Cannot tell whether the driver stops in time for {listed(names)}"
        yield from (text for key, text in _REMEDIES.items() if any(key in t["undecided"] for _, t in unsure))


def _score(target: Values) -> Score | None:
    if target["passed"] is None:
        return None
    is_sure = bool(target["detection"]) and not doubts(target["detection"]["cautions"])
    approach = target["approach"]
    return Score(approach["detection_distance"] or 0, _seen_at(target), is_sure, bool(approach["at_least"]))


def _comparisons(verdict: Values) -> Iterator[str]:
    for name, own in by_target(verdict).items():
        yield from compared(verdict, list(map(_score, own)), f"detection distance of {name}", "longer")


def _notes(verdict: Values) -> Iterator[str]:
    for who, target in named_targets(verdict):
        if target["detection"] and target["detection"]["is_marginal"]:
            yield f"- {who} would be seen too late if its level were {100 * LEVEL_ERROR:g} % lower"
        if target["detection"] and (lost := target["detection"]["lost_again"]) is not None:
            yield f"- {who} falls under the needed level again at {_metres(lost)}"
    if verdict["min_visibility"] is None:
        yield "! a level of 1 is that of a laboratory; a driver needs --min-visibility 7 or more"


def finding(verdict: Values) -> Finding | None:
    if not verdict["speed"]:
        return None
    return Finding(
        "approach",
        "Does the driver stop in time?",
        overall([answer(target) for _, target in named_targets(verdict)]),
        list(_sentences(verdict)),
        Table(
            ("Seen at", "Stops in", "Margin", "Safe speed", "Verdict"),
            {name: list(map(_cells, own)) for name, own in by_target(verdict).items()},
        ),
        verdict["min_visibility"] is not None,
        list(_comparisons(verdict)),
        list(_notes(verdict)),
    )
