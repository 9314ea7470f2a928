"""What all tabs share: the input, and the options that it was opened with. Nothing here changes."""

import logging
import math
import os
from collections.abc import Mapping, Sequence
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
from hdrvid.pipeline.assumptions import assumptions, estimates
from hdrvid.pipeline.clipped_lamps import understates_glare
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.preparation import prepared
from hdrvid.pipeline.scenes import is_taken_as_panorama, view_of
from hdrvid.settings import ALTERNATIVES, Settings, presets, resolve
from hdrvid.settings.panels import design_names, make_panels, parse_panel
from hdrvid.stages.backends import open_backend
from hdrvid.stages.picture import Picture, Size
from hdrvid.stages.screen import Encoding
from hdrvid.state import Values
from hdrvid.view.command import of_settings
from hdrvid.view.controls import MOST_OBSERVERS, Choice, with_presets
from hdrvid.vision.view import View, upward

log = logging.getLogger("hdrvid")

_PIXELS = 960 * 540
_ZOOMED_PIXELS = 3840 * 2160 // 2
_STRAIGHT_AHEAD = ((0.0, 0.0, 0.0),)


def _is_all_around(picture: Picture, settings: Settings) -> bool:
    return is_taken_as_panorama(picture, settings) or view_of(picture, settings).projection != "perspective"


def _merged(common: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """One layer of options that gives what a panel's own give on top of the common ones."""
    given = {key: value for key, value in own.items() if key not in ("preset", "parameters")}
    replaced = [name for pair in ALTERNATIVES.values() if given.keys() & pair for name in pair]
    kept = {key: value for key, value in with_presets(common, own["preset"]).items() if key not in replaced}
    parameters = {**common.get("parameters", {}), **own["parameters"]}
    return kept | given | ({"parameters": parameters} if parameters else {})


@dataclass(frozen=True)
class ViewerInput:
    job: Job
    panels: tuple[Mapping[str, Any], ...]
    """All the options of each panel as they were given, with a gaze added for a panorama or a fisheye."""
    designs: tuple[str, ...]
    """What each panel is called, apart from its observer. It may be empty."""
    times: list[Fraction]
    """The time of each frame. A single picture has one."""

    @classmethod
    def open(cls, name: str, given: Mapping[str, Any]) -> "ViewerInput":
        if name == "-":
            raise UsageError("view goes back and forth in its input, so that cannot be standard input")
        options = {key: value for key, value in given.items() if value is not None and value not in ((), {})}
        specs = options.pop("panels", [""])
        settings = make_panels(of_settings(options), specs, name, assessed=True)[0].settings
        with explaining_failures(name):
            source = open_source(name, settings)
            if not settings.is_looking and _is_all_around(source.first, settings):
                options["look"], settings = _STRAIGHT_AHEAD, replace(settings, look=_STRAIGHT_AHEAD)
                source = open_source(name, settings) if any(source.first.bars) else source
            times = source.index()[: 1 if getattr(source, "held", False) else None]
            panels = make_panels(of_settings(options), specs, name, assessed=True)
            passes = {key: options.get(key) for key in ("without", "depth")}
            job = Job.plan(
                source, panels, Output("", "none", Encoding("rgb")), None, captions=False, **passes
            )
            table = Path(options["targets"]) if "targets" in options else None
            job = job.with_targets(options.get("target", ()), table, options.get("distance", ()))
            backend = open_backend(settings.device, source.first.layout)
            job = prepared(job, backend)
        for line in [*assumptions(job), f"Device: {backend.name}"]:
            log.info("%s", line)
        own = [parse_panel(spec, of_settings(options)) for spec in specs]
        names = design_names([panel.input or name for panel in panels])
        designs = tuple(each.pop("label", design) for each, design in zip(own, names, strict=True))
        return cls(job, tuple(_merged(options, each) for each in own), designs, times)

    @property
    def first_choices(self) -> tuple[Choice, ...]:
        return tuple(Choice(design=index) for index in range(min(len(self.panels), MOST_OBSERVERS)))

    def check(self, choices: Sequence[Choice]) -> None:
        """Refuse observers that cannot be made, before anything is changed for them."""
        for choice in choices:
            if choice.design >= len(self.panels):
                raise UsageError(f"the design must be one of the command line's {len(self.panels)}")
            resolve(of_settings(choice.on(self.panels[choice.design])), assessed=True)

    @property
    def has_depth(self) -> bool:
        return all(own.depth for own in self.job.inputs)

    @property
    def is_clip(self) -> bool:
        return len(self.times) > 1

    def size(self, panels: int, share: float, zoom: float = 1) -> Size:
        """The size of each panel, with this share of the largest number of pixels."""
        (width, height), most = self.job.size, math.inf if self.job.settings.size else _PIXELS / panels
        factor = min(math.sqrt(most / (width * height)), 1) * math.sqrt(share)
        if zoom > 1:  # a view along a gaze is made anew, and so can have more pixels than it has by default
            largest = math.sqrt(_ZOOMED_PIXELS / panels / (width * height))
            factor = max(min(factor * zoom, largest, math.inf if self.job.settings.is_looking else 1), factor)
        return max(round(width * factor), 1), max(round(height * factor), 1)

    def _reach(self) -> list[float | None] | None:
        """The most degrees of yaw and of pitch at which the gaze is still on the picture."""
        if not self.job.settings.is_looking:
            return None
        view = view_of(self.job.source.first, self.job.settings)
        pitch = View(upward(view.projection), view.half_height + abs(view.shift[1]), 1).fov / 2
        return [None if view.wraps or view.fov > 359.9 else view.fov / 2, min(pitch, 90)]

    def described(self) -> Values:
        job, source = self.job, self.job.source
        return {
            "name": os.path.basename(os.path.abspath(source.name)),
            "assumptions": assumptions(job),
            "warnings": [
                *source.first.warnings,
                *[UNCALIBRATED] * bool(job.uncalibrated),
                *estimates(job),
                *[CLIPPED_LAMPS] * understates_glare(source.first, job.settings),
            ],
            "reach": self._reach(),
            "frames": len(self.times),
            "seconds": float(self.times[-1]),
            "operators": {name: operator.description for name, operator in OPERATORS.items()}
            | dict.fromkeys(plugins.installed_names(), "A plug-in.")
            | {job.settings.operator: job.settings.operator_class.description},
            "presets": {name: presets.load(name).description for name in presets.shipped()},
            "designs": [name or f"panel {n}" for n, name in enumerate(self.designs, 1)],
            "has_depth": self.has_depth,
            "needed": job.settings.needed_level,
        }
