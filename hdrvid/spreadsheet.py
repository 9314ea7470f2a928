"""Tables as spreadsheets save them: in any usual encoding, with any separator and either decimal mark."""

import csv
import io
import logging
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path

from hdrvid.errors import UnreadableError
from hdrvid.text import decode

log = logging.getLogger("hdrvid")

_SEPARATORS = ",;\t| "
_TITLE_ROWS = 100
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}
"""Numbers with their thousands marked, for each decimal mark."""


@dataclass(frozen=True)
class Row:
    number: int
    """The row's number, as a spreadsheet shows it."""
    cells: dict[str, str]
    headings: Mapping[str, str]
    """The heading of each column, as it is written."""

    def error(self, cause: str) -> UnreadableError:
        return UnreadableError(f"row {self.number}: {cause}")


def _heading(cell: str) -> str:
    """A heading in lower case, without a unit in brackets or a comment sign."""
    return re.sub(r"\s*[(\[].*[)\]]$", "", unicodedata.normalize("NFKC", cell)).strip("# \ufeff").casefold()


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader, number = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise UnreadableError(f"row {number + 1}: a quote is not closed, or this is not text") from error


def _find_header(
    text: str, headings: Mapping[str, str], optional: Collection[str]
) -> tuple[str, int, list[str | None], list[str]]:
    """The separator, the header's row, the column that each of its cells stands for, and those cells."""
    wanted = [name for name in dict.fromkeys(headings.values()) if name not in optional]
    candidates = [
        (separator, number, [headings.get(_heading(cell)) for cell in cells], cells)
        for separator in _SEPARATORS
        for number, cells in islice(_records(text, separator), _TITLE_ROWS)
    ]
    separator, number, columns, cells = max(candidates, key=lambda header: len(set(header[2]) - {None}))
    if len(missing := [name for name in wanted if name not in columns]) > len(wanted) / 2:
        raise UnreadableError(f"none of its first rows is a header with the columns {','.join(wanted)}")
    if missing:
        raise UnreadableError(f"row {number}: the header lacks the column {' and '.join(missing)}")
    if twice := [name for name in wanted if columns.count(name) > 1]:
        raise UnreadableError(f"row {number}: the header has the column {twice[0]} twice")
    # Of two optional columns with one name, neither is sure.
    return separator, number, [name if columns.count(name) == 1 else None for name in columns], cells


def read_table(
    path: Path, data: bytes, headings: Mapping[str, str], optional: Collection[str] = ()
) -> tuple[list[Row], str]:
    """The rows under the header that are not empty, and the separator.

    `headings` has the name of each column that is wanted, by each way to write it. Others are passed over.
    A row has a cell for each of them, except for `optional` ones that the header lacks.
    """
    if data.startswith(_WORKBOOKS):
        raise UnreadableError("it is a workbook; save the sheet as CSV")
    try:
        text, is_unicode = decode(data)
    except UnicodeError as error:
        raise UnreadableError("its text is damaged or cut short; save it again as CSV") from error
    if not text.strip():
        raise UnreadableError("the file is empty")
    if not is_unicode:
        log.warning("%s: not Unicode, so read as Windows-1252; if names look wrong, save it as UTF-8", path)
    separator, header, columns, titles = _find_header(text, headings, optional)

    rows, written = [], {name: title for name, title in zip(columns, titles, strict=True) if name}
    for number, cells in islice(_records(text, separator), header, None):
        row = Row(
            number, {name: cell for name, cell in zip_longest(columns, cells, fillvalue="") if name}, written
        )
        if any(cells[len(columns) :]):
            raise row.error(
                "it has more cells than the header; put quotes around any that holds the separator"
            )
        is_header = all(
            headings.get(_heading(cell)) == name for name, cell in row.cells.items() if name not in optional
        )
        is_comment = cells and cells[0].startswith("#") and not any(cells[1:])
        if any(cell for name, cell in row.cells.items() if name not in optional) and not (
            is_header or is_comment
        ):
            rows.append(row)
    return rows, separator


def _reading(cell: str, mark: str) -> float | None:
    """A cell's number, if `mark` is the decimal mark."""
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-").removeprefix("'")
    if grouped := _GROUPED[mark].fullmatch(cell):
        cell = cell.replace(grouped[1][0], "")
    if mark == "," and "." in cell:
        return None
    return float(plain[0]) if (plain := _PLAIN.fullmatch(cell.replace(mark, "."))) else None


class Numbers:
    """Reads the numbers of one table. Whether 1.234 is about one or a thousand is settled by the others."""

    def __init__(self, cells: Iterable[str], separator: str) -> None:
        marked = {cell for cell in cells if "," in cell or "." in cell}
        possible = {tuple(mark for mark in ".," if _reading(cell, mark) is not None) for cell in marked}
        self._marks = {marks[0] for marks in possible if len(marks) == 1}
        if not self._marks and separator == "," and not any("," in cell for cell in marked):
            self._marks = {"."}

    def read(self, row: Row, column: str, *, whole: bool = False) -> float:
        cell = row.cells[column]
        if cell.isascii() and cell.isdigit() and len(cell) < 16:
            return float(cell)
        readings = {mark: value for mark in ".," if (value := _reading(cell, mark)) is not None}
        if len(self._marks) == 1 and len(readings) == 2:
            readings = {mark: readings[mark] for mark in self._marks}
        values = sorted({v for v in readings.values() if abs(v) < 1e15 and not (whole and v % 1)})
        if not values:
            kind = "a whole number" if whole else "a number"
            raise row.error(f"{column} must be {kind}, not {cell!r:.40}" if cell else f"{column} is empty")
        if len(values) > 1:
            raise row.error(
                f"{column} is {cell}, which may be {values[0]:g} or {values[1]:g}; write it plainly"
            )
        return values[0]
