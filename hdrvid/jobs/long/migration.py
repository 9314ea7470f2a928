"""Resuming jobs that earlier releases saved."""

import logging
from dataclasses import replace
from typing import Any

from hdrvid.media.read.sequence import ImageSequence
from hdrvid.media.read.source import Source
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.scenes import view_of
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture
from hdrvid.state import Values

log = logging.getLogger("hdrvid")

_READ_ANEW = ("in its history", "gain map", "its only channel")

_FORMER_DEFAULTS = {"eye": "thesis", "durand.chromatic": 1.0}
"""A manifest leaves defaults out, so a job of format 1 has these where it says nothing."""


def as_format_1(settings: dict[str, Any]) -> dict[str, Any]:
    """A manifest's settings, without those that were then the default."""
    return {
        name: value
        for name, value in settings.items()
        if (name.partition(" of panel")[0], value) not in list(_FORMER_DEFAULTS.items())
    }


def with_former_cataract(settings: dict[str, Any], saved: dict[str, Any]) -> dict[str, Any]:
    """A manifest's settings, with `cataract` as releases up to 0.3 had it, if the saved job has it so."""
    former = {
        name: name.removeprefix("added_")
        for name, value in settings.items()
        if name.startswith("added_straylight") and value == 3 and saved.get(name.removeprefix("added_")) == 4
    }
    return {former.get(name, name): 4.0 if name in former else value for name, value in settings.items()}


def with_saved_straylight(job: Job, saved: dict[str, Any]) -> Job:
    """The job with the straylight that it was begun with, or its picture would jump."""
    panels = list(job.panels)
    for index, panel in enumerate(job.panels):
        begun = saved.get("straylight" + f" of panel {index + 1}" * (len(panels) > 1))
        if begun and panel.settings.added_straylight:
            log.info(
                "Eye: straylight %g, with which the job was begun (-y without --resume starts again)", begun
            )
            panels[index] = replace(
                panel, settings=replace(panel.settings, straylight=begun, added_straylight=None)
            )
    return replace(job, panels=tuple(panels))


def has_corrected_figures(job: Job) -> bool:
    """Whether it has a figure that releases up to 0.3 had wrong: a level, a threshold increment or a UGR."""
    views = (view_of(job.source.first, panel.settings) for panel in job.panels)
    return bool(job.targets or job.road) or (job.is_assessed and any(view.holds(90) for view in views))


def _is_read_anew(source: Source, settings: Settings) -> bool:
    picture, layout = source.first, getattr(source, "layout", None)
    return bool(
        (picture.view and (picture.view_origin != Picture.view_origin or any(picture.view.shift)))
        or (picture.curve and not settings.colorspace)
        or (layout and layout.has_two_eyes)
        or (
            isinstance(source, ImageSequence)
            and (source.offsets or (len(source.files) == 1 and any(source.bars)))
        )
        or any(words in " ".join([picture.calibration, *picture.notes]) for words in _READ_ANEW)
    )


def is_read_anew(job: Job) -> bool:
    """Whether releases up to 0.7 gave any of its inputs another view, size, length or light."""
    return any(_is_read_anew(own.source, job.settings) for own in job.inputs)


def _as_begun(settings: Settings) -> Settings:
    parameters = settings.parameters
    if settings.operator == "durand" and parameters.chromatic == "auto":
        parameters = replace(parameters, chromatic=1.0)
    return replace(settings, eye="thesis", parameters=parameters)


def from_format_1(job: Job) -> Job:
    """The job with the defaults that it was begun with. With today's, its picture would jump."""
    if any(panel.settings.eye != "thesis" for panel in job.panels):
        log.info("Eye: thesis, with which the job was begun (-y without --resume starts again with retina)")
    return replace(job, panels=tuple(replace(p, settings=_as_begun(p.settings)) for p in job.panels))


def _is_read_better_now(source: Source) -> bool:
    picture, is_video = source.first, not isinstance(source, ImageSequence)
    return (
        picture.transfer not in ("pq", "hlg", "sdr", "linear")
        or bool(picture.view and picture.view.projection == "cylindrical")
        or (not is_video and picture.layout == "floats" and source.files[0].suffix.lower().startswith(".tif"))
        or (is_video and source.needs_more_than_its_frames)  # type: ignore[attr-defined]
    )


def from_release_2(job: Job) -> Job:
    """Read the input as releases up to 0.2 did, so that new pieces fit the saved ones.

    Those releases found no black bars in a sequence, and ignored a video's crop.
    """
    source = job.source
    if _is_read_better_now(source):
        log.warning(
            "%s: the job was begun by a release that misread this input, and what is done stays as it is; "
            "-y without --resume starts again",
            source.name,
        )
    if isinstance(source, ImageSequence):
        source.bars, source.first = (0, 0), replace(source.first, bars=(0, 0))
        return job
    from hdrvid.media.read.video import Video
    from hdrvid.media.read.video.tags import Crop

    if not (isinstance(source, Video) and any(source.container_tags.crop)):
        return job
    source.container_tags = replace(source.container_tags, crop=Crop())
    source.first = source.picture(0)
    planned = Job.plan(source, job.panels, job.output, job.grid.columns, captions=job.grid.caption_height > 0)
    return replace(job, size=planned.size, grid=planned.grid)


def upgraded(saved: Values) -> Values:
    """One panel's saved summary or state in today's form. Only format 1 needs any change."""
    own = saved["operator"]
    if "populations" in own:  # `mollis` kept the eye's values among its own
        return {"eye": own, **saved}
    if "retina" in own:  # `ledda` had another β
        return {**saved, "operator": {"rod_beta": 2.0, **own}}
    if "smooth_ends" in own and "bulk" not in own:  # the top of `ashikhmin` was one patch, often far higher
        return {**saved, "operator": None}
    for end in own.keys() & {"ends", "peak"}:  # `ashikhmin` and `bt2390` measured nothing else
        return {**saved, "operator": {"bulk": own[end], **own}}
    return saved


def upgraded_verdict(saved: Values | None) -> Values | None:
    """A finished job's verdict, with the keys of later releases. None of their questions was asked."""
    saved = saved and {"estimates": [], "loss": None, **saved}
    if saved is None or "speed" in saved:
        return saved
    unasked = dict.fromkeys(("dgp_over", "road"))
    for observer in saved["observers"]:
        observer |= {"input": saved["input"], "hazard_visibility": None, **unasked}
        for target in observer["targets"]:
            target |= dict.fromkeys(("approach", "detection", "hazard_visibility"))
    return saved | {"speed": None, "moments": False, "hazards": False, "road_class": None, **unasked}
