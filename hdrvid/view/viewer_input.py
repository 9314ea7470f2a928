"""What all tabs share: the input, and the options that it was opened with. Nothing here changes."""

import logging
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from hdrvid.assessment.cautions import CLIPPED_LAMPS, UNCALIBRATED
from hdrvid.devices.failures import explaining_failures
from hdrvid.errors import UsageError
from hdrvid.media.read import open_source
from hdrvid.media.write.output import Output
from hdrvid.operators import OPERATORS, plugins
from hdrvid.pipeline.assumptions import assumptions
from hdrvid.pipeline.clipped_lamps import understates_glare
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.preparation import prepared
from hdrvid.pipeline.scenes import is_taken_as_panorama, view_of
from hdrvid.settings import Settings, presets, resolve
from hdrvid.settings.panels import Panel
from hdrvid.stages.backends import open_backend
from hdrvid.stages.picture import Picture, Size
from hdrvid.stages.screen import Encoding
from hdrvid.state import Values
from hdrvid.view.command import of_settings
from hdrvid.vision.view import View, upward

log = logging.getLogger("hdrvid")

_PIXELS = 960 * 540
_STRAIGHT_AHEAD = ((0.0, 0.0, 0.0),)


def _is_all_around(picture: Picture, settings: Settings) -> bool:
    return is_taken_as_panorama(picture, settings) or view_of(picture, settings).projection != "perspective"


@dataclass(frozen=True)
class ViewerInput:
    job: Job
    options: Mapping[str, Any]
    """The options as they were given, with a gaze added if the input is a panorama or a fisheye."""
    times: list[Fraction]
    """The time of each frame. A single picture has one."""

    @classmethod
    def open(cls, name: str, given: Mapping[str, Any]) -> "ViewerInput":
        if name == "-":
            raise UsageError("view goes back and forth in its input, so that cannot be standard input")
        options = {key: value for key, value in given.items() if value is not None and value not in ((), {})}
        settings = resolve(of_settings(options), assessed=True)
        with explaining_failures(name):
            source = open_source(name, settings)
            if not settings.is_looking and _is_all_around(source.first, settings):
                options["look"], settings = _STRAIGHT_AHEAD, replace(settings, look=_STRAIGHT_AHEAD)
                source = open_source(name, settings) if any(source.first.bars) else source
            times = source.index()[: 1 if getattr(source, "held", False) else None]
            job = Job.plan(
                source,
                (Panel(settings, ""),),
                Output("", "none", Encoding("rgb")),
                None,
                captions=False,
                without=options.get("without"),
            )
            table = Path(options["targets"]) if "targets" in options else None
            backend = open_backend(settings.device, source.first.layout)
            job = prepared(job.with_targets(options.get("target", ()), table), backend)
        for line in [*assumptions(job), f"Device: {backend.name}"]:
            log.info("%s", line)
        return cls(job, options, times)

    @property
    def is_clip(self) -> bool:
        return len(self.times) > 1

    def size(self, panels: int, share: float) -> Size:
        """The size of each panel, with this share of the largest number of pixels."""
        (width, height), most = self.job.size, math.inf if self.job.settings.size else _PIXELS / panels
        factor = min(math.sqrt(most / (width * height)), 1) * math.sqrt(share)
        return max(round(width * factor), 1), max(round(height * factor), 1)

    def _reach(self) -> list[float | None] | None:
        """The most degrees of yaw and of pitch at which the gaze is still on the picture."""
        if not self.job.settings.is_looking:
            return None
        view = view_of(self.job.source.first, self.job.settings)
        pitch = View(upward(view.projection), view.half_height, 1).fov / 2
        return [None if view.wraps or view.fov > 359.9 else view.fov / 2, min(pitch, 90)]

    def described(self) -> Values:
        job, source = self.job, self.job.source
        return {
            "name": os.path.basename(os.path.abspath(source.name)),
            "assumptions": assumptions(job),
            "warnings": [
                *source.first.warnings,
                *[UNCALIBRATED] * bool(job.uncalibrated),
                *[CLIPPED_LAMPS] * understates_glare(source.first, job.settings),
            ],
            "reach": self._reach(),
            "frames": len(self.times),
            "seconds": float(self.times[-1]),
            "operators": {name: operator.description for name, operator in OPERATORS.items()}
            | dict.fromkeys(plugins.installed_names(), "A plug-in.")
            | {job.settings.operator: job.settings.operator_class.description},
            "presets": {name: presets.load(name).description for name in presets.shipped()},
            "needed": job.settings.needed_level,
        }
