"""A verdict in a few lines of text."""

import unicodedata
from collections.abc import Iterator, Sequence

from hdrvid.assessment.cautions import UNCALIBRATED, level_in_words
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


def target_cells(target: Values, needed: float) -> tuple[str, ...]:
    if not (lowest := target["lowest"]):
        return "never in view", "", ""
    level = level_in_words(lowest["visibility_level"], needed) + "*" * bool(target["cautions"])
    return (
        level,
        _when(lowest),
        f"{share_in_words(target['share_under'])} ({three_digits(target['seconds_under'])} s)",
    )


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


def cautions(verdict: Values, *, worst_only: bool = True) -> Iterator[str]:
    """The note for each star in the table. Without `worst_only`, every caution of any frame has one."""
    observers = verdict["observers"]
    for name, text in verdict["cautions"].items():
        if name in LIGHT_NAMES:
            is_marked = any(each["worst"][name] and not each["worst"][name]["in_range"] for each in observers)
            count = max(each["cautions"].get(name, 0) for each in observers)
            if is_marked or not worst_only:
                yield text + f", in {count} of {verdict['frames']} frames" * (count < verdict["frames"])
            continue
        marked = {t["name"]: t for each in observers for t in each["targets"] if name in t["cautions"]}
        names = (
            who
            + f" in {target['cautions'][name]} of {target['frames']} frames"
            * (target["cautions"][name] < target["frames"])
            for who, target in marked.items()
        )
        yield text if name == "age" else f"{', '.join(names)}: {text}"


def conclusion(verdict: Values) -> str:
    """The verdict in one sentence, or an empty text if there are no targets."""
    needed, observers = verdict["needed_level"], verdict["observers"]
    if verdict["passed"] is None:
        return "No target was ever in view" * bool(observers[0]["targets"])
    under = [
        f"{t['name']} ({each['name']})" for each in observers for t in each["targets"] if t["passed"] is False
    ]
    if not under:
        return f"Every target that was in view stays at a visibility level of {needed:g} or more"
    more = f" and {len(under) - 6} more" * (len(under) > 6)
    return f"Under a visibility level of {needed:g}: {', '.join(under[:6])}{more}"


def enforce(verdict: Values) -> None:
    """The gate of `--min-visibility`. A target that was never in view has not been shown to pass."""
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
    parts = (
        _aligned([("Observer", "Target", "Lowest level", "At", f"Time under {needed:g}"), *targets])
        if targets
        else [],
        _aligned([("Observer", "Figure", "Highest", "At"), *light_rows(verdict)]),
        [f"* {text}" for text in cautions(verdict)] + [f"! {UNCALIBRATED}"] * (not verdict["calibrated"]),
    )
    return "\n\n".join("\n".join(lines) for lines in parts if lines)
