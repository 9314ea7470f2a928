"""The options with which `map` or `compare` replays what a tab has just shown."""

import math
from dataclasses import replace
from typing import Any

from hdrvid.pipeline import fixation
from hdrvid.state import Values
from hdrvid.view.command import command_line
from hdrvid.view.observers import Observers
from hdrvid.view.viewer_input import ViewerInput

_LEAD_IN = 1.0
"""Seconds of output before the first change, in a command for one picture."""
_OF_AN_APPROACH = ("speed", "distance", "reaction", "braking", "grade")


def _timing(viewer_input: ViewerInput, observers: Observers) -> dict[str, Any]:
    job, recording, speed = viewer_input.job, observers.recording, observers.time_scale
    own: dict[str, Any] = {"time_scale": speed if speed != 1 else ()}
    if viewer_input.is_clip:
        skipped, scale = 0.0, speed
        own |= {"frames": f"{recording.first_frame}-{observers.playback.number}", "duration": ()}
    else:
        has_past = any(panel.settings.adapted_to for panel in observers.panels)
        skipped, scale = max(recording.idle - _LEAD_IN * speed, 0) * (not has_past), 1.0
        rate = float(job.source.rate)
        own["duration"] = round((math.ceil((recording.length - skipped) / speed * rate + 0.01) + 1) / rate, 3)
    path = recording.path(skipped, scale) if job.settings.is_looking else ()
    return own | {"look": path, "light": recording.light(skipped, scale)}


def _keeps_approach(viewer_input: ViewerInput, observers: Observers, *, has_drawn: bool) -> bool:
    """`--distance` counts from the first frame at the given pace, and a drawn target needs a depth pass."""
    job = viewer_input.job
    is_as_given = not observers.clip_start and observers.time_scale == job.settings.time_scale
    return (is_as_given or not job.distances.starts) and (viewer_input.has_depth or not has_drawn)


def copied_command(
    viewer_input: ViewerInput,
    observers: Observers,
    drawn: str | None,
    overlay: str,
    fixated: fixation.Place | None,
) -> Values:
    """`drawn` is a target as `--target` takes it."""
    job, own = (
        viewer_input.job,
        _timing(viewer_input, observers) | {"overlay": () if overlay == "none" else overlay},
    )
    remarks = ["The pauses are left out."] * observers.recording.has_pauses
    if drawn:
        own["target"] = (*viewer_input.panels[0].get("target", ()), drawn)
    if fixated:
        sides = fixation.gaze_pixels(observers.playback.picture, job.settings)
        own["gaze"] = ",".join(f"{share * side:.1f}" for share, side in zip(fixated, sides, strict=True))
        remarks.append("The gaze stays where it is now.")
    if job.settings.speed and not _keeps_approach(viewer_input, observers, has_drawn=bool(drawn)):
        own |= dict.fromkeys(_OF_AN_APPROACH, ())
        remarks.append("It leaves out --speed, since the distances would not hold.")
    panels = []
    for panel in observers.panels:
        options = panel.options | own
        if viewer_input.is_clip and panel.settings.mean_luminance:  # which goes by the first frame
            scale = job.inputs[panel.design].source.first.scale * job.gains[panel.design]
            options |= {"mean_luminance": (), "scale": scale}
        if viewer_input.is_clip and (spot := panel.settings.spot) and spot.frame is None:  # and so does this
            first = job.source.numbers[job.fade_ends[panel.design]]
            options |= {"spot": str(replace(spot, frame=first))}
        panels.append({key: value for key, value in options.items() if value != ()})
    return {"command": command_line(job.source.name, panels), "remark": " ".join(remarks)}
