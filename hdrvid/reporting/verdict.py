"""The answer of an assessment as plain data: each target at its lowest, and the worst of each figure."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from pathlib import Path

from hdrvid.assessment.answers import REMEDIES, doubts
from hdrvid.assessment.cautions import CAUTIONS
from hdrvid.pipeline.assumptions import assumptions, estimates
from hdrvid.pipeline.job import Job
from hdrvid.reporting.histories import (
    ApproachHistory,
    GlareHistory,
    HazardHistory,
    RoadHistory,
    TargetHistory,
)
from hdrvid.reporting.stats import LIGHT_FIGURES, read_records
from hdrvid.state import Values
from hdrvid.vision.road_classes import rank


class _Observer:
    def __init__(self, job: Job, index: int) -> None:
        panel, self._input = job.panels[index], job.inputs[index].source.name
        self._panel, self._needed, self._is_alone = panel, job.settings.needed_level, len(job.panels) == 1
        self._histories = {target.name: TargetHistory() for target in job.targets}
        self._approaches = {
            name: ApproachHistory(panel.settings) for name in self._histories if job.settings.speed
        }
        self._hazards = HazardHistory()
        self._worst: dict[str, Values] = {}
        self._marks: dict[str, list[str]] = {}
        self._cautions = Counter[str]()
        self._glare, self._road = GlareHistory(), RoadHistory()

    def add(self, frame: int, row: Values, output_seconds: float) -> None:
        when, cautions = {"frame": frame, "time": row["time"]}, row.get("cautions", ())
        self._cautions.update(cautions)
        self._glare.add(row)
        if "road" in row:
            self._road.add(row["road"], frame)
        targets, seconds = row.get("targets", {}), output_seconds * self._panel.settings.time_scale
        for name, figures in targets.items():
            self._histories[name].add(figures, when, seconds, self._needed)
        for name, approach in self._approaches.items():
            approach.add(targets.get(name), when, seconds)
        self._hazards.add(row, when)
        for name in row.keys() & LIGHT_FIGURES:
            if name not in self._worst or row[name] > self._worst[name]["value"]:
                own = self._marks[name] = [name] * (name in cautions) + row.get("marks", {}).get(name, [])
                self._worst[name] = {"value": row[name], **when, "in_range": not own}

    def _target(self, name: str) -> Values:
        own = self._histories[name].summary(name, self._needed) | {
            "hazard_visibility": self._hazards.lowest.get(name)
        }
        return own | (self._approaches[name].summary() if self._approaches else {})

    def summary(self) -> Values:
        settings, label = self._panel.settings, self._panel.label
        return {
            "panel": label,
            "name": f"age {settings.age:g}" if self._is_alone and label == settings.operator else label,
            "input": self._input,
            "age": settings.age,
            "targets": list(map(self._target, self._histories)),
            "worst": {name: self._worst.get(name) for name in LIGHT_FIGURES},
            "worst_cautions": {name: self._marks[name] for name in LIGHT_FIGURES if self._marks.get(name)},
            "cautions": dict(self._cautions),
            "dgp_over": self._glare.summary() if settings.moments else None,
            "hazard_visibility": self._hazards.lowest.get(None),
            "road": self._road.summary(settings.road_class),
        }


def _in_order(keys: Iterable[str]) -> list[str]:
    raised = set(keys)
    return doubts(raised) + sorted(raised.difference(REMEDIES))


def _most_glare(shares: Sequence[Values | None]) -> Values | None:
    known = [each for each in shares if each]
    return {limit: max(each[limit] for each in known) for limit in known[0]} if known else None


def verdict(job: Job, records: Sequence[Path]) -> Values:
    """The verdict, whose keys `docs/assessing.md` describes. Its size does not grow with the clip."""
    observers, frames = [_Observer(job, index) for index in range(len(job.panels))], 0

    loss = job.loss

    def of_frames() -> Iterator[Values]:
        nonlocal loss
        for record in read_records(records):
            loss = loss or record.get("loss")
            yield from [record] * ("rows" in record)

    # A frame is in view until the next one comes.
    for record, after in pairwise(chain(of_frames(), [None])):
        assert record
        frames += 1
        seconds = after["output_time"] - record["output_time"] if after else float(1 / job.source.rate)
        for observer, row in zip(observers, record["rows"], strict=True):
            observer.add(record["frame"], row, seconds)

    summaries = [observer.summary() for observer in observers]
    targets = [target for summary in summaries for target in summary["targets"]]
    roads = [summary["road"] for summary in summaries if summary["road"]]
    for each in (*targets, *roads) if loss else ():
        if each["passed"] or "class" in each:
            each.update(passed=each["passed"] and False, undecided=[*each["undecided"], "lost"])
    gated = [*targets, *roads] if job.settings.road_class else targets
    hazards = filter(None, (each["hazard_visibility"] for each in (*summaries, *targets)))
    raised = {name for each in (*summaries, *targets, *hazards) for name in each["cautions"]}
    return {
        "input": job.source.name,
        "frames": frames,
        "loss": loss,
        "calibrated": not job.uncalibrated,
        "estimates": estimates(job),
        "min_visibility": job.settings.min_visibility,
        "needed_level": job.settings.needed_level,
        "speed": job.settings.speed,
        "passed": all(each["passed"] for each in gated)
        if any(each["passed"] is not None for each in gated)
        else None,
        "undecided": _in_order(name for each in (*targets, *roads) for name in each["undecided"]),
        "road_class": job.settings.road_class,
        "road": min(
            roads, key=lambda road: (int(rank(road)), not road["undecided"], road["uo"]), default=None
        ),
        "hazards": job.rates_hazards,
        "moments": job.settings.moments,
        "dgp_over": _most_glare([summary["dgp_over"] for summary in summaries]),
        "observers": summaries,
        "cautions": {name: text for name, text in CAUTIONS.items() if name in raised},
        "assumptions": assumptions(job),
    }
