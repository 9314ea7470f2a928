"""Many clips in one run: each input that fits a pattern goes to an output with its name."""

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from hdrvid.errors import HdrvidError, UsageError, VisibilityError
from hdrvid.jobs.request import Request
from hdrvid.media.read import folders
from hdrvid.pipeline.inputs import Name

log = logging.getLogger("hdrvid")

NAME = "{name}"
_WRITTEN = ("output", "stats", "target_stats", "report")


def is_batch(request: Request) -> bool:
    return NAME in str(request.output)


def _stem(path: Path) -> str:
    own = Path(os.path.abspath(path))
    return own.name if os.path.isdir(own) else own.stem


def _for(request: Request, path: Path) -> Request:
    names = {key: getattr(request, key) for key in _WRITTEN}
    own = {key: os.fspath(name).replace(NAME, _stem(path)) for key, name in names.items() if name is not None}
    return replace(request, input=path, **own)


def _requests(request: Request, inputs: Sequence[Name]) -> list[Request]:
    """Refuse, before anything is written, outputs that would replace each other or an input."""
    if "-" in inputs:
        raise UsageError(f"standard input has no name for {NAME}")
    patterns = (folders.matching(os.fspath(name)) if "*" in str(name) else [Path(name)] for name in inputs)
    paths = list(dict.fromkeys(path for each in patterns for path in each))
    for key in _WRITTEN[1:] if len(paths) > 1 else ():
        if (name := getattr(request, key)) is not None and NAME not in os.fspath(name):
            raise UsageError(f"--{key.replace('_', '-')} is written for each clip; put {NAME} in its name")
    requests, taken = [_for(request, path) for path in paths], dict[str, Name]()
    given = {os.path.realpath(path) for path in paths}
    for own in requests:
        place = os.path.realpath(str(own.output))
        if place in given:
            raise UsageError(f"{own.output}: it would replace an input; write to another folder")
        # Letters' case is ignored, as many file systems do.
        if (other := taken.setdefault(place.casefold(), own.input)) != own.input:
            raise UsageError(f"{other} and {own.input} would both go to {own.output}; map them apart")
    return requests


def run_each(request: Request, inputs: Sequence[Name], run: Callable[[Request], int]) -> int:
    """Give the number of frames of all clips. A failure stops no other clip, and is raised at the end."""
    requests, frames, failures = _requests(request, inputs), 0, dict[str, type]()
    for number, own in enumerate(requests, 1):
        log.info("Clip %d of %d: %s", number, len(requests), own.input)
        try:
            frames += run(own)
        except Exception as error:
            if len(requests) == 1:
                raise
            name = os.fspath(own.input)
            cause = (
                str(error)
                if isinstance(error, HdrvidError)
                else f"unexpected {type(error).__name__}: {error}"
            )
            log.error("Error: %s", cause if cause.startswith(name) else f"{name}: {cause}")
            failures[name] = type(error)
    if not failures:
        return frames
    names = f"{len(failures)} of {len(requests)} clips"
    if set(failures.values()) == {VisibilityError}:
        raise VisibilityError(f"{names} did not pass: {', '.join(failures):.2000}")
    raise HdrvidError(f"{names} failed: {', '.join(failures):.2000}")
