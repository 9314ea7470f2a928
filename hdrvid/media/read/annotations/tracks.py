"""`--targets`: a table of boxes by name and frame."""

import logging
import re
import unicodedata
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from hdrvid.errors import UnreadableError, naming
from hdrvid.spreadsheet import Numbers, read_table
from hdrvid.text import read_limited

log = logging.getLogger("hdrvid")

MAX_BYTES = 4 * 2**20
MAX_TARGETS = 64
LONGEST_NAME = 200

_HEADINGS = {name: name for name in ("name", "frame", "x", "y", "w", "h")} | {"width": "w", "height": "h"}


class Key(NamedTuple):
    """Where a target is in one frame."""

    frame: int
    box: tuple[float, ...]
    row: int


def plain_name(name: str) -> str:
    """A name in a canonical form, which is the same however it was typed."""
    words = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return "".join(filter(str.isprintable, words))


def _warn_of_typos(path: Path, tracks: dict[str, list[Key]]) -> None:
    """Warn of a name that looks mistyped in one row, since it would become a target that never moves."""
    for name, (key, *others) in tracks.items():
        # Names that differ in a number, or in a word at the end, are meant to.
        rest = [other for other in tracks if re.sub(r"\d| \w+$", "", other) != re.sub(r"\d| \w+$", "", name)]
        if not others and (alike := get_close_matches(name, rest, 1, 0.8)):
            log.warning(
                "%s: row %d: %s has one row, so it stands still; is it %s?", path, key.row, name, *alike
            )


def read_tracks(path: Path) -> dict[str, list[Key]]:
    """The keys of each name, in the order of their frames. A name is spelt as it is in its first row."""
    data, spellings = read_limited(path, "targets file", MAX_BYTES), dict[str, str]()
    tracks: dict[str, dict[int | None, Key]] = {}
    with naming(path, "read"):
        rows, separator = read_table(path, data, _HEADINGS)
        if not rows:
            raise UnreadableError("it has no targets under its header")
        numbers = Numbers((row.cells[name] for row in rows for name in ("frame", *"xywh")), separator)
        for row in rows:
            name = unicodedata.normalize("NFC", row.cells["name"])
            if not 0 < len(name) <= LONGEST_NAME:
                raise row.error(
                    f"the name is over {LONGEST_NAME} letters long" if name else "the name is empty"
                )
            name = spellings.setdefault(plain_name(name), name)
            if len(spellings) > MAX_TARGETS:
                raise row.error(f"this is one name too many: the limit is {MAX_TARGETS} targets")
            frame = int(numbers.read(row, "frame", whole=True)) if row.cells["frame"] else None
            key = Key(frame or 0, tuple(numbers.read(row, column) for column in "xywh"), row.number)
            if min(key.box[2:]) <= 0:
                raise row.error("w and h must be above 0")
            track = tracks.setdefault(name, {})
            if (earlier := track.setdefault(frame, key)).box != key.box:
                raise row.error(f"{name} has another box for this frame in row {earlier.row}")
            if None in track and len(track) > 1:
                raise UnreadableError(f"row {track[None].row}: frame is empty, but {name} has other rows")
    in_order = {name: sorted(track.values()) for name, track in tracks.items()}
    _warn_of_typos(path, in_order)
    return in_order
