"""`--report`: one HTML page that needs nothing else."""

import math
from array import array
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from hdrvid.operators import OPERATORS
from hdrvid.pipeline.captions import clock
from hdrvid.pipeline.job import Job
from hdrvid.reporting import plots, recovery
from hdrvid.reporting.stats import FIGURES, read_records
from hdrvid.settings.panels import Panel
from hdrvid.version import VERSION

_MOST_EPISODES = 12


def _gather(job: Job, records: Sequence[Path]) -> tuple[list[plots.Series], list[dict[str, Any]]]:
    """The figures of each panel, and the key frames: those spread over the clip, and the worst of all."""
    columns: list[dict[str, array]] = [defaultdict(lambda: array("d")) for _ in job.panels]
    spread, worst = {}, {"elevation": -math.inf}
    for record in read_records(records):
        if "rows" in record:
            for series, row in zip(columns, record["rows"], strict=True):
                for name in ("time", *FIGURES):
                    series[name].append(row.get(name, math.nan))
        elif "elevation" not in record:
            spread[record["frame"]] = record
        elif record["elevation"] > worst["elevation"]:
            worst = record
    if "frame" in worst:
        spread[worst["frame"]] = worst
    figures = [{name: np.array(values) for name, values in series.items()} for series in columns]
    return figures, [spread[frame] for frame in sorted(spread)]


def _shown(value: Any, separator: str = ", ") -> str:
    if isinstance(value, tuple):
        return separator.join(_shown(part, ":") for part in value)
    if isinstance(value, float):
        return f"{value:g}"
    return (
        {None: "automatic", True: "on", False: "off"}[value] if isinstance(value, bool | None) else str(value)
    )


def _describe(index: int, panel: Panel, series: plots.Series) -> dict[str, Any]:
    settings, found = panel.settings, recovery.episodes(series)
    longest = sorted(found, key=lambda episode: -episode.length)[:_MOST_EPISODES]
    return {
        "label": panel.label,
        "line": plots.style(index),
        "settings": settings,
        "source": OPERATORS[settings.operator].source,
        "changed": {name.replace("_", "-"): _shown(value) for name, value in settings.changed().items()},
        "episodes": sorted(longest, key=lambda episode: episode.start),
        "unlisted": len(found) - len(longest),
        "mean_loss": series["lost_visibility"].mean(),
        "worst_loss": series["lost_visibility"].max(),
        "half_lost": np.diff(series["time"])[series["lost_visibility"][:-1] > 0.5].sum(),
    }


def page(job: Job, records: Sequence[Path]) -> str:
    series, key_frames = _gather(job, records)
    gammas = [panel.settings.gamma for panel in job.panels]
    for frame in key_frames:
        frame["curves"] = plots.tone_curves([panel["curve"] for panel in frame["panels"]], gammas)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"clock": clock, "percent": lambda share: f"{100 * share:.0f} %"}
    return environment.get_template("page.html").render(
        name=Path(job.source.name).name or job.source.name,
        version=VERSION,
        assumptions=job.assumptions(),
        panels=[_describe(index, *pair) for index, pair in enumerate(zip(job.panels, series, strict=True))],
        key_frames=key_frames,
        luminance=plots.over_time(series, "adaptation_luminance", "cd/m²", behind="scene_luminance"),
        threshold=plots.over_time(series, "threshold", "cd/m²"),
        visibility=plots.over_time(series, "lost_visibility", "edges lost"),
        pupil=plots.over_time(series, "pupil", "mm"),
        elevation=plots.recovery(series, recovery.IMPAIRED, recovery.RECOVERED),
        recovery=recovery,
    )
