"""A job: what to read, who watches, and what to write. It is plain data, which can be sent to a worker."""

import math
from collections.abc import Generator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path

from hdrvid.errors import UsageError, about
from hdrvid.media.read.sequence import ImageSequence
from hdrvid.media.read.source import Source
from hdrvid.media.threads import batch_length
from hdrvid.media.write.clip import Clip
from hdrvid.media.write.output import Output
from hdrvid.media.write.pictures import one_picture_only
from hdrvid.operators import falsecolor
from hdrvid.operators.base import NoParameters
from hdrvid.operators.falsecolor import Ends, FalseColour
from hdrvid.painting.layout import PanelGrid
from hdrvid.pipeline.calibration import exposure_of
from hdrvid.pipeline.fixation import given_place
from hdrvid.pipeline.inputs import JobFrame, Name, PanelInput, job_frames, open_inputs
from hdrvid.pipeline.roads import check_road_field, open_road
from hdrvid.pipeline.scenes import mended_level, output_size, view_of, within_limits
from hdrvid.pipeline.targets import Target
from hdrvid.pipeline.targets.distances import Distances, DistanceSpecs, check_approach
from hdrvid.pipeline.targets.parsing import Specs, open_targets
from hdrvid.settings import Settings
from hdrvid.settings.panels import Panel
from hdrvid.settings.values import LONGEST_DURATION
from hdrvid.stages.picture import Size
from hdrvid.stages.screen import Encoding
from hdrvid.state import Values


def _is_still(source: Source) -> bool:
    return source.count == 1 or (isinstance(source, ImageSequence) and source.held)


def _hold_for_gaze_path(source: Source, panels: tuple[Panel, ...], output: Output) -> None:
    """With no `--duration`, one picture lasts until the last key of `--look`, if the output can show that."""
    seconds = max(own.look[-1][0] / own.time_scale if own.look else 0 for own in (p.settings for p in panels))
    is_one_picture = output.kind == "pictures" and not output.pattern
    if (
        seconds
        and isinstance(source, ImageSequence)
        and source.count == 1
        and not (source.held or is_one_picture)
    ):
        if seconds > LONGEST_DURATION:
            raise UsageError(f"--look would last {seconds:.3g} s; give --duration or --time-scale")
        source.hold(math.ceil(seconds * source.rate - 1e-9) + 1)


@dataclass(frozen=True)
class Job:
    source: Source
    """The input. It has the job's times and its sound, whatever the panels look at."""
    panels: tuple[Panel, ...]
    inputs: tuple[PanelInput, ...]
    """What each panel looks at."""
    output: Output
    size: Size
    """The size of one panel's picture."""
    grid: PanelGrid
    input_size: Size
    """It is kept here, since a worker's copy of the source has no first picture."""
    figures: bool = False
    """Whether to record all the statistics of each frame."""
    key_frames: bool = False
    gains: tuple[float, ...] = ()
    """For each panel, the factor that `--mean-luminance` or `--spot` puts on the calibration."""
    lamps: tuple[float | None, ...] = ()
    """For each panel, the cd/m² that clipped pixels are given, if any."""
    fade_ends: tuple[int, ...] = ()
    """For each panel, the index of the frame on which a fade from black ends, or 0 if there is none."""
    targets: tuple[Target, ...] = ()
    road: Target | None = None
    distances: Distances = field(default_factory=Distances)
    decades: Ends = (1.0, 10.0)
    """The whole decades that cover the clip's light, if a panel in false colour needs them."""

    @classmethod
    def plan(
        cls,
        source: Source,
        panels: tuple[Panel, ...],
        output: Output,
        columns: int | None,
        *,
        captions: bool,
        without: Name | None = None,
        depth: Name | None = None,
    ) -> "Job":
        size = output_size(source.first, panels[0].settings)
        with about(source.name):
            view_of(source.first, min((panel.settings for panel in panels), key=lambda own: own.fov or 0))
        if any(panel.settings.illuminance for panel in panels) and not _is_still(source):
            raise UsageError(
                f"{source.name}: --illuminance is one reading, and so is for a still; "
                "choose a frame with --frames, or give --clipped-luminance"
            )
        output = output.for_one_frame() if source.count == 1 else output
        _hold_for_gaze_path(source, panels, output)
        legends = any(panel.settings.operator == FalseColour.name for panel in panels)
        grid = PanelGrid.of(
            output.encoding.padded(*size), len(panels), columns, captions=captions, legends=legends
        )
        if output.kind != "none":
            within_limits(grid.size, "the comparison")
        if output.kind == "pictures" and not output.pattern and source.count > 1:
            raise UsageError(f"{output.name}: {one_picture_only(output)}")
        inputs = open_inputs(source, panels, without, depth)
        for panel, own in zip(panels, inputs, strict=True):
            with about(own.source.name):
                exposure_of(own.source.first, panel.settings)
                mended_level(own.source.first, panel.settings)
                given_place(own.source.first, panel.settings)
                check_road_field(own.source.first, panel.settings)
                if panel.settings.overlay == "hazards" and not own.depth:
                    raise UsageError("--overlay hazards needs the geometry; give --depth")
        return cls(source, panels, inputs, output, size, grid, source.first.size)

    @property
    def legends(self) -> list[Ends | None]:
        """For each panel, the ends of its false colours, if it has any."""
        return [
            panel.settings.parameters.ends(self.decades)
            if panel.settings.operator == FalseColour.name
            else None
            for panel in self.panels
        ]

    def with_targets(self, specs: Specs, table: Path | None, distance: DistanceSpecs = ()) -> "Job":
        source = self.source
        wraps = all(view_of(source.first, panel.settings).wraps for panel in self.panels)
        road = open_road(source, self.settings, wraps=wraps)
        targets = open_targets(specs, table, source, self.settings, wraps=wraps)
        distances = Distances.of(distance, targets, self.settings.speed)
        first_to_see = dict(zip(reversed(self.inputs), reversed(self.panels), strict=True))
        for target, (own, panel) in product(targets if distances.speed else (), first_to_see.items()):
            check_approach(distances, target, source, own.depth, panel.settings, wraps)
        return replace(self, targets=targets, distances=distances, road=road)

    def frames(self, start: int = 0, stop: int | None = None, *, plain: bool = False) -> Generator[JobFrame]:
        """The frames. If they are to be `plain`, nothing is read but their own light."""
        inputs = [PanelInput(own.source) for own in self.inputs] if plain else self.inputs
        return job_frames(self.source, inputs, start, stop)

    @property
    def has_designs(self) -> bool:
        """Whether the panels look at more than one input."""
        return any(own.source is not self.inputs[0].source for own in self.inputs)

    @cached_property
    def is_assessed(self) -> bool:
        """Whether there is a record of each frame."""
        has_question = any(own.depth for own in self.inputs) or any(p.settings.has_road for p in self.panels)
        return bool(self.figures or self.targets or has_question) or self.output.kind == "none"

    @property
    def rates_hazards(self) -> bool:
        """They take long, so an approach that has its depth pass only for the distance is spared them."""
        is_asked = self.figures or any(panel.settings.overlay == "hazards" for panel in self.panels)
        return any(own.depth for own in self.inputs) and (is_asked or not self.settings.speed)

    @property
    def allows_batches(self) -> bool:
        """Whether a frame may wait for later ones, to go through a step with them.

        That is done for video and Y4M, but standard input is not kept waiting. Nor is it done where a frame
        has many images, or where drawing one must come before adapting to the next.
        """
        panels = [panel.settings for panel in self.panels]
        if self.output.kind not in ("video", "y4m") or not self.source.files or self.is_assessed:
            return False
        return not any(own.is_looking or own.plugin or own.operator_class.pixel_state for own in panels)

    @property
    def batch(self) -> int:
        """The number of frames that go through every step together."""
        if not self.allows_batches:
            return 1
        return min(batch_length(*self.input_size), batch_length(*self.grid.size))

    @property
    def is_drawn(self) -> bool:
        return self.figures or self.output.kind != "none"

    @cached_property
    def encodings(self) -> list[Encoding]:
        """The output's encoding, with each panel's gamma and white."""
        displays = (panel.settings for panel in self.panels)
        return [replace(self.output.encoding, gamma=own.gamma, white=own.display_max) for own in displays]

    @property
    def held_code(self) -> float:
        """One code of luma if tone curves are held still for an encoder, and else 0.

        They are not held in a job with figures, which go with the exact picture. Nor are they in HDR10, whose
        codes are finer in the shadows.
        """
        is_held = self.output.kind in ("video", "y4m") and not (
            self.is_assessed or self.output.encoding.is_pq
        )
        return is_held / (219 << (self.output.encoding.depth - 8))

    @property
    def drawing(self) -> list[Settings]:
        """The settings with which each panel is drawn.

        If nothing is drawn, they name the cheapest operator.
        """
        plain: Values = {
            "operator": "linear",
            "plugin": None,
            "parameters": NoParameters(),
            "overlay": "none",
        }
        if not self.is_drawn:
            return [replace(panel.settings, **plain) for panel in self.panels]
        return [
            replace(panel.settings, parameters=falsecolor.Parameters(*ends)) if ends else panel.settings
            for panel, ends in zip(self.panels, self.legends, strict=True)
        ]

    @property
    def uncalibrated(self) -> list[str]:
        """The names of the inputs whose luminance is a guess."""
        names = (
            own.source.name
            for panel, own in zip(self.panels, self.inputs, strict=True)
            if not (own.source.first.is_calibrated or panel.settings.calibrating_flag)
        )
        return list(dict.fromkeys(names))

    @property
    def loss(self) -> str | None:
        """A warning of frames that any input has lost so far."""
        backgrounds = (own.without.source for own in self.inputs if own.without)
        sources = (self.source, *(own.source for own in self.inputs), *backgrounds)
        return next((source.loss for source in sources if source.loss), None)

    @property
    def mattes(self) -> tuple[Path, ...]:
        return tuple(path for each in (*self.targets, self.road) if each for path in each.files)

    @property
    def files(self) -> tuple[Path, ...]:
        """All the files that are read during the job."""
        return (
            *self.source.files,
            *self.mattes,
            *(path for own in dict.fromkeys(self.inputs) for path in own.files),
        )

    @property
    def settings(self) -> Settings:
        """The first panel's settings, from which those that all panels share can be read."""
        return self.panels[0].settings

    @property
    def clip(self) -> Clip:
        return Clip(*self.grid.size, self.source.rate, self.source.time_base, self.source.passthrough)
