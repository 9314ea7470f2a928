"""`--targets`: a table of boxes by name and frame."""

import logging
import re
import unicodedata
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from hdrvid.errors import UnreadableError, naming
from hdrvid.media.read.annotations.columns import FLAGS, is_set, pixels_a_unit
from hdrvid.spreadsheet import Numbers, Row, read_table
from hdrvid.stages.picture import Size
from hdrvid.text import read_limited

log = logging.getLogger("hdrvid")

MAX_BYTES = 4 * 2**20
MAX_TARGETS = 64
LONGEST_NAME = 200
FARTHEST = 1e4
"""The limit on a distance, in metres."""

_HEADINGS = {name: name for name in ("name", "frame", "x", "y", "w", "h")} | {"width": "w", "height": "h"}
_HEADINGS |= dict.fromkeys(("distance", "distance_m", "distance m", "distance in m"), "distance") | FLAGS
_METRES = re.compile(r"[^(\[]*([(\[]\s*(m|metres?|meters?)\s*[)\]])?", re.IGNORECASE)


class Key(NamedTuple):
    """Where a target is in one frame."""

    frame: int
    box: tuple[float, ...]
    row: int
    distance: float | None = None
    is_hidden: bool = False
    """Whether it is out of view from this frame until its next key."""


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


def _with_distances(tracks: dict[str, list[Key]], rows: list[Row], separator: str) -> dict[str, list[Key]]:
    if not _METRES.fullmatch(heading := rows[0].headings["distance"]):
        raise UnreadableError(f"its column {heading!r:.40} is not in metres; convert it")
    numbers = Numbers((row.cells[name] for row in rows for name in ("distance", *"xywh")), separator)
    metres = {row.number: numbers.read(row, "distance") for row in rows if row.cells["distance"]}
    for number in (number for number, value in metres.items() if not 0 <= value <= FARTHEST):
        raise UnreadableError(f"row {number}: the distance must be from 0 to {FARTHEST:g} m")
    for name, keys in tracks.items():
        for end in (end for end in (keys[0], keys[-1]) if end.row not in metres):
            if any(key.row in metres for key in keys):
                raise UnreadableError(f"row {end.row}: distance is empty, but {name} has one in other rows")
    return {
        name: [key._replace(distance=metres.get(key.row)) for key in keys] for name, keys in tracks.items()
    }


def _check_falling(name: str, keys: list[Key]) -> None:
    for (before, old), (after, new) in pairwise(
        (key, key.distance) for key in keys if key.distance is not None
    ):
        if new > old:
            raise UnreadableError(
                f"row {after.row}: the distance of {name} rises from {old:g} m in frame {before.frame} "
                f"to {new:g} m in frame {after.frame}; --speed is for an approach"
            )


def _box(row: Row, numbers: Numbers, factors: list[float], *, is_hidden: bool) -> tuple[float, ...]:
    """It is empty for a hidden target that has none."""
    if is_hidden and not all(row.cells[column] for column in "xywh"):
        return ()
    box = tuple(numbers.read(row, column) * factor for column, factor in zip("xywh", factors, strict=True))
    if min(box[2:]) <= 0 and not is_hidden:
        raise row.error("w and h must be above 0")
    return box if min(box[2:]) > 0 else ()


def _with_boxes(keys: list[Key]) -> list[Key]:
    """A key that has no box keeps the one before it."""
    box = next((key.box for key in keys if key.box), (0.0, 0.0, 1.0, 1.0))
    return [key._replace(box=(box := key.box or box)) for key in keys]


def _warn_of_meanings(path: Path, rows: list[Row], tracks: dict[str, list[Key]]) -> None:
    shown = (row for row in rows if not is_set(row, "outside"))
    if row := next((row for row in shown if row.cells.get("occluded", "").casefold() in ("1", "true")), None):
        log.warning(
            "%s: row %d is marked occluded, so its box holds something else too, which counts as the target",
            *(path, row.number),
        )
    boxes = [key.box for keys in tracks.values() for key in keys if not key.is_hidden]
    if boxes and all(max(box) <= 1 and max(box[2:]) < 1 for box in boxes):
        log.warning(
            "%s: its boxes are all under a pixel; shares of the frame need headings such as x (normalised)",
            path,
        )


def read_tracks(path: Path, size: Size, *, is_approach: bool = False) -> dict[str, list[Key]]:
    """The keys of each name, in the order of their frames. A name is spelt as it is in its first row.

    A faulty column of distances is an error in an approach, and is otherwise passed over.
    `size` is that of the frame, for boxes that are given as shares of it.
    """
    data, spellings = read_limited(path, "targets file", MAX_BYTES), dict[str, str]()
    tracks: dict[str, dict[int | None, Key]] = {}
    with naming(path, "read"):
        rows, separator = read_table(path, data, _HEADINGS, ["distance", *FLAGS.values()])
        if not rows:
            raise UnreadableError("it has no targets under its header")
        numbers = Numbers((row.cells[name] for row in rows for name in ("frame", *"xywh")), separator)
        factors = pixels_a_unit(path, rows[0], size)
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
            is_hidden = is_set(row, "outside")
            key = Key(
                frame or 0, _box(row, numbers, factors, is_hidden=is_hidden), row.number, None, is_hidden
            )
            track = tracks.setdefault(name, {})
            if (earlier := track.setdefault(frame, key)).box != key.box:
                raise row.error(f"{name} has another box for this frame in row {earlier.row}")
            if None in track and len(track) > 1:
                raise UnreadableError(f"row {track[None].row}: frame is empty, but {name} has other rows")
        in_order = {name: _with_boxes(sorted(track.values())) for name, track in tracks.items()}
        try:
            in_order = _with_distances(in_order, rows, separator) if "distance" in rows[0].cells else in_order
        except UnreadableError as error:
            if is_approach:
                raise
            log.warning("%s: %s; the distances are passed over", path, error)
        for name, keys in in_order.items() if is_approach else ():
            _check_falling(name, keys)
    _warn_of_typos(path, in_order)
    _warn_of_meanings(path, rows, in_order)
    return in_order
