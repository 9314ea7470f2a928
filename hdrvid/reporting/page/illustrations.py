"""The plots and pictures that show the answer to each question."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hdrvid.painting.captions import clock
from hdrvid.pipeline.job import Job
from hdrvid.reporting.findings.base import by_target
from hdrvid.reporting.page import maps, plots
from hdrvid.reporting.page.data import PageData
from hdrvid.reporting.wording import when
from hdrvid.state import Values


class Figure(NamedTuple):
    data: str
    """A PNG of a plot or a JPEG of a frame, in Base64."""
    caption: str
    panel: int | None = None
    """None for a plot with a line for each."""


@dataclass(frozen=True)
class Illustration:
    heading: str
    plots: Sequence[Figure]
    pictures: Sequence[Figure]
    explanation: str


_LEVEL = (
    "A visibility level is the target's difference from the ground that it hides, in thresholds. At 1, "
    "someone who looks straight at it just sees it, and to notice it while driving takes several times "
    "that."
)
_FAINT = " Where a line is faint, the level has a caution."


def _worst_first(verdict: Values, badness: Callable[[Values], float]) -> list[tuple[str, tuple[Values, ...]]]:
    return sorted(
        by_target(verdict).items(), key=lambda item: min((bool(t["passed"]), badness(t)) for t in item[1])
    )


def _levels(job: Job, data: PageData, verdict: Values) -> Iterator[Illustration]:
    for name, own in _worst_first(verdict, lambda t: t["lowest"]["visibility_level"] if t["lowest"] else 0):
        series = data.levels(name)
        plot = plots.visibility_levels(series, verdict["needed_level"], plots.across(verdict))
        yield Illustration(
            name,
            [Figure(plot, f"The visibility level of {name}")],
            [
                Figure(record["jpeg"], f"the worst frame, at {when(own[panel]['lowest'], verdict)}", panel)
                for panel, record in data.pictures("target", name).items()
            ],
            _LEVEL + _FAINT * any(each["doubtful"].any() and len(each["level"]) > 1 for each in series),
        )


def _approach(job: Job, data: PageData, verdict: Values) -> Iterator[Illustration]:
    for name, own in _worst_first(verdict, lambda target: target["approach"]["detection_distance"] or 0):
        series = data.levels(name)
        plot = plots.approach(series, verdict["needed_level"], [target["approach"] for target in own])
        yield Illustration(
            name,
            [
                Figure(
                    plot,
                    f"The visibility level of {name} as the driver comes nearer. "
                    "A dot marks where it is seen",
                )
            ],
            [
                Figure(
                    record["jpeg"],
                    f"at {record['distance']:.0f} m, the frame nearest the stopping distance",
                    panel,
                )
                for panel, record in data.pictures("target", name).items()
            ],
            f"{_LEVEL} It counts as seen where it reaches the needed level and holds that for a glance."
            + _FAINT * any(each["doubtful"].any() for each in series),
        )


def _subject(data: PageData, name: str, caption: str, verdict: Values) -> list[Figure]:
    return [
        Figure(record["jpeg"], caption + f", in frame {record['frame']}" * (verdict["frames"] > 1), panel)
        for panel, record in data.pictures("subject", name).items()
    ]


def _road(job: Job, data: PageData, verdict: Values) -> Iterator[Illustration]:
    roads = {panel: each["road"] for panel, each in enumerate(verdict["observers"]) if each["road"]}
    highest = max(max(map(max, road["points"])) for road in roads.values())
    yield Illustration(
        "",
        [
            Figure(
                maps.road_grid(road["points"], job.panels[panel].settings, highest),
                "cd/m² at each point",
                panel,
            )
            for panel, road in roads.items()
        ],
        _subject(data, "road", "the field and its grid", verdict),
        "The road is seen from above, with the observer at the left. Uo is the darkest point over the "
        "average, and Ul the darkest over the brightest along the outlined row. TI is the threshold "
        "increment, a measure of glare.",
    )


def _hours(job: Job, data: PageData, verdict: Values) -> Iterator[Illustration]:
    if verdict["dgp_over"]:
        yield Illustration(
            "",
            [
                Figure(maps.dgp(each["frame"], each["dgp"]), "DGP by frame", panel)
                for panel, each in enumerate(data.figures)
            ],
            _subject(data, "hours", "the worst glare", verdict),
            "DGP is the share of people whom daylight's glare would disturb. EN 17037 lets it exceed 0.35, "
            "0.40 or 0.45 for 5 % of the hours of use, at its high, medium and minimum level. Each frame "
            "counts the same.",
        )


def _hazards(job: Job, data: PageData, verdict: Values) -> Iterator[Illustration]:
    if pictures := _subject(data, "hazards", "the edges of the geometry", verdict):
        plot = plots.shares(data.figures, "hazard_visibility", "hazard visibility", plots.across(verdict))
        yield Illustration(
            "",
            [Figure(plot, "The visibility of the edges" + " within the targets" * bool(job.targets))],
            pictures,
            "Thin blue lines are edges of the geometry that lie on an edge of light that this observer "
            "sees. Thick orange lines are those that do not. Seen means just visible to someone who looks "
            "straight at it.",
        )


def overview(data: PageData, verdict: Values) -> Illustration:
    """For a report that is asked nothing."""
    frame = next((each for each in data.key_frames if "elevation" in each), data.key_frames[0])
    plot = plots.shares(data.figures, "lost_visibility", "share of edges lost", plots.across(verdict))
    return Illustration(
        "",
        [Figure(plot, "Lost visibility")],
        [
            Figure(
                shot["jpeg"],
                f"frame {frame['frame']}" + f", at {clock(shot['time'])}" * (not verdict["moments"]),
                panel,
            )
            for panel, shot in enumerate(frame["panels"])
        ],
        "Lost visibility is the share of the edges that a fully adapted 25-year-old sees, and this observer "
        "does not.",
    )


BY_QUESTION = {"levels": _levels, "approach": _approach, "road": _road, "hours": _hours, "hazards": _hazards}
