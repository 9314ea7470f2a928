"""A verdict in a few lines of text."""

import unicodedata
from collections.abc import Iterator, Sequence

from hdrvid.assessment.cautions import CLIPPED_LAMPS, UNCALIBRATED
from hdrvid.reporting.findings import closes_gate, findings
from hdrvid.reporting.findings.base import Finding, is_side_by_side
from hdrvid.reporting.wording import three_digits, when
from hdrvid.state import Values

LIGHT_NAMES = {
    "illuminance": ("Illuminance", " lx"),
    "l20": ("L20", " cd/m²"),
    "threshold_increment": ("Threshold increment", " %"),
    "dgp": ("DGP", ""),
    "ugr": ("UGR", ""),
}


def _width(text: str) -> int:
    """The width of a text in a terminal's cells."""
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else not unicodedata.combining(c) for c in text)


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    rows = [[" ".join(cell.split()) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join(
            cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in rows
    ]


def _highest(worst: Values | None, unit: str) -> str:
    return three_digits(worst["value"]) + unit + "*" * (not worst["in_range"]) if worst else ""


def _light_rows(verdict: Values) -> list[tuple[str, ...]]:
    """The figure, who has it, its highest value and when. One that is the same for all has one row."""
    rows: list[tuple[str, ...]] = []
    for name, (title, unit) in LIGHT_NAMES.items():
        each = [(observer["name"], observer["worst"][name]) for observer in verdict["observers"]]
        if len(each) > 1 and all(worst == each[0][1] for _, worst in each):
            each = [("all", each[0][1])]
        rows += [(who, title, _highest(worst, unit), when(worst, verdict)) for who, worst in each if worst]
    return rows


def _of_frames(count: int, frames: int) -> str:
    return f" in {count} of {frames} frames" * (count < frames)


def light_notes(verdict: Values, *, worst_only: bool = True) -> Iterator[str]:
    """The note for each star on a frame's figures. Without `worst_only`, a caution of any frame has one."""
    observers = verdict["observers"]
    for name, text in verdict["cautions"].items():
        count = max(each["cautions"].get(name, 0) for each in observers)
        is_marked = any(name in keys for each in observers for keys in each["worst_cautions"].values())
        if is_marked or (count and not worst_only):
            text = CLIPPED_LAMPS if name == "clipped" else text
            yield text + "," * (count < verdict["frames"]) + _of_frames(count, verdict["frames"])


def _starred(target: Values) -> list[str]:
    """The cautions of the figure that the table shows."""
    return (
        (target["detection"] or {}).get("cautions", []) if target["approach"] else target["lowest_cautions"]
    )


def target_notes(verdict: Values) -> Iterator[str]:
    """The lines under a table. One with no star is about frames other than those of the figures shown."""
    for name, text in verdict["cautions"].items():
        marked = [t for each in verdict["observers"] for t in each["targets"] if name in t["cautions"]]
        if marked:
            sign = "*" if any(name in _starred(target) for target in marked) else "-"
            most = {t["name"]: t for t in sorted(marked, key=lambda target: target["cautions"][name])}
            who = ", ".join(own + _of_frames(t["cautions"][name], t["frames"]) for own, t in most.items())
            yield f"{sign} {text}" if name == "age" else f"{sign} {who}: {text}"


def light_table(verdict: Values) -> list[tuple[str, ...]]:
    if not is_side_by_side(verdict):
        return [("Observer", "Figure", "Highest", "At"), *_light_rows(verdict)]
    observers = verdict["observers"]
    return [("Highest", *(each["name"] for each in observers))] + [
        (title, *(_highest(each["worst"][name], unit) for each in observers))
        for name, (title, unit) in LIGHT_NAMES.items()
        if any(each["worst"][name] for each in observers)
    ]


def _closing_lines(verdict: Values, finding: Finding) -> list[str]:
    """A gate's error says its sentences. Levels speak for themselves, unless they are in doubt."""
    is_said = closes_gate(finding) or (finding.kind == "levels" and not verdict["undecided"])
    return [*finding.comparisons, *[". ".join(finding.sentences)] * (bool(finding.sentences) and not is_said)]


def in_words(verdict: Values) -> str:
    """The tables that `hdrvid assess` prints."""
    found = findings(verdict)
    remarks = [*target_notes(verdict), *(f"* {text}" for text in light_notes(verdict))]
    remarks += [note for each in found for note in each.notes]
    parts = (
        *(_aligned(each.table.rows(verdict)) for each in found if each.table),
        _aligned(light_table(verdict)),
        remarks
        + [f"! {UNCALIBRATED}"] * (not verdict["calibrated"])
        + [f"! {each}" for each in verdict["estimates"]],
        [line for each in found for line in _closing_lines(verdict, each)],
    )
    return "\n\n".join("\n".join(lines) for lines in parts if lines)
