"""Can the steps, and the other edges of the geometry, be seen?"""

from collections.abc import Iterator, Sequence

from hdrvid.assessment.cautions import CAUTIONS
from hdrvid.reporting.findings.base import Cells, Finding, Score, Table, by_target, compared
from hdrvid.reporting.wording import when
from hdrvid.state import Values

_WHOLE = "the geometry"


def _subjects(verdict: Values) -> dict[str, Sequence[Values | None]]:
    """Each observer's lowest figure, for each target or else for the whole picture."""
    holders = by_target(verdict) or {"": verdict["observers"]}
    return {name: [each["hazard_visibility"] for each in own] for name, own in holders.items()}


def _value(lowest: Values) -> str:
    return f"{lowest['value']:.2f}" + "*" * bool(lowest["cautions"])


def _cells(lowest: Values | None, verdict: Values) -> Cells:
    if not lowest:
        return "no edges", ""
    return _value(lowest), when(lowest, verdict)


def _sentences(verdict: Values) -> Iterator[str]:
    found = [
        (lowest["value"], name, observer["name"], lowest["cautions"])
        for name, own in _subjects(verdict).items()
        for lowest, observer in zip(own, verdict["observers"], strict=True)
        if lowest
    ]
    if not found:
        yield "The depth pass has no jump or crease" + " within the targets" * bool(by_target(verdict))
        return
    value, name, who, cautions = min(found)
    if cautions:
        yield f"Cannot tell whether the edges of {name or _WHOLE} are seen: {CAUTIONS[cautions[0]]}"
        return
    how = "seen" if value >= 0.9 else "partly unseen" if value >= 0.5 else "mostly unseen"
    yield f"The edges of {name or _WHOLE} are {how} ({who}), with a visibility of {value:.2f} out of 1"


def _comparisons(verdict: Values) -> Iterator[str]:
    for name, own in _subjects(verdict).items():
        scores = [
            Score(lowest["value"], _value(lowest), not lowest["cautions"]) if lowest else None
            for lowest in own
        ]
        yield from compared(verdict, scores, f"visibility of the edges of {name or _WHOLE}", "higher")


def finding(verdict: Values) -> Finding | None:
    if not verdict["hazards"]:
        return None
    shown = 1 + (verdict["frames"] > 1)
    cells = {
        name: [_cells(each, verdict)[:shown] for each in own] for name, own in _subjects(verdict).items()
    }
    raised = {key for own in _subjects(verdict).values() for each in own if each for key in each["cautions"]}
    # In an approach the pass is there for the distance, and so the table is enough.
    is_asked = not verdict["speed"]
    return Finding(
        "hazards",
        "Can the edges be seen?",
        None,
        list(_sentences(verdict)) * is_asked,
        Table(("Hazard visibility", "Lowest at")[:shown], cells),
        comparisons=list(_comparisons(verdict)) * is_asked,
        notes=[f"* {text}" for key, text in CAUTIONS.items() if key in raised],
    )
