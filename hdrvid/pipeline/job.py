"""A job: what to read, who watches, and what to write. It is plain data, which can be sent to a worker."""

from dataclasses import dataclass, replace

from hdrvid.devices.backend import Backend
from hdrvid.errors import UsageError
from hdrvid.media.read.source import Source
from hdrvid.media.write.clip import Clip
from hdrvid.media.write.output import Output
from hdrvid.media.write.pictures import one_picture_only
from hdrvid.pipeline.layout import Grid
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
        return replace(
            self, gains=tuple(scenes.calibrate(source.first, p.settings, source.name) for p in self.panels)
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

        if self.grid.panel != self.size:
            lines.append(
                "Size: padded to {}x{} by repeating the edge, as video needs even sides".format(
                    *self.grid.panel
                )
            )
        if source.sound and self.settings.fps and self.output.kind == "video":
            lines.append("Audio: left out, as --fps changes the speed")
        return list(dict.fromkeys(lines))
