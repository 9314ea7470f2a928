"""`--stats`: a CSV row for each frame and panel."""

import csv
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hdrvid.errors import naming
from hdrvid.media.write.staging import Staging
from hdrvid.pipeline.job import Job

FIGURES = (
    "scene_luminance",
    "adaptation_luminance",
    "threshold",
    "threshold_elevation",
    "mean_output",
    "lost_visibility",
    "pupil",
)


def read_records(paths: Sequence[Path]) -> Iterator[dict[str, Any]]:
    for path in paths:
        with path.open(encoding="ascii") as file:
            yield from map(json.loads, file)


def _as_text(label: str) -> str:
    """A spreadsheet would run a cell that begins like a formula. Some begin cells at semicolons too."""
    return ";".join(
        f"'{part}" if part.lstrip(' "').startswith((*"=+-@\t\r\n",)) else part for part in label.split(";")
    )


def write_stats(staging: Staging, job: Job, records: Sequence[Path]) -> None:
    labels = [_as_text(panel.label) for panel in job.panels]
    # Excel reads UTF-8 only after a byte-order mark, which would trouble other readers for nothing.
    encoding = "utf-8" if "".join(labels).isascii() else "utf-8-sig"
    with (
        naming(staging.name, "write"),
        staging.scratch.replacing(staging.target) as temporary,
        temporary.open("w", encoding=encoding, errors="replace", newline="") as file,
    ):
        table = csv.writer(file)
        table.writerow(["frame", "panel", "time", "output_time", *FIGURES])
        for record in read_records(records):
            for label, row in zip(labels, record.get("rows", ()), strict=False):
                times = (round(seconds, 6) for seconds in (row["time"], record["output_time"]))
                # Frames that an earlier release made, before the job was resumed, lack the newer figures.
                figures = (f"{row[name]:.6g}" if name in row else "" for name in FIGURES)
                table.writerow([record["frame"], label, *times, *figures])
