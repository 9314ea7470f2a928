"""`--stats` and `--target-stats`: a CSV row for each frame and panel, or for each target in those."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from hdrvid.errors import naming
from hdrvid.media.write.staging import Staging
from hdrvid.pipeline.job import Job
from hdrvid.state import Values

LIGHT_FIGURES = ("illuminance", "l20", "threshold_increment", "dgp", "ugr")
FIGURES = (
    "scene_luminance",
    "adaptation_luminance",
    "threshold",
    "threshold_elevation",
    "mean_output",
    "lost_visibility",
    "pupil",
    *LIGHT_FIGURES,
    "hazard_visibility",
)
TARGET_FIGURES = (
    "luminance",
    "background",
    "size_arcmin",
    "veil",
    "threshold",
    "visibility_level",
    "clutter",
)


def read_records(paths: Sequence[Path]) -> Iterator[dict[str, Any]]:
    for path in paths:
        with path.open(encoding="ascii") as file:
            yield from map(json.loads, file)


def _as_text(label: str) -> str:
    """Escape a label that a spreadsheet would run as a formula. Some begin a new cell at each semicolon."""
    return ";".join(
        f"'{part}" if part.lstrip(' "').startswith((*"=+-@\t\r\n",)) else part for part in label.split(";")
    )


def frame_rows(job: Job, records: Sequence[Path]) -> Iterator[Values]:
    """The rows of `--stats`. A figure is None if it does not apply, or if an earlier release lacked it."""
    for record in read_records(records):
        for panel, row in zip(job.panels, record.get("rows", ()), strict=False):
            yield {
                "frame": record["frame"],
                "panel": panel.label,
                "time": row["time"],
                "output_time": record["output_time"],
                **{name: row.get(name) for name in FIGURES},
                "cautions": row.get("cautions", []),
            }


def target_rows(job: Job, records: Sequence[Path]) -> Iterator[Values]:
    for record in read_records(records):
        for panel, row in zip(job.panels, record.get("rows", ()), strict=False):
            for name, figures in row.get("targets", {}).items():
                yield {
                    "frame": record["frame"],
                    "panel": panel.label,
                    "target": name,
                    "time": row["time"],
                    **figures,
                    "distance": figures.get("distance"),
                }


def _cell(column: str, value: Any) -> Any:
    if isinstance(value, str):
        return _as_text(value)
    if value is None or column == "frame":
        return value
    return round(value, 6) if column.endswith("time") else f"{value:.6g}"


def _write(staging: Staging, columns: Sequence[str], rows: Iterable[Values], names: Iterable[str]) -> None:
    # Excel reads UTF-8 only after a byte-order mark, which would trouble other readers for nothing.
    encoding = "utf-8" if "".join(names).isascii() else "utf-8-sig"
    with (
        naming(staging.name, "write"),
        staging.scratch.replacing(staging.target) as temporary,
        temporary.open("w", encoding=encoding, errors="replace", newline="") as file,
    ):
        table = csv.writer(file)
        table.writerow(columns)
        table.writerows([_cell(column, row[column]) for column in columns] for row in rows)


def write_stats(staging: Staging, job: Job, records: Sequence[Path]) -> None:
    columns = ("frame", "panel", "time", "output_time", *FIGURES)
    _write(staging, columns, frame_rows(job, records), (panel.label for panel in job.panels))


def write_target_stats(staging: Staging, job: Job, records: Sequence[Path]) -> None:
    names = [panel.label for panel in job.panels] + [target.name for target in job.targets]
    _write(
        staging,
        ("frame", "panel", "target", "time", *TARGET_FIGURES, "distance"),
        target_rows(job, records),
        names,
    )
