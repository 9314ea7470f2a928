"""Targets, and where each is in a frame: boxes, tracks of boxes, and mattes."""

import hashlib
import logging
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hdrvid.assessment.regions import Box, Region
from hdrvid.errors import HdrvidError
from hdrvid.media.read.annotations import mattes
from hdrvid.media.read.sequence import BadFrameError
from hdrvid.media.read.stamps import Stamps
from hdrvid.stages.picture import Size

log = logging.getLogger("hdrvid")


@dataclass(frozen=True)
class Target(ABC):
    name: str

    @abstractmethod
    def place(self, number: int) -> Hashable | None:
        """The box or matte file that gives its region in this frame, or None if it is absent."""

    @abstractmethod
    def region(self, place: Any) -> Region | None: ...

    @property
    @abstractmethod
    def is_still(self) -> bool:
        """Whether it is in the same place in every frame."""

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that are read during the job."""
        return ()

    @property
    @abstractmethod
    def identity(self) -> str:
        """A text that tells it from other targets when a job is resumed. Its `files` are compared apart."""


@dataclass(frozen=True)
class BoxTrack(Target):
    """A box that moves evenly from key to key. With one key it is there throughout."""

    frames: np.ndarray
    boxes: np.ndarray
    """The x, y, w and h of each key, shaped (4, keys)."""
    distances: np.ndarray | None = None
    """Frame numbers and metres, shaped (2, keys that have a distance)."""
    hidden: tuple[bool, ...] = ()
    """For each key, whether the target is out of view from there until the next. Empty if it never is."""

    @property
    def is_still(self) -> bool:
        return len(self.frames) == 1 and not self.hidden

    def place(self, number: int) -> Box | None:
        if not (self.is_still or self.frames[0] <= number <= self.frames[-1]):
            return None
        if self.hidden and self.hidden[int(np.searchsorted(self.frames, number, "right")) - 1]:
            return None
        return Box(*(float(np.interp(number, self.frames, values)) for values in self.boxes))

    def region(self, place: Box) -> Region:
        return Region.of_box(place)

    @property
    def identity(self) -> str:
        if self.is_still:
            return ",".join(f"{value:g}" for value in self.boxes[:, 0])
        keys = np.vstack([self.frames, self.boxes, *[self.hidden] * bool(self.hidden)]).astype("<f8")
        return f"the track {hashlib.sha256(keys.tobytes()).hexdigest()[:12]}"


@dataclass(frozen=True)
class Matte(Target):
    paths: dict[int, Path]
    """The matte files by frame number. A single file serves every frame."""
    sizes: tuple[Size, Size]
    """The input's size as it is stored, and with square pixels."""
    wraps: bool
    stamps: Stamps
    choice: str | None = None
    """The label or the layer that is the target."""
    _labels_seen: list[str] = field(default_factory=list, compare=False, init=False)

    @property
    def is_still(self) -> bool:
        return len(self.paths) == 1

    def place(self, number: int) -> Path:
        if self.is_still:
            return self.files[0]
        if number not in self.paths:
            raise HdrvidError(
                f"{self.files[0].parent}: {self.name} has no matte for frame {number}; its {len(self.paths)} "
                f"go with frames {min(self.paths)} to {max(self.paths)}, which --frames can choose"
            )
        return self.paths[number]

    def region(self, place: Path) -> Region | None:
        with BadFrameError.of(place), self.stamps.reading(place):
            cover = mattes.read_matte(place, self.sizes, self.choice)
        if cover.labels and not self._labels_seen:
            self._labels_seen.extend(cover.labels)
            log.warning(
                "%s: this matte holds several labels (%s), and all of them count as %s; "
                "mask:PATH#%s chooses one",
                *(place, ", ".join(cover.labels), self.name, cover.labels[0]),
            )
        return Region.of_matte(cover.values, wraps=self.wraps)

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(self.paths.values())

    @property
    def identity(self) -> str:
        return f"the mattes from frame {min(self.paths)}" + f", #{self.choice}" * bool(self.choice)


class FrameRegions(NamedTuple):
    targets: dict[str, Region]
    """Those that are in the frame."""
    road: Region | None


class RegionFinder:
    """Finds the targets' regions frame after frame. A target that has not moved keeps the same object."""

    def __init__(self, targets: Iterable[Target], road: Target | None) -> None:
        self._targets, self._road = tuple(targets), road
        self._last: dict[int, tuple[Hashable, Region | None]] = {}

    def _region(self, target: Target, number: int) -> Region | None:
        place, key = target.place(number), id(target)
        if key not in self._last or self._last[key][0] != place:
            self._last[key] = place, None if place is None else target.region(place)
        return self._last[key][1]

    def regions(self, number: int) -> FrameRegions:
        found = {target.name: region for target in self._targets if (region := self._region(target, number))}
        return FrameRegions(found, self._region(self._road, number) if self._road else None)
