"""The contents of a job's records, sorted for the report."""

import math
from array import array
from collections import defaultdict
from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np

from hdrvid.pipeline.job import Job
from hdrvid.reporting.page.plots import Series
from hdrvid.reporting.stats import FIGURES, read_records
from hdrvid.state import Values


def _rank(record: Values) -> float:
    """Releases up to 0.5 saved a target's level in its place."""
    return record["rank"] if "rank" in record else record["level"]


class PageData:
    def __init__(self, job: Job, records: Sequence[Path]) -> None:
        self._columns: list[dict[Hashable, array]] = [defaultdict(lambda: array("d")) for _ in job.panels]
        self._names = [target.name for target in job.targets]
        self._pictures: dict[tuple[int, str, str], Values] = {}
        spread, worst = {}, {"elevation": -math.inf}
        for record in read_records(records):
            if "rows" in record:
                self._add(record)
            elif kind := next((kind for kind in ("target", "subject") if kind in record), None):
                key = record["panel"], kind, record[kind]
                self._pictures[key] = min(self._pictures.get(key, record), record, key=_rank)
            elif "loss" in record:
                continue
            elif "elevation" not in record:
                spread[record["frame"]] = record
            elif record["elevation"] > worst["elevation"]:
                worst = record
        if "frame" in worst:
            spread[worst["frame"]] = worst
        self.key_frames = [spread[frame] for frame in sorted(spread)]
        """The key frames that are spread over the clip, and the one with the highest threshold elevation."""

    def _add(self, record: Values) -> None:
        for columns, row in zip(self._columns, record["rows"], strict=True):
            columns["frame"].append(record["frame"])
            for name in ("time", *FIGURES):
                columns[name].append(row.get(name, math.nan))
            for name in self._names:
                figures = row["targets"].get(name, {})
                columns["level", name].append(figures.get("visibility_level", math.nan))
                columns["distance", name].append(
                    math.nan if figures.get("distance") is None else figures["distance"]
                )
                # The age is in doubt in every frame or in none, and so is only named.
                columns["doubtful", name].append(bool(set(figures.get("cautions", ())) - {"age"}))

    @property
    def figures(self) -> list[Series]:
        names = ("frame", "time", *FIGURES)
        return [{name: np.array(columns[name]) for name in names} for columns in self._columns]

    def levels(self, target: str) -> list[Series]:
        keys: dict[str, Hashable] = {name: (name, target) for name in ("level", "distance", "doubtful")}
        keys |= {"time": "time", "frame": "frame"}
        return [{name: np.array(columns[key]) for name, key in keys.items()} for columns in self._columns]

    def pictures(self, kind: str, name: str) -> dict[int, Values]:
        """The record of each panel that has a picture of this "target" or "subject"."""
        return {i: own for i in range(len(self._columns)) if (own := self._pictures.get((i, kind, name)))}
