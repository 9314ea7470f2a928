"""What one observer's frames come to, for each question. None of these grows with the clip."""

from collections import Counter
from dataclasses import dataclass, field

from hdrvid.assessment.answers import doubts
from hdrvid.reporting.stats import TARGET_FIGURES
from hdrvid.state import Values
from hdrvid.vision.glare_ratings import GLARE_PROTECTION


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
        }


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
