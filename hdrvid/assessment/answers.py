"""The three answers to whether a target is seen: pass, fail, and cannot tell."""

import math
from collections.abc import Iterable

from hdrvid.state import Values

PASS, FAIL, CANNOT_TELL = "pass", "fail", "cannot tell"

REMEDIES = {
    "uneven": "The target is uneven: keep lamps out of its outline, or give --without, or --max-luminance",
    "clutter": "The ground is cluttered: give --without, with frames that differ only by the targets",
    "clipped": "Pixels are clipped: give the lamps' --clipped-luminance, and expose so that no target clips",
    "depth": "The depth within the outline is mixed: give a matte, a tighter box, or --distance",
    "lost": "Frames are lost, and the worst may be among them: mend the input, or choose whole --frames",
}
"""The cautions under which a level or a distance may look better than it is, and what settles each."""


def doubts(cautions: Iterable[str]) -> list[str]:
    """Those of some cautions that leave a verdict undecided."""
    raised = set(cautions)
    return [name for name in REMEDIES if name in raised]


def answer(row: Values, needed: float) -> str:
    """For one row of a target's figures. A level that falls short fails, even if it may look too good."""
    if row["visibility_level"] < needed:
        return FAIL
    return CANNOT_TELL if doubts(row["cautions"]) else PASS


def level_in_words(level: float, needed: float) -> str:
    """To two decimals or three digits, but never rounded to the other side of `needed`."""
    decimals = max(2 - max(math.floor(math.log10(max(level, 1))), 0), 0)
    while (round(level, decimals) >= needed) != (level >= needed) and decimals < 8:
        decimals += 1
    return f"{level:.{decimals}f}"


def label(row: Values, needed: float) -> str:
    """The level as a picture shows it, with a star if it has a caution."""
    doubt = f" {CANNOT_TELL}" * (answer(row, needed) == CANNOT_TELL)
    return level_in_words(row["visibility_level"], needed) + "*" * bool(row["cautions"]) + doubt
