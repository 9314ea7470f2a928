"""Holding all kernels of a device to their references, and timing it."""

import time
from collections import deque
from typing import Any

from hdrvid import startup
from hdrvid.devices import guard
from hdrvid.devices.backend import Backend, NumpyBackend, Pending
from hdrvid.devices.failures import cause_of
from hdrvid.jobs.progress import Progress
from hdrvid.pipeline import kernel_check
from hdrvid.pipeline.driver import Driver, TimedPicture
from hdrvid.pipeline.kernel_check.inputs import codes_picture
from hdrvid.pipeline.scenes import Scenes
from hdrvid.settings import Settings
from hdrvid.stages.backends import open_backend
from hdrvid.stages.screen import Encoding

_SECONDS, _WARMING_FRAMES = 2.0, 2


def _outcomes(backend: Backend, shows_progress: bool) -> list[dict[str, Any]]:
    """One for each build of each kernel."""
    import pyopencl

    from hdrvid.devices.opencl import OpenCLBackend

    assert isinstance(backend, OpenCLBackend)
    guard.forget_all()
    builds, device, outcomes = kernel_check.builds(kernel_check.examples()), backend.unguarded(), []
    with Progress().shown(len(builds), shows_progress, "kernels") as advance:
        for launches in builds:
            first = launches[0]
            try:
                fault = kernel_check.first_fault(device, launches)
                guard.remember(device.program_of(first.stage, first.macros), first.stage, fault)
            except pyopencl.Error as error:
                fault = cause_of(error)
            outcomes.append({"kernel": first.name, "macros": first.macros, "fault": fault or None})
            advance(1)
    return outcomes


def _milliseconds_a_frame(backend: Backend) -> float:
    """For `mollis` on 1080p HDR10 that is already decoded, as far as the encoder's planes."""
    picture = codes_picture(1920, 1080)
    driver, on_their_way = Driver(Settings(), Scenes(backend, picture.size)), deque[Pending]()
    index, start = 0, time.perf_counter()
    while index <= _WARMING_FRAMES or time.perf_counter() - start < _SECONDS:
        shown = driver.step(TimedPicture(picture, index, index / 24)).shown
        on_their_way.append(shown.started(backend, Encoding("yuv")))
        index += 1
        while len(on_their_way) > (index > _WARMING_FRAMES):
            on_their_way.popleft()()
        if index == _WARMING_FRAMES:
            start = time.perf_counter()
    on_their_way.pop()()
    return 1000 * (time.perf_counter() - start) / (index - _WARMING_FRAMES)


def check_device(wanted: str, *, shows_progress: bool) -> dict[str, Any]:
    """The result as plain data. The device is the one that a run with this `--device` would use."""
    startup.end()
    backend = open_backend(wanted)
    outcomes = [] if isinstance(backend, NumpyBackend) else _outcomes(backend, shows_progress)
    faults = [outcome for outcome in outcomes if outcome["fault"]]
    return {
        "device": backend.name,
        "kernels": len({outcome["kernel"] for outcome in outcomes}),
        "builds": len(outcomes),
        "faults": faults,
        "milliseconds_a_frame": None if faults else _milliseconds_a_frame(backend),
    }
