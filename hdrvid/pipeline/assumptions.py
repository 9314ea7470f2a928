"""A job's assumptions, as lines for the user."""

from collections.abc import Iterator
from itertools import pairwise

from hdrvid.assessment.cautions import ESTIMATES
from hdrvid.media.read.source import Source
from hdrvid.pipeline import calibration
from hdrvid.pipeline.fixation import gaze_pixels
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.roads import road_grid
from hdrvid.pipeline.scenes import LOOK_FOV, is_taken_as_panorama, view_of
from hdrvid.settings import OPTIONS, Settings, ignored_by_operator
from hdrvid.stages.lens import FOCAL_LENGTH
from hdrvid.stages.picture import Picture
from hdrvid.vision.colour import name_of
from hdrvid.vision.exposure import Exposure
from hdrvid.vision.gaze import is_wrapped
from hdrvid.vision.transfer import SCALES

_BRIGHTEST_SDR = 300


def _about_the_eye(job: Job, settings: Settings) -> Iterator[str]:
    if isinstance(settings.gaze, tuple):
        whose = "the view of --look" if settings.is_looking else "the input"
        (x, y), (width, height) = settings.gaze, gaze_pixels(job.source.first, settings)
        yield f"Gaze: fixed on {x:g},{y:g} of {whose}, which has {width}x{height} pixels"
    if settings.field_loss:
        around = (
            "the gaze"
            if settings.gaze
            else "the middle (--gaze changes that, and adds the periphery's own loss)"
        )
        yield f"Field loss: {settings.field_loss}, around {around}"
    if settings.color_vision:
        yield "Colour vision: only hues change, in the picture alone; a protan would also see reds dimmer"
    if settings.sp_ratio and job.is_assessed:
        yield "Light: --sp-ratio acts on the picture alone, as the figures are of photopic luminance"


def calibration_of(picture: Picture, settings: Settings, gain: float) -> str:
    """Where the cd/m² come from, in words."""
    if not (flag := settings.calibrating_flag):
        return picture.calibration
    unit = f"{calibration.unit_luminance(picture, settings) * gain:.4g} cd/m² per unit"
    unit += " of HLG's scene light" * calibration.is_scene_light(picture, settings)
    if exposure := calibration.exposure_of(picture, settings):
        return f"{unit}, an estimate from {flag}: {exposure.meaning}"
    return f"{unit}, from {flag}"


def _about_the_light(source: Source, settings: Settings, gain: float, lamps: float | None) -> Iterator[str]:
    picture = source.first
    is_filmed = picture.layout == "codes" or picture.exposure or picture.clip_level
    others = "--spot, --exposure or --scale" if is_filmed else "--scale or --mean-luminance"
    yield f"Light: {calibration_of(picture, settings, gain)}" + f" ({others} changes that)" * (
        not settings.calibrating_flag
    )
    if source.count != 1 and (settings.spot or isinstance(settings.exposure, Exposure)):
        yield "Light: one factor for the whole clip, which automatic exposure would spoil"
    if settings.max_luminance:
        yield f"Light: clamped at {settings.max_luminance:g} cd/m², lamps and their glare too"
    if lamps and settings.illuminance:
        yield f"Light: clipped pixels are taken as {lamps:.4g} cd/m², an estimate from --illuminance"
    elif lamps:
        yield f"Light: clipped pixels are taken as {lamps:g} cd/m², a bright sky too"


def estimates(job: Job) -> list[str]:
    """What the figures rest on that is only an estimate."""
    found: dict[str, str] = {}
    for panel, own in zip(job.panels, job.inputs, strict=True):
        settings, picture = panel.settings, own.source.first
        has_hemisphere = settings.illuminance and view_of(picture, settings).holds(90)
        applies = {
            "exposure": settings.exposure or (picture.is_estimated and not settings.calibrating_flag),
            "focal_length": picture.view_origin == FOCAL_LENGTH and not settings.fov,
            "lamps": has_hemisphere,
            "lamps_in_part": settings.illuminance and not has_hemisphere,
        }
        found |= {name: ESTIMATES[name] for name in applies if applies[name]}
    return list(found.values())


def _about_an_input(source: Source, settings: Settings) -> str:
    picture = source.first
    count = f"{source.count} frame{'s' * (source.count != 1)}" if source.count else "frames"
    timing = (
        "as separate moments, with an eye that is adapted to each"
        if settings.moments
        else f"at {float(source.rate):.5g} fps"
    )
    facts = ["{}x{}".format(*picture.size), f"{count} {timing}"]
    is_built_in = picture.transfer in SCALES  # the name of any other has its gamut
    facts += [picture.transfer + f" {name_of(picture.primaries)}" * is_built_in, *picture.notes]
    if any(picture.bars) and settings.projection:
        facts.append("all beyond the fisheye's circle left out")
    elif any(picture.bars):
        facts.append(f"black bars of {max(picture.bars)} pixels left out")
    return f"Input: {source.name}: {', '.join(facts)}"


def assumptions(job: Job) -> list[str]:
    """What was assumed about the inputs, and how to change it."""
    source, lines = job.source, [_about_an_input(own.source, job.settings) for own in job.inputs]
    for panel, own, gain, lamps in zip(job.panels, job.inputs, job.gains, job.lamps, strict=True):
        settings, picture = panel.settings, own.source.first
        view, flag = view_of(picture, settings), settings.calibrating_flag
        if (
            (settings.mean_luminance or settings.spot)
            and own.source is not source
            and not panel.is_calibrated_apart
        ):
            lines.append(f"Light: {flag} is measured on {source.name}, and all designs share its factor")
        lines += _about_the_light(own.source, settings, gain, lamps)
        stated = picture.view_origin if picture.view else "assumed"
        origin = "from --fov" if settings.fov else f"{stated} (--fov changes that)"
        if settings.is_looking and is_taken_as_panorama(picture, settings):
            origin = "assumed from its shape of 2:1 (--fov changes that)"
        shift = " with its middle off the line of sight," * any(view.shift)
        lines.append(f"View: {view.projection}, {view.fov:.3g}° across,{shift} {origin}")
        if settings.is_looking:
            lines.append(f"Look: a view {settings.look_fov or LOOK_FOV:g}° wide, with glare from all around")
        if any(is_wrapped(new[1] - old[1], new[0] - old[0]) for old, new in pairwise(settings.look)):
            lines.append("Look: where the yaw wraps around between two keys, the gaze takes the short way")
        lines += _about_the_eye(job, settings)
        if grid := road_grid(picture, settings):
            (along, across), (height, before) = grid.field.shape, grid.observer
            lines.append(
                f"Road: {along} by {across} points on {settings.spacing:g} m, with the observer in lane "
                f"{grid.field.lane} of {settings.lanes}, "
                f"about {height:.1f} m high and {before:.0f} m before the field"
            )
        if flags := [OPTIONS[name].flag for name in ignored_by_operator(settings) if name != "glance"]:
            lines += [
                f"Observer: {', '.join(flags)} for the figures only, not for {settings.operator}"
            ] * job.is_drawn

    for own in job.inputs:
        each = "each" + f" in {own.source.name}" * job.has_designs
        if own.without:
            lines.append(f"Targets: the ground behind {each} is that of {own.without.source.name}")
        elif job.targets:
            lines.append(f"Targets: the ground behind {each} is estimated (--without makes it exact)")
    lines += [f"Depth: {own.depth.name}, in metres" for own in job.inputs if own.depth]
    for settings in (panel.settings for panel in job.panels if panel.settings.speed):
        lines.append(
            f"Stopping: from {settings.speed:g} km/h, with {settings.reaction:g} s to react, braking at "
            f"{settings.braking:g} m/s² on a grade of {settings.grade:g} % (--reaction, "
            "--braking and --grade change that)"
        )
    if (job.targets or job.settings.has_road) and picture.stored_size != picture.size:
        lines.append(
            "Targets: the pixels are not square; boxes count the stored ones, {}x{}, "
            "and not the {}x{} that are shown".format(*picture.stored_size, *picture.size)
        )
    for end in filter(None, job.fade_ends):
        frames = f"{end} frame{'s' * (end != 1)}"
        lines.append(
            f"Opening: black or a fade for {frames}, taken as an edit; "
            "what follows counts as the first picture (--adapted-to changes that)"
        )
    white, encoding = job.output.encoding.white, job.output.encoding
    if encoding.is_pq:
        lines.append(
            f"Output: HDR10, for a display with white at {white:g} cd/m² (--display-max changes that)"
        )
    elif white > _BRIGHTEST_SDR and encoding.coding != "linear":
        lines.append(f"Output: SDR, whose white few displays show at {white:g} cd/m²; --hdr10 is for those")
    if job.grid.panel != job.size and job.output.kind != "none":
        lines.append(
            "Size: padded to {}x{} by repeating the edge, as video needs even sides".format(*job.grid.panel)
        )
    if source.has_sound and job.settings.fps and job.output.kind == "video":
        lines.append("Audio: left out, as --fps changes the speed")
    return list(dict.fromkeys(lines))
