"""`--report`: one HTML page that needs nothing else."""

import math
from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from hdrvid.assessment.answers import FAIL
from hdrvid.assessment.cautions import UNCALIBRATED
from hdrvid.painting.captions import clock
from hdrvid.pipeline.job import Job
from hdrvid.reporting import plots, recovery, table
from hdrvid.reporting.findings import findings
from hdrvid.reporting.findings import levels as levels_finding
from hdrvid.reporting.stats import FIGURES, read_records
from hdrvid.reporting.wording import three_digits
from hdrvid.settings.panels import Panel
from hdrvid.state import Values
from hdrvid.version import VERSION

_MOST_EPISODES = 12


class _PageData:
    """The contents of the records, sorted for the page."""

    def __init__(self, job: Job, records: Sequence[Path]) -> None:
        self._columns: list[dict[Hashable, array]] = [defaultdict(lambda: array("d")) for _ in job.panels]
        self._names = [target.name for target in job.targets]
        self.least_seen: dict[tuple[int, str], Values] = {}
        spread, worst = {}, {"elevation": -math.inf}
        for record in read_records(records):
            if "rows" in record:
                self._add(record["rows"])
            elif "target" in record:
                key = record["panel"], record["target"]
                self.least_seen[key] = min(self.least_seen.get(key, record), record, key=itemgetter("level"))
            elif "elevation" not in record:
                spread[record["frame"]] = record
            elif record["elevation"] > worst["elevation"]:
                worst = record
        if "frame" in worst:
            spread[worst["frame"]] = worst
        self.key_frames = [spread[frame] for frame in sorted(spread)]
        """The key frames that are spread over the clip, and the one with the highest threshold elevation."""

    def _add(self, rows: list[Values]) -> None:
        for columns, row in zip(self._columns, rows, strict=True):
            for name in ("time", *FIGURES):
                columns[name].append(row.get(name, math.nan))
            for name in self._names:
                figures = row["targets"].get(name, {})
                columns["level", name].append(figures.get("visibility_level", math.nan))
                # The age is in doubt in every frame or in none, and so is only named.
                columns["doubtful", name].append(bool(set(figures.get("cautions", ())) - {"age"}))

    @property
    def figures(self) -> list[plots.Series]:
        return [{name: np.array(columns[name]) for name in ("time", *FIGURES)} for columns in self._columns]

    def levels(self, target: str) -> list[plots.Series]:
        keys = {"time": "time", "level": ("level", target), "doubtful": ("doubtful", target)}
        return [{name: np.array(columns[key]) for name, key in keys.items()} for columns in self._columns]


def _targets(data: _PageData, verdict: Values) -> Iterator[Values]:
    """The section of each target. Those that do not pass come first."""
    needed, histories = (
        verdict["needed_level"],
        zip(*(each["targets"] for each in verdict["observers"]), strict=True),
    )
    for history in sorted(histories, key=lambda history: all(each["passed"] for each in history)):
        name = history[0]["name"]
        levels = data.levels(name)
        yield {
            "name": name,
            "plot": plots.visibility_levels(levels, needed),
            "has_doubts": any(series["doubtful"].any() for series in levels),
            "observers": [
                {
                    **each,
                    "cells": levels_finding._cells(each, verdict),
                    **data.least_seen.get((index, name), {}),
                }
                for index, each in enumerate(history)
            ],
        }


def _shown(value: Any, separator: str = ", ") -> str:
    if type(value) is tuple:  # a named one has its own text
        return separator.join(_shown(part, ":") for part in value)
    if isinstance(value, float):
        return f"{value:g}"
    return (
        {None: "automatic", True: "on", False: "off"}[value] if isinstance(value, bool | None) else str(value)
    )


def _describe(index: int, panel: Panel, label: str, series: plots.Series) -> dict[str, Any]:
    settings, found = panel.settings, recovery.episodes(series)
    longest = sorted(found, key=lambda episode: -episode.length)[:_MOST_EPISODES]
    return {
        "label": label,
        "line": plots.style(index),
        "settings": settings,
        "source": settings.operator_class.source,
        "changed": {name.replace("_", "-"): _shown(value) for name, value in settings.changed().items()},
        "episodes": sorted(longest, key=lambda episode: episode.start),
        "unlisted": len(found) - len(longest),
        "mean_loss": series["lost_visibility"].mean(),
        "worst_loss": series["lost_visibility"].max(),
        "half_lost": np.diff(series["time"])[series["lost_visibility"][:-1] > 0.5].sum(),
    }


def page(job: Job, records: Sequence[Path], verdict: Values) -> str:
    data, labels = _PageData(job, records), [each["name"] for each in verdict["observers"]]
    series, key_frames, targets = data.figures, data.key_frames, list(_targets(data, verdict))
    gammas = [panel.settings.gamma for panel in job.panels]
    for frame in key_frames:
        frame["curves"] = plots.tone_curves([panel["curve"] for panel in frame["panels"]], gammas)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "clock": clock,
        "figure": three_digits,
        "percent": lambda share: f"{100 * share:.0f} %",
    }
    return environment.get_template("page.html").render(
        name=Path(job.source.name).name or job.source.name,
        version=VERSION,
        verdict=verdict,
        conclusion=". ".join(line for each in findings(verdict) for line in each.sentences),
        has_failed=any(each["cells"][3] == FAIL for target in targets for each in target["observers"]),
        notes=list(table.notes(verdict)),
        uncalibrated=UNCALIBRATED,
        targets=targets,
        light=table._light_rows(verdict),
        light_plots={
            title: plots.over_time(
                series, name, unit.strip() or title, is_linear=name in ("threshold_increment", "dgp", "ugr")
            )
            for name, (title, unit) in table.LIGHT_NAMES.items()
            if verdict["frames"] > 1 and any((each[name] > 0).any() for each in series)
        },
        panels=[
            _describe(index, *pair) for index, pair in enumerate(zip(job.panels, labels, series, strict=True))
        ],
        key_frames=key_frames,
        luminance=plots.over_time(series, "adaptation_luminance", "cd/m²", behind="scene_luminance"),
        threshold=plots.over_time(series, "threshold", "cd/m²"),
        visibility=plots.over_time(series, "lost_visibility", "edges lost"),
        pupil=plots.over_time(series, "pupil", "mm"),
        elevation=plots.recovery(series, recovery.IMPAIRED, recovery.RECOVERED),
        recovery=recovery,
    )
