"""Warnings of keys and rows that do not fit the clip. A video's length is sure only once it has been read."""

from collections.abc import Iterator
from itertools import pairwise

from hdrvid.media.read.sequence import ImageSequence
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.targets import BoxTrack
from hdrvid.settings import Settings
from hdrvid.vision.gaze import is_wrapped

_NEARLY_A_TURN = 300
"""Chosen: a change of yaw from this many degrees, within a second, may be a slow tracker's seam."""


def _of_the_gaze(settings: Settings, seconds: float) -> Iterator[str]:
    keys, end = settings.look, seconds * settings.time_scale
    if len(keys) > 1 and keys[0][0] >= end:
        yield (
            f"--look: its keys begin at {keys[0][0]:g} s, after the clip's end at {end:.4g} s, "
            "so the gaze never moves; count their seconds from the first frame"
        )
    for (start, old, _), (stop, new, _) in pairwise(keys):
        if (
            _NEARLY_A_TURN <= abs(new - old) < 360
            and stop - start <= 1
            and not is_wrapped(new - old, stop - start)
        ):
            yield (
                f"--look: the yaw turns by {new - old:g}° in the {stop - start:.3g} s after {start:g} s; "
                "if a tracker wrapped it there, add or take 360 from the later keys"
            )
            return


def _of_the_tracks(job: Job, frames: int) -> Iterator[str]:
    source, settings = job.source, job.settings
    is_sequence = isinstance(source, ImageSequence)
    if settings.frames or settings.duration or frames < 2:
        return
    first, last = (source.numbers[0], source.numbers[-1]) if is_sequence else (0, frames - 1)
    for track in job.targets:
        if isinstance(track, BoxTrack) and not track.is_still:
            # CVAT ends a track with a hidden key, on the frame after its last.
            numbers = [
                n for index, n in enumerate(track.frames) if not (track.hidden and track.hidden[index])
            ]
            if numbers and (numbers[0] < first or numbers[-1] > last):
                where = "past the last frame" if numbers[-1] > last else "before the first frame"
                yield (
                    f"--targets: {track.name} has rows {where}: they are for frames {numbers[0]:.0f} to "
                    f"{numbers[-1]:.0f}, but those of {source.name} are {first} to {last}. "
                    "If the two count from different numbers, every box is in the wrong frame"
                )
                return


def misfits(job: Job, frames: int) -> list[str]:
    """For a job that has gone through so many frames."""
    seconds = float(frames / job.source.rate)
    of_gazes = (line for panel in job.panels for line in _of_the_gaze(panel.settings, seconds))
    return list(dict.fromkeys([*of_gazes, *_of_the_tracks(job, frames)]))
