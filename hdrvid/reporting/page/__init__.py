"""`--report`: one HTML page that needs nothing else. It leads with the answer, and the rest is folded."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from hdrvid.assessment.answers import PASS
from hdrvid.assessment.cautions import CLIPPED_LAMPS, UNCALIBRATED
from hdrvid.painting.captions import clock
from hdrvid.pipeline.job import Job
from hdrvid.reporting import recovery, table
from hdrvid.reporting.findings import findings
from hdrvid.reporting.findings.base import is_side_by_side, overall
from hdrvid.reporting.page import illustrations, plots
from hdrvid.reporting.page.data import PageData
from hdrvid.reporting.wording import listed, share_in_words, three_digits
from hdrvid.settings.panels import Panel
from hdrvid.state import Values
from hdrvid.version import VERSION

_MOST_EPISODES = 12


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


def _overview(panels: Sequence[Values]) -> str:
    """The answer of a report that is asked nothing."""
    worst = max(panels, key=lambda panel: panel["worst_loss"])
    share = share_in_words(worst["worst_loss"])
    sentence = f"At worst, the observer ({worst['label']}) loses {share} of the edges"
    sentence += " that an adapted 25-year-old sees"
    if episode := max(worst["episodes"], key=lambda episode: episode.length, default=None):
        sentence += f", and needs {'' if episode.is_over else 'over '}{episode.length:.1f} s to recover"
    return sentence


def _over_time(verdict: Values, series: Sequence[plots.Series]) -> Iterator[tuple[str, str]]:
    for name, (title, unit) in table.LIGHT_NAMES.items():
        if verdict["frames"] > 1 and any((each[name] > 0).any() for each in series):
            is_linear = name in ("threshold_increment", "dgp", "ugr")
            yield (
                title,
                plots.over_time(
                    series, name, unit.strip() or title, plots.across(verdict), is_linear=is_linear
                ),
            )


def _adaptation_plots(series: Sequence[plots.Series]) -> dict[str, str]:
    return {
        "elevation": plots.recovery(series, recovery.IMPAIRED, recovery.RECOVERED),
        "visibility": plots.shares(series, "lost_visibility", "share of edges lost", "time", is_main=False),
        "luminance": plots.over_time(series, "adaptation_luminance", "cd/m²", behind="scene_luminance"),
        "threshold": plots.over_time(series, "threshold", "cd/m²"),
        "pupil": plots.over_time(series, "pupil", "mm"),
    }


def _template() -> jinja2.Template:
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
    return environment.get_template("page.html")


def page(job: Job, records: Sequence[Path], verdict: Values, title: str | None) -> str:
    data, labels = PageData(job, records), [each["name"] for each in verdict["observers"]]
    series, gammas = data.figures, [panel.settings.gamma for panel in job.panels]
    panels = [
        _describe(index, *own) for index, own in enumerate(zip(job.panels, labels, series, strict=True))
    ]
    for frame in data.key_frames:
        frame["curves"] = plots.tone_curves([panel["curve"] for panel in frame["panels"]], gammas)
    found = findings(verdict)
    shown = [
        (each, list(illustrations.BY_QUESTION[each.kind](job, data, verdict))) for each in found if each.table
    ]
    answers = [each.answer for each in found if each.answer and (each.is_gate or each.answer != PASS)]
    names = [
        Path(name).name or name for name in dict.fromkeys(each["input"] for each in verdict["observers"])
    ]
    return _template().render(
        title=title or f"What can be seen in {listed(list(dict.fromkeys(names)))}",
        version=VERSION,
        verdict=verdict,
        answer=overall(answers) if answers else None,
        sentences=[line for each in found for line in (*each.comparisons, *each.sentences)]
        or [_overview(panels)],
        questions=shown,
        overview=None if shown and shown[0][1] else illustrations.overview(data, verdict),
        is_side_by_side=is_side_by_side(verdict),
        light_notes=list(table.light_notes(verdict)),
        target_notes=list(table.target_notes(verdict)),
        notes=[note for each in found for note in each.notes],
        clipped=CLIPPED_LAMPS
        if any("clipped" in each["cautions"] for each in verdict["observers"])
        else None,
        uncalibrated=UNCALIBRATED,
        light=table.light_table(verdict),
        light_plots=dict(_over_time(verdict, series)),
        panels=panels,
        key_frames=data.key_frames,
        adaptation=_adaptation_plots(series) if verdict["frames"] > 1 and not verdict["moments"] else None,
        recovery=recovery,
    )
