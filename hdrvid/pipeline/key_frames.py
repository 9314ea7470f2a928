"""Choosing the report's pictures while the frames pass. Each piece of a long job chooses among its own."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from hdrvid.assessment.regions import Region
from hdrvid.devices.backend import Planes
from hdrvid.painting.outlines import outline_targets
from hdrvid.pipeline import snapshots
from hdrvid.pipeline.inputs import JobFrame
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.panel import FrameResult, PanelOutcome
from hdrvid.pipeline.road_marks import grid_in_view, mark_road
from hdrvid.pipeline.roads import road_grid
from hdrvid.pipeline.targets.placement import placed
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture
from hdrvid.stages.screen import Encoding
from hdrvid.state import Values
from hdrvid.vision import road_classes

_SPREAD = 5
_SIDE, _ROAD_SIDE = 720, 2400
_RGB = Encoding("rgb")


def _factors(codes: Planes, result: FrameResult) -> list[float]:
    return np.divide(codes[0].shape[::-1], (result.scene.width, result.scene.height)).tolist()


def _cropped(codes: Planes, middle: np.ndarray, width: float) -> Planes:
    """A window of 16:9 around a place, or as near to that as the picture allows."""
    size = np.array(codes[0].shape[::-1])
    window = np.minimum([width, width * 9 / 16], size)
    start = np.clip(middle - window / 2, 0, size - window)
    (left, top), (right, bottom) = start.astype(int), np.ceil(start + window).astype(int)
    return tuple(plane[top:bottom, left:right] for plane in codes)


def _with_hazards(result: FrameResult, settings: Settings) -> Planes:
    assert result.assessment
    shown = result.scene.framed(result.assessment.marked(result.drawn, "hazards"))
    return snapshots.small_codes(replace(result, shown=shown), settings.gamma, _SIDE)


def _around_field(result: FrameResult, picture: Picture, settings: Settings) -> Planes:
    """The field is often a sliver of the picture, so this is the part around it."""
    codes, grid = snapshots.small_codes(result, settings.gamma, _ROAD_SIDE), road_grid(picture, settings)
    assert grid
    mark_road(codes, _RGB, result.scene, grid, _factors(codes, result))
    size = np.array(codes[0].shape[::-1])
    outline = grid_in_view(result.scene, grid)[0] * size[:, None]
    if not np.isfinite(outline).all():
        return codes
    across, down = np.ptp(outline, axis=1)
    middle = (outline.min(axis=1) + outline.max(axis=1)) / 2
    return _cropped(codes, middle, max(2 * across, 2.4 * down, 64))


class KeyFrames:
    """Its records differ in their keys:

    - "panels": a key frame; with "elevation", the one in which a threshold is raised most;
    - "target": the frame in which one observer sees one target least, or is at the stopping distance from it;
    - "subject": one observer's worst frame for the road, the hours of glare or the hazards.

    Of the last two kinds, the record with the lowest "rank" is the one to show.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        self._spread = set(np.linspace(0, max(job.source.count - 1, 0), _SPREAD).round().tolist())
        self._worst: Values = {"elevation": 0.02}
        self._chosen: dict[Hashable, Values] = {}

    def add(
        self, frame: JobFrame, regions: Mapping[str, Region], outcomes: Sequence[PanelOutcome]
    ) -> Iterator[Values]:
        """Gives the records that are final now."""
        for index, outcome in enumerate(outcomes):
            for label, rank, draw in self._candidates(index, frame.pictures[index], regions, *outcome):
                key = index, *next(iter(label.items()))
                if rank < self._chosen.get(key, {}).get("rank", math.inf):
                    facts = {"panel": index, "rank": rank, "frame": frame.number}
                    self._chosen[key] = label | facts | {"jpeg": snapshots.as_jpeg(draw())}
        elevation = max(row["threshold_elevation"] for _, row in outcomes)
        is_worst = elevation > self._worst["elevation"]
        if is_worst or frame.index in self._spread:
            panels = [
                {"time": row["time"], **snapshots.key_frame(result, panel.settings.gamma)}
                for (result, row), panel in zip(outcomes, self._job.panels, strict=True)
            ]
            snapshot = {"frame": frame.number, "panels": panels}
            if is_worst:
                self._worst = {**snapshot, "elevation": elevation}
            if frame.index in self._spread:
                yield snapshot

    def _candidates(
        self, index: int, picture: Picture, regions: Mapping[str, Region], result: FrameResult, row: Values
    ) -> Iterator[tuple[Values, float, Callable[[], Planes]]]:
        """What this frame could stand for, with its rank and what draws it."""
        job, settings = self._job, self._job.panels[index].settings
        plain = cache(partial(snapshots.small_codes, result, settings.gamma, _SIDE))

        def outlined(name: str) -> Planes:
            codes = tuple(map(np.copy, plain()))
            placing, where = placed(result.scene, picture, job.size, regions, _factors(codes, result))
            outline_targets(codes, _RGB, placing, where, {name: row["targets"][name]}, settings.needed_level)
            if not (settings.speed and name in where):
                return codes
            # At the stopping distance a target is small.
            box, width = where[name].box, codes[0].shape[1]
            longest = max(box.w, box.h) * placing.size[0] / placing.input_size[0]
            return _cropped(codes, np.array(placing.of(*where[name].middle)), max(width / 2, 6 * longest))

        for name, figures in row["targets"].items():
            rank, distance = figures["visibility_level"], figures["distance"]
            if settings.speed:
                rank = (
                    math.inf
                    if distance is None
                    else abs(distance - settings.stopping.distance(settings.speed))
                )
            yield {"target": name, "distance": distance}, rank, partial(outlined, name)
        if "road" in row:
            yield (
                {"subject": "road"},
                road_classes.rank(row["road"]),
                partial(_around_field, result, picture, settings),
            )
        if settings.moments and "dgp" in row:
            yield {"subject": "hours"}, -row["dgp"], plain
        if "hazard_visibility" in row:
            yield {"subject": "hazards"}, row["hazard_visibility"], partial(_with_hazards, result, settings)

    def finish(self) -> list[Values]:
        return [self._worst] * ("panels" in self._worst) + list(self._chosen.values())
