"""A verdict in a few lines of text."""

import unicodedata
from collections.abc import Iterator, Sequence

from hdrvid.assessment.answers import CANNOT_TELL, FAIL, PASS, REMEDIES, level_in_words
from hdrvid.assessment.cautions import CLIPPED_LAMPS, UNCALIBRATED
from hdrvid.errors import VisibilityError
from hdrvid.state import Values

LIGHT_NAMES = {
    "illuminance": ("Illuminance", " lx"),
    "l20": ("L20", " cd/m²"),
    "threshold_increment": ("Threshold increment", " %"),
    "dgp": ("DGP", ""),
    "ugr": ("UGR", ""),
}


def three_digits(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 99.95 else f"{value:#.3g}" if value else "0"


def share_in_words(share: float) -> str:
    """A share in per cent. It is rounded to 0 % or 100 % only if it is exactly that."""
    return "<1 %" if 0 < share < 0.01 else ">99 %" if 0.99 < share < 1 else f"{100 * share:.0f} %"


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


def _when(moment: Values) -> str:
    return f"{moment['time']:.2f} s, frame {moment['frame']}"


def answer(target: Values, needed: float) -> str:
    """For a target through the whole clip. Nothing can be told of one that was never in view."""
    if target["lowest"] and target["lowest"]["visibility_level"] < needed:
        return FAIL
    return PASS if target["passed"] else CANNOT_TELL


def target_cells(target: Values, needed: float) -> tuple[str, ...]:
    if not (lowest := target["lowest"]):
        return "never in view", "", "", answer(target, needed)
    level = level_in_words(lowest["visibility_level"], needed) + "*" * bool(target["lowest_cautions"])
    under = f"{share_in_words(target['share_under'])} ({three_digits(target['seconds_under'])} s)"
    return level, _when(lowest), under, answer(target, needed)


def light_rows(verdict: Values) -> list[tuple[str, ...]]:
    """The figure, who has it, its highest value and when. One that is the same for all has one row."""
    rows: list[tuple[str, ...]] = []
    for name, (title, unit) in LIGHT_NAMES.items():
        each = [(observer["name"], observer["worst"][name]) for observer in verdict["observers"]]
        if len(each) > 1 and all(worst == each[0][1] for _, worst in each):
            each = [("all", each[0][1])]
        rows += [
            (who, title, three_digits(worst["value"]) + unit + "*" * (not worst["in_range"]), _when(worst))
            for who, worst in each
            if worst
        ]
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


def notes(verdict: Values) -> Iterator[str]:
    """The lines under the tables. One with no star is about frames other than those of the lowest levels."""
    for name, text in verdict["cautions"].items():
        marked = [t for each in verdict["observers"] for t in each["targets"] if name in t["cautions"]]
        if marked:
            sign = "*" if any(name in target["lowest_cautions"] for target in marked) else "-"
            most = {t["name"]: t for t in sorted(marked, key=lambda target: target["cautions"][name])}
            who = ", ".join(own + _of_frames(t["cautions"][name], t["frames"]) for own, t in most.items())
            yield f"{sign} {text}" if name == "age" else f"{sign} {who}: {text}"
    yield from (f"* {text}" for text in light_notes(verdict))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:6]) + f" and {len(names) - 6} more" * (len(names) > 6)


def conclusion(verdict: Values) -> str:
    """The verdict in a sentence for each kind of answer, or an empty text if there are no targets."""
    needed, observers = verdict["needed_level"], verdict["observers"]
    if verdict["passed"] is None:
        return "No target was ever in view" * bool(observers[0]["targets"])
    if verdict["passed"]:
        return f"Every target stays at a visibility level of {needed:g} or more"
    targets = [(f"{t['name']} ({each['name']})", t) for each in observers for t in each["targets"]]
    under = [who for who, target in targets if answer(target, needed) == FAIL]
    absent = [who for who, target in targets if not target["lowest"]]
    unsure = {who: t["undecided"] for who, t in targets if t["undecided"] and answer(t, needed) != FAIL}
    kinds = {
        f"Under a visibility level of {needed:g}": under,
        "Never in view": absent,
        f"Cannot tell whether a visibility level of {needed:g} is kept": list(unsure),
    }
    remedies = [text for key, text in REMEDIES.items() if any(key in keys for keys in unsure.values())]
    return ". ".join([f"{kind}: {_listed(names)}" for kind, names in kinds.items() if names] + remedies)


def enforce(verdict: Values) -> None:
    """The gate of `--min-visibility`. What cannot be told has not been shown to pass."""
    if verdict["min_visibility"] is not None and not verdict["passed"]:
        raise VisibilityError(conclusion(verdict))


def in_words(verdict: Values) -> str:
    """The tables that `hdrvid assess` prints."""
    needed = verdict["needed_level"]
    targets = [
        (each["name"], target["name"], *target_cells(target, needed))
        for each in verdict["observers"]
        for target in each["targets"]
    ]
    titles = ("Observer", "Target", "Lowest level", "At", f"Time under {needed:g}", "Verdict")
    # The levels alone tell a pass from a fail.
    shown = len(titles) - (not verdict["undecided"])
    parts = (
        _aligned([row[:shown] for row in (titles, *targets)]) if targets else [],
        _aligned([("Observer", "Figure", "Highest", "At"), *light_rows(verdict)]),
        list(notes(verdict)) + [f"! {UNCALIBRATED}"] * (not verdict["calibrated"]),
        # With a gate, the error says what would settle the answer.
        [conclusion(verdict)] * (bool(verdict["undecided"]) and verdict["min_visibility"] is None),
    )
    return "\n\n".join("\n".join(lines) for lines in parts if lines)
