"""`job.json`: what a saved job is, so that it is resumed only as the same job."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from hdrvid.errors import HdrvidError
from hdrvid.jobs.long import migration
from hdrvid.media.write.staging import MANIFEST, Staging
from hdrvid.pipeline.job import Job
from hdrvid.version import VERSION

FORMAT = 2
_METHOD = 2
"""Of the figures. Releases up to 0.3 saved none, and took a target's level from two means."""
_READING = 2
"""Of the inputs. Releases up to 0.7 saved none."""

_START_AGAIN = "give -y without --resume to start again"


def _settings(job: Job) -> dict[str, Any]:
    """The settings that decide the output. Defaults are left out, so that a new setting changes nothing."""
    settings: dict[str, Any] = {"layout": [job.grid.count, job.grid.columns, job.grid.caption_height > 0]}
    for index, panel in enumerate(job.panels, 1):
        own = {**panel.settings.changed(), "label": panel.asked_label}
        suffix = f" of panel {index}" * (len(job.panels) > 1)
        settings |= {name + suffix: value for name, value in own.items() if name != "device"}
    settings |= {"stats or report": job.figures, "report": job.key_frames}
    settings |= {f"target {target.name}": target.identity for target in job.targets}
    settings |= {"without": True} if any(own.without for own in job.inputs) else {}
    settings |= job.distances.identity
    settings |= {f"depth {n}": own.depth.layer or True for n, own in enumerate(job.inputs, 1) if own.depth}
    if len(inputs := list(dict.fromkeys(job.inputs))) > 1:
        settings["panels' inputs"] = [inputs.index(own) + 1 for own in job.inputs]
    return json.loads(json.dumps(settings, default=str))


def stamp(path: Path) -> list[int]:
    """A file's size and modification time, which tell its versions apart without reading it."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _matte_key(path: Path) -> str:
    return f"{path.parent.name}/{path.name}"


def _paths(job: Job) -> dict[str, Path]:
    """Every file that the job reads, by a key that does not depend on where the folders are."""
    paths = {path.name: path for path in job.source.files} | {_matte_key(path): path for path in job.mattes}
    for number, own in enumerate(dict.fromkeys(job.inputs), 1):
        if own.source is not job.source:
            paths |= {f"{path.name} of input {number}": path for path in own.source.files}
        for path in own.without.source.files if own.without else ():
            paths[_matte_key(path) + f" of input {number}" * (number > 1)] = path
        if own.depth and not own.depth.layer:
            paths |= {f"{path.name} of depth {number}": path for path in own.depth.files}
    return paths


def _files(job: Job) -> dict[str, list[int]]:
    return {key: stamp(path) for key, path in _paths(job).items()}


def identity(job: Job) -> dict[str, Any]:
    return {"format": FORMAT, "settings": _settings(job), "files": _files(job)}


def describes(saved: dict[str, Any], job: Job) -> bool:
    """Whether a saved `identity` is that of this job."""
    try:
        _check(saved, job)
    except HdrvidError:
        return False
    return True


def _load(staging: Staging) -> dict[str, Any]:
    return json.loads((staging.folder / MANIFEST).read_bytes())


def write(staging: Staging, job: Job, piece_length: int) -> None:
    facts = {
        **identity(job),
        "piece_length": piece_length,
        "key_interval": job.output.key_interval,
        "gains": job.gains,
        "lamps": job.lamps,
        "arrival": job.fade_ends[0],
        "arrivals": job.fade_ends,
        "decades": job.decades,
        "release": VERSION,
        "method": _METHOD,
        "reading": _READING,
    }
    staging.scratch.write(staging.folder / MANIFEST, json.dumps(facts).encode())


def has_former_figures(staging: Staging, job: Job) -> bool:
    """Whether the job's finished pieces have figures that today's would not continue."""
    return _load(staging).get("method") != _METHOD and migration.has_corrected_figures(job)


def has_former_reading(staging: Staging, job: Job) -> bool:
    """Whether the job's finished pieces are of another scene than today's reading of its input gives."""
    saved = _load(staging)
    return "release" in saved and saved.get("reading") != _READING and migration.is_read_anew(job)


def refresh(staging: Staging, job: Job) -> None:
    """Record the input's files and the figures' method as they are now. The format's version stays."""
    saved = {**_load(staging), "files": _files(job), "method": _METHOD}
    staging.scratch.write(staging.folder / MANIFEST, json.dumps(saved).encode())


def allow_repair(staging: Staging, job: Job, unreadable: Path) -> None:
    """Allow the file that stopped the job to be replaced. No finished work can have come from it."""
    saved = _load(staging)
    saved["files"] |= {key: None for key, path in _paths(job).items() if path == unreadable}
    staging.scratch.write(staging.folder / MANIFEST, json.dumps(saved).encode())


def _check(saved: dict[str, Any], job: Job) -> None:
    refusal = f"{job.output.name}: cannot resume, as"
    if saved["format"] not in range(1, FORMAT + 1):
        raise HdrvidError(
            f"{refusal} this hdrvid does not read its format {saved['format']}; upgrade, or {_START_AGAIN}"
        )
    before, now = saved["settings"], _settings(job)
    if saved["format"] == 1:
        now = migration.as_format_1(now)
    now = migration.with_former_cataract(now, before)
    if changed := [name for name in {**before, **now} if before.get(name) != now.get(name)]:
        differences = ", ".join(f"{name} was {before.get(name, 'the default')}" for name in changed)
        raise HdrvidError(
            f"{refusal} the settings have changed ({differences}); put them back, or {_START_AGAIN}"
        )
    before, now = saved["files"], _files(job)
    if changed := [name for name in {**before, **now} if before.get(name, []) not in (None, now.get(name))]:
        raise HdrvidError(f"{refusal} the input has changed ({changed[0]}); {_START_AGAIN}")


def read(staging: Staging, job: Job) -> tuple[Job, int, int]:
    """The same job as it was begun earlier, the length of its pieces, and its key interval."""
    try:
        saved = _load(staging)
        _check(saved, job)
        job = job if "release" in saved else migration.from_release_2(job)
        job = migration.with_saved_straylight(job, saved["settings"])
        low, high = map(float, saved.get("decades", job.decades))
        job = replace(
            job,
            decades=(low, high),
            gains=tuple(map(float, saved["gains"])),
            lamps=tuple(saved.get("lamps", [panel.settings.clipped_luminance for panel in job.panels])),
            fade_ends=tuple(map(int, saved.get("arrivals", [saved.get("arrival", 0)] * len(job.panels)))),
        )
        job = migration.from_format_1(job) if saved["format"] == 1 else job
        return job, max(int(saved["piece_length"]), 1), max(int(saved.get("key_interval", 0)), 0)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise HdrvidError(
            f"{staging.folder / MANIFEST}: this saved state is damaged; {_START_AGAIN}"
        ) from error
