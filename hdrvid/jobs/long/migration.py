"""Going on with the jobs that earlier releases saved."""

import logging
from dataclasses import replace

from hdrvid.pipeline.job import Job
from hdrvid.state import Values

log = logging.getLogger("hdrvid")


def from_format_1(job: Job) -> Job:
    """Such a job says nothing of its eye, as there was only the thesis's. It keeps that, or it would jump."""
    if any(panel.settings.eye != "thesis" for panel in job.panels):
        log.info("Eye: thesis, with which the job was begun (-y without --resume starts again with retina)")
    return replace(
        job, panels=tuple(replace(p, settings=replace(p.settings, eye="thesis")) for p in job.panels)
    )


def upgraded(saved: Values) -> Values:
    """One panel's summary or state, in today's form. All that is mended here is from format 1."""
    own = saved["operator"]
    if "populations" in own:  # `mollis` kept the eye's values among its own
        return {"eye": own, **saved}
    if "retina" in own:  # `ledda` had another β
        return {**saved, "operator": {"rod_beta": 2.0, **own}}
    for end in own.keys() & {"ends", "peak"}:  # `ashikhmin` and `bt2390` measured nothing else
        return {**saved, "operator": {"bulk": own[end], **own}}
    return saved
