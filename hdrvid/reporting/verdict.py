"""The answer of an assessment as plain data: each target at its lowest, and the worst of each figure."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise
from pathlib import Path

from hdrvid.assessment.answers import doubts
from hdrvid.assessment.cautions import CAUTIONS
from hdrvid.pipeline.assumptions import assumptions
from hdrvid.pipeline.job import Job
from hdrvid.reporting.stats import LIGHT_FIGURES, TARGET_FIGURES, read_records
from hdrvid.settings.panels import Panel
from hdrvid.state import Values


@dataclass
class _TargetHistory:
    """One target through the clip, for one observer."""

    frames: int = 0
    seconds: float = 0.0
    seconds_under: float = 0.0
    lowest: Values | None = None
    lowest_cautions: list[str] = field(default_factory=list)
    cautions: Counter[str] = field(default_factory=Counter)
    undecided: set[str] = field(default_factory=set)
    """The doubts of the frames that would pass without them."""

    def add(self, figures: Values, when: Values, seconds: float, needed: float) -> None:
        level = figures["visibility_level"]
        self.frames += 1
        self.seconds += seconds
        self.seconds_under += seconds * (level < needed)
        self.cautions.update(figures["cautions"])
        self.undecided.update(doubts(figures["cautions"]) if level >= needed else ())
        if self.lowest is None or level < self.lowest["visibility_level"]:
            self.lowest = when | {name: figures[name] for name in TARGET_FIGURES}
            self.lowest_cautions = figures["cautions"]

    def summary(self, name: str, needed: float) -> Values:
        is_enough = self.lowest["visibility_level"] >= needed if self.lowest else None
        return {
            "name": name,
            "passed": is_enough and not self.undecided,
            "undecided": doubts(self.undecided),
            "lowest": self.lowest,
            "lowest_cautions": self.lowest_cautions,
            "frames": self.frames,
            "seconds": self.seconds,
            "seconds_under": self.seconds_under,
            "share_under": self.seconds_under / self.seconds if self.lowest else None,
            "cautions": dict(self.cautions),
        }


class _Observer:
    def __init__(self, job: Job, panel: Panel) -> None:
        self._input = panel.input or job.source.name
        self._panel, self._needed, self._is_alone = panel, job.settings.needed_level, len(job.panels) == 1
        self._histories = {target.name: _TargetHistory() for target in job.targets}
        self._worst: dict[str, Values] = {}
        self._marks: dict[str, list[str]] = {}
        self._cautions = Counter[str]()

    def add(self, frame: int, row: Values, output_seconds: float) -> None:
        when, cautions = {"frame": frame, "time": row["time"]}, row.get("cautions", ())
        self._cautions.update(cautions)
        for name, figures in row.get("targets", {}).items():
            self._histories[name].add(
                figures, when, output_seconds * self._panel.settings.time_scale, self._needed
            )
        for name in row.keys() & LIGHT_FIGURES:
            if name not in self._worst or row[name] > self._worst[name]["value"]:
                own = self._marks[name] = [name] * (name in cautions) + row.get("marks", {}).get(name, [])
                self._worst[name] = {"value": row[name], **when, "in_range": not own}

    def summary(self) -> Values:
        settings, label = self._panel.settings, self._panel.label
        return {
            "panel": label,
            "name": f"age {settings.age:g}" if self._is_alone and label == settings.operator else label,
            "input": self._input,
            "age": settings.age,
            "targets": [history.summary(name, self._needed) for name, history in self._histories.items()],
            "worst": {name: self._worst.get(name) for name in LIGHT_FIGURES},
            "worst_cautions": {name: self._marks[name] for name in LIGHT_FIGURES if self._marks.get(name)},
            "cautions": dict(self._cautions),
        }


def verdict(job: Job, records: Sequence[Path]) -> Values:
    """The verdict, whose keys `docs/assessing.md` describes. Its size does not grow with the clip."""
    observers, frames = [_Observer(job, panel) for panel in job.panels], 0

    # A frame is in view until the next one comes.
    for record, after in pairwise(chain((each for each in read_records(records) if "rows" in each), [None])):
        assert record
        frames += 1
        seconds = after["output_time"] - record["output_time"] if after else float(1 / job.source.rate)
        for observer, row in zip(observers, record["rows"], strict=True):
            observer.add(record["frame"], row, seconds)

    summaries = [observer.summary() for observer in observers]
    targets = [target for summary in summaries for target in summary["targets"]]
    is_any_in_view = any(target["frames"] for target in targets)
    raised = {name for each in (*summaries, *targets) for name in each["cautions"]}
    return {
        "input": job.source.name,
        "frames": frames,
        "calibrated": not job.uncalibrated,
        "min_visibility": job.settings.min_visibility,
        "needed_level": job.settings.needed_level,
        "passed": all(target["passed"] for target in targets) if is_any_in_view else None,
        "undecided": doubts(name for target in targets for name in target["undecided"]),
        "observers": summaries,
        "cautions": {name: text for name, text in CAUTIONS.items() if name in raised},
        "assumptions": assumptions(job),
    }
