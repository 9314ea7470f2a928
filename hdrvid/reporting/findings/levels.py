"""Does every target keep the needed level?"""

from hdrvid.assessment.answers import CANNOT_TELL, FAIL, PASS, REMEDIES, doubts, level_in_words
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
from hdrvid.reporting.wording import listed, share_in_words, three_digits, when
from hdrvid.state import Values


def answer(target: Values, needed: float) -> str:
    """For a target through the whole clip. Nothing can be told of one that was never in view."""
    if target["lowest"] and target["lowest"]["visibility_level"] < needed:
        return FAIL
    return PASS if target["passed"] else CANNOT_TELL


def _cells(target: Values, verdict: Values) -> Cells:
    needed = verdict["needed_level"]
    if not (lowest := target["lowest"]):
        return "never in view", "", "", answer(target, needed)
    level = level_in_words(lowest["visibility_level"], needed) + "*" * bool(target["lowest_cautions"])
    under = share_in_words(target["share_under"])
    under += f" ({three_digits(target['seconds_under'])} s)" * (not verdict["moments"])
    return level, when(lowest, verdict), under, answer(target, needed)


def _sentences(verdict: Values) -> list[str]:
    needed, targets = verdict["needed_level"], named_targets(verdict)
    if not any(target["lowest"] for _, target in targets):
        return ["No target was ever in view"]
    if all(target["passed"] for _, target in targets):
        return [f"Every target stays at a visibility level of {needed:g} or more"]
    under = [who for who, target in targets if answer(target, needed) == FAIL]
    absent = [who for who, target in targets if not target["lowest"]]
    unsure = {who: t["undecided"] for who, t in targets if t["undecided"] and answer(t, needed) != FAIL}
    kinds = {
        f"Under a visibility level of {needed:g}": under,
        "Never in view": absent,
        f"Cannot tell whether a visibility level of {needed:g} is kept": list(unsure),
    }
    remedies = [text for key, text in REMEDIES.items() if any(key in keys for keys in unsure.values())]
    return [f"{kind}: {listed(names)}" for kind, names in kinds.items() if names] + remedies


def _score(target: Values, verdict: Values) -> Score | None:
    if not target["lowest"]:
        return None
    is_sure = not doubts(target["lowest_cautions"])
    return Score(target["lowest"]["visibility_level"], _cells(target, verdict)[0], is_sure)


def finding(verdict: Values) -> Finding | None:
    if not (targets := by_target(verdict)) or verdict["speed"]:
        return None
    needed, is_gate = verdict["needed_level"], verdict["min_visibility"] is not None
    # With a depth pass and no gate, a target marks out the hazards that matter, and its level is an aside.
    is_asked = is_gate or not verdict["hazards"]
    measures = (
        "Lowest level",
        "At",
        f"{'Frames' if verdict['moments'] else 'Time'} under {needed:g}",
        "Verdict",
    )
    shown = len(measures) - (not verdict["undecided"])  # the levels alone tell a pass from a fail
    return Finding(
        "levels",
        "Can the targets be seen?",
        overall([answer(target, needed) for _, target in named_targets(verdict)]) if is_asked else None,
        _sentences(verdict) * is_asked,
        Table(
            measures[:shown],
            {name: [_cells(t, verdict)[:shown] for t in own] for name, own in targets.items()},
        ),
        is_gate,
        [
            sentence
            for name, own in targets.items()
            if is_asked
            for sentence in compared(
                verdict, [_score(t, verdict) for t in own], f"lowest level of {name}", "higher"
            )
        ],
    )
