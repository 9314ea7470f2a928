"""What a job must learn from its pictures before the first frame is made."""

import logging
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

from hdrvid.devices.backend import Backend
from hdrvid.errors import about
from hdrvid.media.read.source import Source
from hdrvid.operators import falsecolor
from hdrvid.operators.falsecolor import Ends, FalseColour
from hdrvid.pipeline.calibration import spot_picture
from hdrvid.pipeline.driver import skips_fade_in
from hdrvid.pipeline.fade_in import FadeIn
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.scenes import Scenes
from hdrvid.pipeline.targets.parsing import check_measurable
from hdrvid.settings.panels import Panel

log = logging.getLogger("hdrvid")


def _reads_its_opening(job: Job) -> bool:
    """Whether anything depends on the clip's first picture: a calibration, or a memory."""
    return job.source.count != 1 and any(
        panel.settings.mean_luminance
        or panel.settings.spot
        or skips_fade_in(panel.settings, has_eye=job.is_assessed)
        for panel in job.panels
    )


def _check_regions(job: Job, scenes: Scenes) -> None:
    """Refuse at the start any fixed target or road that could be measured in no frame."""
    still = {f"the target {t.name}": t.region(t.place(0)) for t in job.targets if t.is_still}
    road = job.road.region(job.road.place(0)) if job.road and job.road.is_still else None
    for what, region in (still | {"the road": road}).items():
        if region:
            from hdrvid.pipeline.photometry import photometer

            own = photometer(scenes, job.source.first, job.settings, job.gains[0])
            check_measurable(own, region, f"{job.source.name}: {what}", is_target=what in still)


def _extremes(job: Job, scenes: Scenes) -> Iterator[Ends | None]:
    """The extremes of every frame, in the light of each false-colour panel whose ends are not yet known."""
    open_ended = [
        (index, panel.settings, gain)
        for index, (panel, gain) in enumerate(zip(job.panels, job.gains, strict=True))
        if panel.settings.operator == FalseColour.name and not panel.settings.parameters.is_complete
    ]
    if not (open_ended and job.is_drawn):
        return
    if job.source.count > 1:
        log.info("Reading the clip once for its range of light (--set min= and max= spare that)")
    with closing(job.frames(plain=True)) as frames:
        for frame, (index, settings, gain) in ((frame, each) for frame in frames for each in open_ended):
            scene = scenes.get(frame.pictures[index], settings, gain, float(frame.time) * settings.time_scale)
            yield scene.cached("extremes", None, partial(falsecolor.extremes, scene))


def prepared(job: Job, backend: Backend) -> Job:
    """The job with the end of any fade from black, its gains and the range of its false colours."""
    scenes, sources, fades = Scenes(backend, job.size), [own.source for own in job.inputs], {}
    for source in {id(each): each for each in (job.source, *sources)}.values():
        fades[id(source)] = (
            FadeIn.find(source, scenes.brightness, source.first) if _reads_its_opening(job) else None
        )

    def gain(panel: Panel, own: Source) -> float:
        """Designs share one factor, since calibrating each by itself would hide which is the brighter."""
        source = own if panel.is_calibrated_apart else job.source
        fade_in = fades[id(source)]
        picture = spot_picture(source, panel.settings) or (fade_in.picture if fade_in else source.first)
        return scenes.calibrate(picture, panel.settings, source.name)

    def lamps(panel: Panel, own: Source, gain: float) -> float | None:
        with about(own.name):
            return scenes.lamp_luminance(own.first, panel.settings, gain)

    gains = tuple(map(gain, job.panels, sources))
    job = replace(job, gains=gains, lamps=tuple(map(lamps, job.panels, sources, gains)))
    _check_regions(job, scenes)
    ends = tuple(fade_in.end if (fade_in := fades[id(source)]) else 0 for source in sources)
    job = replace(job, fade_ends=ends)
    return replace(job, decades=falsecolor.decades(_extremes(job, scenes)))
