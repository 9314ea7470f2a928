"""The answer to one question, in words. The terminal and the report both show it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hdrvid.assessment.answers import CANNOT_TELL, FAIL, PASS
from hdrvid.state import Values

Cells = tuple[str, ...]

_MOST_COLUMNS = 6
_ALIKE = 0.05
"""Chosen: designs whose figures differ by less than this share are about the same."""


def has_designs(verdict: Values) -> bool:
    return len({each["input"] for each in verdict["observers"]}) > 1


def is_side_by_side(verdict: Values) -> bool:
    return has_designs(verdict) and len(verdict["observers"]) <= _MOST_COLUMNS


@dataclass(frozen=True)
class Table:
    measures: Cells
    cells: Mapping[str, Sequence[Cells]]
    """For each target, or under "" if there are none, the measures of each observer."""

    def rows(self, verdict: Values) -> list[Cells]:
        """The headings, and then the rows. Designs get a column each."""
        names = [each["name"] for each in verdict["observers"]]
        if is_side_by_side(verdict):
            rows = [("Target", "", *names)] + [
                (target * (not index), measure, *(cells[index] for cells in own))
                for target, own in self.cells.items()
                for index, measure in enumerate(self.measures)
            ]
            return [row["" in self.cells :] for row in rows]
        rows = [("Observer", "Target", *self.measures)] + [
            (name, target, *own[index])
            for index, name in enumerate(names)
            for target, own in self.cells.items()
        ]
        return [(row[0], *row[1 + ("" in self.cells) :]) for row in rows]


@dataclass(frozen=True)
class Finding:
    kind: str
    question: str
    answer: str | None
    """A pass, a fail or "cannot tell"; None if nothing is asked that has one of those."""
    sentences: Sequence[str]
    """They have no full stops."""
    table: Table | None
    is_gate: bool = False
    comparisons: Sequence[str] = ()
    """Sentences that say which design is the better."""
    notes: Sequence[str] = ()


def overall(answers: Sequence[str]) -> str:
    return FAIL if FAIL in answers else CANNOT_TELL if CANNOT_TELL in answers else PASS


class Score(NamedTuple):
    value: float
    """More is better."""
    words: str
    is_sure: bool = True
    """False if it may be too high."""
    is_lower_bound: bool = False


def compared(verdict: Values, scores: Sequence[Score | None], what: str, better: str) -> Iterator[str]:
    """For each age that has several designs, the best against the next. `scores` has each observer's."""
    by_age: dict[float, list[tuple[Score, Values]]] = defaultdict(list)
    for observer, score in zip(verdict["observers"], scores, strict=True):
        by_age[observer["age"]] += [(score, observer)] if score else []
    for group in by_age.values():
        if 1 < len(group) == len({observer["input"] for _, observer in group}):
            (best, winner), (second, other), *_ = sorted(group, key=lambda pair: -pair[0].value)
            first, last = f"{winner['name']} ({best.words})", f"{other['name']} ({second.words})"
            if not best.is_sure or second.is_lower_bound:
                yield f"Cannot tell whether the {what} is {better} with {first} than with {last}"
            elif abs(best.value - second.value) <= _ALIKE * abs(best.value):
                yield f"The {what} is about the same with {first} and with {last}"
            else:
                yield f"The {what} is {better} with {first} than with {last}"


def by_target(verdict: Values) -> dict[str, tuple[Values, ...]]:
    """Each target's summary for each observer."""
    return {
        own[0]["name"]: own for own in zip(*(each["targets"] for each in verdict["observers"]), strict=True)
    }


def named_targets(verdict: Values) -> list[tuple[str, Values]]:
    return [(f"{t['name']} ({each['name']})", t) for each in verdict["observers"] for t in each["targets"]]
