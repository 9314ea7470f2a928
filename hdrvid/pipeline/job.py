"""A job: what to read, who watches, and what to write. It is plain data, which can be sent to a worker."""

from dataclasses import dataclass, replace

from hdrvid.devices.backend import Backend
from hdrvid.errors import UsageError
from hdrvid.media.read.source import Source
from hdrvid.media.write.clip import Clip
from hdrvid.media.write.output import Output
from hdrvid.media.write.pictures import one_picture_only
from hdrvid.pipeline.layout import Grid
from hdrvid.pipeline.opening import find_arrival, waits_for_a_fade
from hdrvid.pipeline.scenes import Scenes, Size, output_size, view_of, within_limits
from hdrvid.settings import Settings
from hdrvid.settings.panels import Panel
from hdrvid.vision.colour import name_of


@dataclass(frozen=True)
class Job:
    source: Source
    panels: tuple[Panel, ...]
    output: Output
    size: Size
    """Of one panel's picture."""
    grid: Grid
    figures: bool = False
    """Whether to record figures for each frame."""
    key_frames: bool = False
    gains: tuple[float, ...] = ()
    """For each panel, the factor that `--mean-luminance` puts on the calibration."""
    arrival: int = 0
    """The index of the frame that an opening on black arrives at, or 0."""

    @classmethod
    def plan(
        cls, source: Source, panels: tuple[Panel, ...], output: Output, columns: int | None, *, captions: bool
    ) -> "Job":
        size = output_size(source.first, panels[0].settings)
        grid = Grid.of(output.encoding.padded(*size), len(panels), columns, captions=captions)
        within_limits(grid.size, "the comparison")
        if output.kind == "pictures" and not output.pattern and source.count > 1:
            raise UsageError(f"{output.name}: {one_picture_only(output)}")
        return cls(source, panels, output, size, grid)

    def calibrated(self, backend: Backend) -> "Job":
        scenes, source = Scenes(backend, self.size), self.source
        arrival = find_arrival(source, scenes.brightness) if self.reads_its_opening else 0
        picture = source.picture(arrival) if arrival else source.first
        gains = tuple(scenes.calibrate(picture, panel.settings, source.name) for panel in self.panels)
        return replace(self, gains=gains, arrival=arrival)

    @property
    def reads_its_opening(self) -> bool:
        """Whether anything depends on the clip's first picture: a calibration, or a memory."""
        return self.source.count != 1 and any(
            panel.settings.mean_luminance or waits_for_a_fade(panel.settings, figures=self.figures)
            for panel in self.panels
        )

    @property
    def settings(self) -> Settings:
        """Good for the settings that all panels share."""
        return self.panels[0].settings

    @property
    def clip(self) -> Clip:
        sound = None if self.settings.fps else self.source.sound
        return Clip(*self.grid.size, self.source.rate, self.source.time_base, sound)

    def assumptions(self) -> list[str]:
        """What was taken for granted about the input, and how to change it."""
        source, picture = self.source, self.source.first
        count = f"{source.count} frame{'s' * (source.count != 1)}" if source.count else "frames"
        facts = ["{}x{}".format(*picture.size), f"{count} at {float(source.rate):.5g} fps"]
        facts += [f"{picture.transfer} {name_of(picture.primaries)}", *picture.notes]
        if any(picture.bars):
            facts.append(f"black bars of {max(picture.bars)} pixels left out")
        lines = [f"Input: {source.name}: {', '.join(facts)}"]

        for panel, gain in zip(self.panels, self.gains, strict=True):
            settings, view = panel.settings, view_of(picture, panel.settings.fov)
            if settings.scale or settings.mean_luminance:
                flag = "--scale" if settings.scale else "--mean-luminance"
                lines.append(
                    f"Light: {(settings.scale or picture.scale) * gain:.4g} cd/m² per unit, from {flag}"
                )
            else:
                lines.append(f"Light: {picture.calibration} (--scale or --mean-luminance changes that)")
            origin = (
                "from --fov"
                if settings.fov
                else f"{'from the file' if picture.view else 'assumed'} (--fov changes that)"
            )
            lines.append(f"View: {view.projection}, {view.fov:.3g}° across, {origin}")

        if self.arrival:
            frames = f"{self.arrival} frame{'s' * (self.arrival != 1)}"
            lines.append(
                f"Opening: black or a fade for {frames}, taken as an edit; "
                "what follows counts as the first picture (--adapted-to changes that)"
            )
        if self.grid.panel != self.size:
            lines.append(
                "Size: padded to {}x{} by repeating the edge, as video needs even sides".format(
                    *self.grid.panel
                )
            )
        if source.sound and self.settings.fps and self.output.kind == "video":
            lines.append("Audio: left out, as --fps changes the speed")
        return list(dict.fromkeys(lines))
