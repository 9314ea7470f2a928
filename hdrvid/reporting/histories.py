"""What one observer's frames come to, for each question. None of these grows with the clip."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from hdrvid.assessment.answers import doubts
from hdrvid.assessment.approach import LEVEL_ERROR, Detector, Sighting
from hdrvid.assessment.cautions import CAUTIONS
from hdrvid.reporting.stats import TARGET_FIGURES
from hdrvid.settings import Settings
from hdrvid.state import Values
from hdrvid.vision.glare_ratings import GLARE_PROTECTION
from hdrvid.vision.road_classes import Limits, best_class, rank, shortfalls


@dataclass
class TargetHistory:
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
            "approach": None,
            "detection": None,
        }


class ApproachHistory:
    """One target as one observer drives toward it."""

    def __init__(self, settings: Settings) -> None:
        assert settings.speed
        self._stopping, self._needed = settings.stopping, settings.needed_level
        self._stopping_distance = self._stopping.distance(settings.speed)
        self._every, self._sure = (Detector(self._needed, settings.glance) for _ in range(2))
        """The second is shown no level that is enough but in doubt."""
        self._fainter = Detector(self._needed / (1 - LEVEL_ERROR), settings.glance)
        self._cautions, self._doubts = set[str](), set[str]()
        self._closest, self._end = math.inf, 0.0

    def add(self, figures: Values | None, when: Values, seconds: float) -> None:
        sighting, cautions, was_detected = None, list[str](), self._every.detection is not None
        if figures and figures["distance"] is not None:
            sighting = Sighting(when["frame"], when["time"], figures["distance"], figures["visibility_level"])
            cautions = figures["cautions"] if sighting.level >= self._needed else []
            self._closest = min(self._closest, sighting.distance)
        if not self._sure.detection:
            self._doubts.update(doubts(cautions))
        self._every.add(when["time"], sighting)
        self._fainter.add(when["time"], sighting)
        self._sure.add(when["time"], None if doubts(cautions) else sighting)
        if not was_detected:
            is_glance = self._every.rise or self._every.detection
            self._cautions = self._cautions.union(cautions) if is_glance else set()
        self._end = when["time"] + seconds

    def _is_in_time(self, sighting: Sighting | None) -> bool:
        return sighting is not None and sighting.distance >= self._stopping_distance - 1e-9

    def _undecided(self) -> list[str]:
        """Why a target that does not pass may yet be seen in time."""
        detector = self._every
        if self._is_in_time(detector.detection):
            return doubts(self._doubts)
        if detector.detection:
            return ["start"] * detector.is_seen_at_once
        is_cut_short = self._stopping_distance < self._closest < math.inf or self._is_in_time(detector.rise)
        return ["end"] * is_cut_short

    def summary(self) -> Values:
        """The keys that it adds to the target's summary, or replaces there."""
        for detector in (self._every, self._sure, self._fainter):
            detector.finish(self._end)
        found, loss, passed = self._every.detection, self._every.loss, self._is_in_time(self._sure.detection)
        return {
            "passed": passed if self._closest < math.inf else None,
            "undecided": [] if passed else self._undecided(),
            "approach": {
                "detection_distance": found.distance if found else None,
                "at_least": self._every.is_seen_at_once if found else None,
                "stopping_distance": self._stopping_distance,
                "margin": found.distance - self._stopping_distance if found else None,
                "safe_speed": self._stopping.safe_speed(found.distance) if found else None,
            },
            "detection": found
            and {
                "frame": found.frame,
                "time": found.time,
                "cautions": [name for name in CAUTIONS if name in self._cautions],
                "is_marginal": passed and not self._is_in_time(self._fainter.detection),
                "lost_again": loss.distance if loss else None,
            },
        }


class RoadHistory:
    """The worst of each figure of EN 13201, as when the frames are the observer's several places."""

    def __init__(self) -> None:
        self._worst: Values = {}
        self._grid: Values = {}
        self._rank = math.inf
        self._doubts: dict[str, None] = {}

    def add(self, road: Values, frame: int) -> None:
        for name in Limits._fields:
            values: tuple[Any, Any] = road[name], self._worst.get(name, road[name])
            self._worst[name] = (
                None if None in values else (max if name == "threshold_increment" else min)(values)
            )
        self._doubts |= dict.fromkeys(road["undecided"])
        if rank(road) < self._rank:
            self._grid, self._rank = {"frame": frame, "points": road["points"]}, rank(road)

    def summary(self, wanted: str | None) -> Values | None:
        if not self._worst:
            return None
        is_met = not shortfalls(self._worst, wanted) if wanted else None
        return {
            **self._worst,
            "class": best_class(self._worst),
            "passed": is_met and not self._doubts,
            "undecided": list(self._doubts),
            **self._grid,
        }


class HazardHistory:
    """The lowest visibility of the hazards in each target, and under None that of the statistics."""

    def __init__(self) -> None:
        self.lowest: dict[str | None, Values] = {}

    def add(self, row: Values, when: Values) -> None:
        figures = dict(row.get("hazards", {}))
        if "hazard_visibility" in row:
            figures[None] = {"value": row["hazard_visibility"], "cautions": row["hazard_cautions"]}
        for subject, figure in figures.items():
            if figure and figure["value"] < self.lowest.get(subject, {"value": math.inf})["value"]:
                self.lowest[subject] = figure | when


class GlareHistory:
    """The share of separate moments in which DGP is over each limit of EN 17037."""

    def __init__(self) -> None:
        self._frames, self._over = 0, Counter[float]()

    def add(self, row: Values) -> None:
        if "dgp" in row:
            self._frames += 1
            self._over.update(limit for limit in GLARE_PROTECTION.values() if row["dgp"] > limit)

    def summary(self) -> Values | None:
        if not self._frames:
            return None
        return {f"{limit:.2f}": self._over[limit] / self._frames for limit in GLARE_PROTECTION.values()}
