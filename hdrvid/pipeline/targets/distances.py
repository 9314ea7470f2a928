"""How far away each target is: by `--distance`, by a column of `--targets`, or by a depth pass."""

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from hdrvid.assessment.regions import TARGET, Region
from hdrvid.errors import UsageError, suggest
from hdrvid.media.read.annotations.tracks import FARTHEST, plain_name
from hdrvid.media.read.source import Source
from hdrvid.operators.parameters import Option, number
from hdrvid.pipeline.inputs.depth import DepthPasses
from hdrvid.pipeline.targets import BoxTrack, Target
from hdrvid.settings import Settings
from hdrvid.state import Values
from hdrvid.vision.stopping import KMH

log = logging.getLogger("hdrvid")

DistanceSpecs = str | Iterable[str] | Mapping[str, Any]
"""Distances as `--distance` takes them, or a dict from names to metres."""

_METRES = Option("distance", number(0.01, FARTHEST, "m"), None, "", "")
_UNITS = {"feet": 3.281, "inches": 39.37, "centimetres": 100.0, "millimetres": 1000.0}
_CHECKED_FRAMES = 16
# These are chosen.
_NEARER = 0.85
"""If a fifth of a target is nearer than this share of its median depth, that may be the background's."""
_RISE = 1.03
"""The median depth of a target that is approached may grow by this factor, as it turns or moves its limbs."""
_MOST_DEPTH = 1500.0
"""Metres. Nobody brakes for a thing so far away."""
_OTHER_SPEED = 1.3


def depth_under(region: Region, depth: np.ndarray, *, wraps: bool) -> tuple[float | None, bool]:
    """The median depth of a target, and whether that may not be its own."""
    own = region.within(0, 0, *depth.shape[::-1], wraps=wraps)
    y, x = np.nonzero(own.labels == TARGET)
    values = depth[own.top + y, (own.left + x) % depth.shape[1]]
    if not len(values := values[np.isfinite(values)]):
        return None, False
    near, median = np.quantile(values, [0.2, 0.5]).tolist()
    return median, near < _NEARER * median


@dataclass(frozen=True)
class Distances:
    """Those of a job's targets. A target that is in neither table has that of the depth pass, if any."""

    starts: dict[str, float] = field(default_factory=dict)
    """The metres in the first frame."""
    keys: dict[str, np.ndarray] = field(default_factory=dict)
    """Frame numbers and metres, shaped (2, keys)."""
    speed: float | None = None
    """In km/h."""

    @classmethod
    def of(cls, specs: DistanceSpecs, targets: Sequence[Target], speed: float | None) -> "Distances":
        keys = {t.name: t.distances for t in targets if isinstance(t, BoxTrack) and t.distances is not None}
        names, starts = {plain_name(target.name): target.name for target in targets}, dict[str, float]()
        texts = map(str, [specs] if isinstance(specs, str) else specs)
        for given, value in (
            specs.items() if isinstance(specs, Mapping) else (t.rpartition("=")[::2] for t in texts)
        ):
            if not str(given):
                raise UsageError(f"--distance takes NAME=METRES, not {value!r:.80}")
            if (name := names.get(plain_name(str(given)))) is None:
                raise UsageError(
                    f"--distance: there is no target {given!r:.80}: {suggest(str(given), names.values())}"
                )
            if name in starts or name in keys:
                raise UsageError(
                    f"{name} has two distances; give it one, by --distance or in the targets file"
                )
            starts[name] = _METRES.parse(value, f"--distance {name}")
        return cls(starts, keys, speed)

    def is_given(self, name: str) -> bool:
        return name in self.starts or name in self.keys

    def given(self, name: str, frame: int, time: float) -> float | None:
        """At a time of the observer's. It is None once they have passed the target."""
        if name in self.keys:
            return float(np.interp(frame, *self.keys[name]))
        left = self.starts[name] - (self.speed or 0) * KMH * time
        return max(left, 0.0) if left > -1e-6 else None

    def add_to(
        self,
        rows: Mapping[str, Values],
        regions: Mapping[str, Region],
        when: tuple[int, float],
        depth: np.ndarray | None,
        *,
        wraps: bool,
    ) -> None:
        """Give each target's row its `distance`. `when` is the frame's number and the observer's time."""
        for name, row in rows.items():
            if self.is_given(name) or depth is None:
                row["distance"] = self.given(name, *when) if self.is_given(name) else None
            else:
                row["distance"], is_mixed = depth_under(regions[name], depth, wraps=wraps)
                row["cautions"] += ["depth"] * (is_mixed and self.speed is not None)

    @property
    def identity(self) -> dict[str, object]:
        """For a saved job. With no speed they decide nothing, and earlier releases ignored the column."""
        every = self.starts | {name: keys.tolist() for name, keys in self.keys.items()}
        return {f"the distance of {name}": value for name, value in every.items() if self.speed}


def _frames_to_check(target: Target, numbers: Sequence[int]) -> list[int]:
    """The indices of a few frames from all over those in which the target may be."""
    present = [index for index, frame in enumerate(numbers) if target.place(frame) is not None]
    return sorted({present[round(at)] for at in np.linspace(0, len(present) - 1, _CHECKED_FRAMES) if present})


def _by_depth(target: Target, depth: DepthPasses, frames: Sequence[int], *, wraps: bool) -> dict[int, float]:
    """The target's distance in each of these frames that has it."""
    found: dict[int, float] = {}
    for frame in frames:
        if region := target.region(target.place(frame)):
            metres, _ = depth_under(region, depth.read(path := depth.path(frame)), wraps=wraps)
            if metres is None:
                raise UsageError(f"{path}: it has no surface under {target.name}; give that a --distance")
            if metres > _MOST_DEPTH:
                raise UsageError(
                    f"{path}: the depth of {target.name} is {metres:.0f}, so it is not in metres, "
                    "or it is the background's"
                )
            found[frame] = metres
    for (before, old), (after, new) in pairwise(found.items()):
        if new > _RISE * old + 0.25:
            raise UsageError(
                f"{depth.path(after)}: the distance of {target.name} rises from {old:.1f} m "
                f"in frame {before} to {new:.1f} m in frame {after}; "
                "--speed is for an approach, which --frames can choose"
            )
    return found


def _check_speed(what: str, metres: float, seconds: float, kmh: float) -> None:
    """Hold the fall of a distance against the speed. A target that moves along the road may explain it."""
    ratio = metres / seconds / (kmh * KMH)
    for unit in (unit for unit, size in _UNITS.items() if math.isclose(ratio, size, rel_tol=0.02)):
        raise UsageError(
            f"{what} falls {ratio:.3g} times as fast as --speed, so it is in {unit}, not in metres"
        )
    if not 1 / _OTHER_SPEED < ratio < _OTHER_SPEED:
        log.warning(
            "%s falls at %.0f km/h, but --speed is %g; unless the target moves, check --fps and the unit",
            what,
            ratio * kmh,
            kmh,
        )


def check_approach(
    distances: Distances,
    target: Target,
    source: Source,
    depth: DepthPasses | None,
    settings: Settings,
    wraps: bool,
) -> None:
    """Refuse a target that has no distance, or whose distance is not that of an approach in metres."""
    name, kmh = target.name, settings.speed or 0
    if not (depth or distances.is_given(name)):
        raise UsageError(
            f"--speed needs the distance of {name}; give --distance, --depth, "
            "or a column distance in --targets"
        )
    if not source.files:  # standard input cannot be read ahead
        return
    moments, numbers = source.index(), source.numbers
    times = {numbers[i]: float(moments[i]) * settings.time_scale for i in _frames_to_check(target, numbers)}
    if distances.is_given(name):
        found = {frame: distances.given(name, frame, time) for frame, time in times.items()}
        if late := [
            frame for frame, metres in found.items() if metres is None and target.region(target.place(frame))
        ]:
            log.warning(
                "%s is still there in frame %d, by which --distance and --speed have passed it", name, late[0]
            )
    elif depth:
        found = dict(_by_depth(target, depth, list(times), wraps=wraps))
    known = [(times[frame], metres) for frame, metres in found.items() if metres is not None]
    if len(known) > 1 and known[-1][0] > known[0][0]:
        (start, far), (end, near) = known[0], known[-1]
        _check_speed(f"the distance of {name}", far - near, end - start, kmh)
