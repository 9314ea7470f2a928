"""Warning that a picture's glare is understated, for a job with no figures to carry that caution."""

import logging

from hdrvid.assessment.cautions import CLIPPED_LAMPS
from hdrvid.pipeline.inputs import JobFrame
from hdrvid.pipeline.job import Job
from hdrvid.settings import Settings
from hdrvid.stages.linearise import clipping
from hdrvid.stages.picture import Picture

log = logging.getLogger("hdrvid")

_EVERY = 12
"""After the first so many frames, only one in so many is looked at, so that a plain run is no slower."""
_MOST_TRIED = 20_000


def understates_glare(picture: Picture, settings: Settings) -> bool:
    """Whether the operator draws glare, and the picture has clipped pixels that are not mended."""
    draws_glare = settings.glare and "straylight" in settings.operator_class.honours
    level = clipping.clip_level(picture, settings.clip_level)
    if level is None or settings.mends_clipping or not draws_glare:
        return False
    return bool(len(clipping.find(picture, level, most=_MOST_TRIED)[0]))


class ClippedLampWarning:
    def __init__(self, job: Job) -> None:
        self._job, self._is_done = job, job.is_assessed

    def see(self, frame: JobFrame) -> None:
        if self._is_done or (frame.index > _EVERY and frame.index % _EVERY):
            return
        for panel, own, picture in zip(self._job.panels, self._job.inputs, frame.pictures, strict=True):
            if not self._is_done and understates_glare(picture, panel.settings):
                log.warning("%s: %s", own.source.name, CLIPPED_LAMPS)
                self._is_done = True
