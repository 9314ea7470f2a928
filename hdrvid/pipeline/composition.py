"""Finishing a job's picture on the host: outlines on each panel, and the panels with their captions."""

from collections.abc import Sequence

from hdrvid.devices.backend import Pending, Planes
from hdrvid.painting.captions import caption, clock
from hdrvid.painting.layout import blank, paste
from hdrvid.painting.legend import legend
from hdrvid.painting.outlines import outline_targets
from hdrvid.pipeline.inputs import JobFrame
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.panel import PanelOutcome
from hdrvid.pipeline.road_marks import mark_road
from hdrvid.pipeline.roads import road_grid
from hdrvid.pipeline.scenes import margins
from hdrvid.pipeline.targets import FrameRegions
from hdrvid.pipeline.targets.placement import placed


def outline(
    job: Job, frame: JobFrame, regions: FrameRegions, outcomes: list[PanelOutcome], drawn: list[Pending]
) -> None:
    """Paint the targets and the road on each panel that has `--overlay targets`."""
    for panel, picture, (result, row), pending, encoding in zip(
        job.panels, frame.pictures, outcomes, drawn, job.encodings, strict=True
    ):
        if panel.settings.overlay == "targets":
            if grid := road_grid(picture, panel.settings):
                mark_road(pending(), encoding, result.scene, grid)
            placing, own = placed(result.scene, picture, job.size, regions.targets)
            outline_targets(pending(), encoding, placing, own, row["targets"], job.settings.needed_level)


def laid_out(job: Job, frame: JobFrame, drawn: list[Pending], times: Sequence[float]) -> Planes:
    """The panels on one canvas. `times` has each observer's own."""
    grid = job.grid
    canvas, (width, height) = blank(job.output.encoding, grid.size), grid.panel
    for index, (pending, encoding, ends) in enumerate(zip(drawn, job.encodings, job.legends, strict=True)):
        (x, y), bars = grid.corner(index), margins(frame.pictures[index], job.size)
        paste(canvas, pending(), encoding, x + bars[0], y + bars[1])
        if ends:
            paste(canvas, legend(ends, (width, grid.legend_height), encoding), encoding, x, y + height)
        if grid.caption_height:
            when = f"#{frame.number}" if job.settings.moments else clock(times[index])
            strip = caption(job.panels[index].label, when, (width, grid.caption_height), encoding)
            paste(canvas, strip, encoding, x, y + height + grid.legend_height)
    return canvas
