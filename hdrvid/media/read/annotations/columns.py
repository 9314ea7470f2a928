"""What the headings and the flags of a table of boxes mean, as labelling tools write them."""

import logging
import re
import unicodedata
from pathlib import Path

from hdrvid.spreadsheet import Row
from hdrvid.stages.picture import Size

log = logging.getLogger("hdrvid")

FLAGS = {"outside": "outside", "lost": "outside", "hidden": "outside", "occluded": "occluded"}
"""CVAT has `outside` for a target that is not in view, and VATIC `lost`."""

_PIXELS = re.compile(r"((in )?(px|pix|pixels?)|left|top|int|integer|float)?")
_PER_CENT = re.compile(r"(in )?(%|per ?cent|pct)( of (the )?\w+)?")
_SHARES = re.compile(r"norm\.?|normali[sz]ed|rel\.?|relative|fraction|0 ?(-|–|\.\.\.?|to|,) ?1")
_FRAMES = re.compile(r"(#|no\.?|nr\.?|number|index|id|int|integer|frames?)?")


def _in_brackets(heading: str) -> str:
    found = re.search(r"[(\[](.*)[)\]]$", unicodedata.normalize("NFKC", heading))
    return found[1].strip().casefold() if found else ""


def pixels_a_unit(path: Path, row: Row, size: Size) -> list[float]:
    """For x, y, w and h. Anything else that a heading has in brackets is warned of."""
    factors, unknown = [], []
    for name, side in zip("xywh", size * 2, strict=True):
        unit = _in_brackets(row.headings[name])
        factors.append(side / 100 if _PER_CENT.fullmatch(unit) else side if _SHARES.fullmatch(unit) else 1.0)
        if not any(known.fullmatch(unit) for known in (_PIXELS, _PER_CENT, _SHARES)):
            unknown.append(row.headings[name])
    if unknown:
        log.warning(
            "%s: the column %.40r is taken as pixels, of a box from its top left corner; "
            "(px), (%%) and (normalised) are the units that are known",
            *(path, unknown[0]),
        )
    if not _FRAMES.fullmatch(_in_brackets(row.headings["frame"])):
        log.warning("%s: the column %.40r is taken as the input's frame numbers", path, row.headings["frame"])
    return factors


def is_set(row: Row, flag: str) -> bool:
    cell = row.cells.get(flag, "").casefold()
    if cell in ("", "0", "0.0", "0,0", "false", "no", "n"):
        return False
    if cell in ("1", "1.0", "1,0", "true", "yes", "y", "x"):
        return True
    raise row.error(f"{row.headings[flag]:.40} must be 0 or 1, not {cell!r:.40}")
