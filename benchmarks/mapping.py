"""The mapping alone, from stored planes to encoded ones: python -m benchmarks.mapping CLIP DEVICE ROUNDS"""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from benchmarks.timing import Command
from hdrvid import startup
from hdrvid.cli.scheduling import as_a_batch
from hdrvid.media.read import open_source
from hdrvid.media.write.output import Output
from hdrvid.media.write.sinks import discard
from hdrvid.operators import OPERATORS
from hdrvid.pipeline.driver import Driver, TimedPicture
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.preparation import prepared
from hdrvid.pipeline.renderer import Renderer
from hdrvid.pipeline.scenes import Scenes
from hdrvid.settings import Settings, resolve
from hdrvid.settings.panels import Panel
from hdrvid.stages.backends import open_backend
from hdrvid.stages.screen import Encoding


def in_a_child(command: Command) -> dict[str, float]:
    """Run this module. As in the command, NumPy's idle threads must not spin."""
    return json.loads(subprocess.check_output(command, env={**os.environ, "OPENBLAS_NUM_THREADS": "1"}))


def host_seconds(clip: str, device: str) -> float:
    """The CPU time a frame of the thread that measures, adapts and launches, over a whole clip."""
    settings, backend = Settings(), open_backend(device)
    source, panels = open_source(clip, settings), (Panel(settings, ""),)
    renderer = Renderer(
        prepared(Job.plan(source, panels, Output.parse("-", settings), None, captions=False), backend),
        backend,
    )
    times = list[float]()
    renderer.play((0, None), discard, None, lambda _: times.append(time.thread_time()))
    return (times[-1] - times[10]) / (len(times) - 11)


def mapping_seconds(clip: str, device: str, rounds: int) -> dict[str, float]:
    """The median wall time for one NumPy copy of a frame as float RGB, and for each operator."""
    picture, backend = open_source(clip, Settings()).first, open_backend(device)

    def mapping(operator: str) -> Callable[[], object]:
        ends = {"min": 1, "max": 1e4} if operator == "falsecolor" else {}
        driver = Driver(resolve({"operator": operator, "parameters": ends}), Scenes(backend, picture.size))
        frames = count()

        def step() -> None:
            fresh, index = replace(picture), next(frames)  # or its scene would be used again
            driver.step(TimedPicture(fresh, index, index / 25)).shown.encoded(backend, Encoding("yuv"))

        return step

    steps = {
        "copy": np.ones((*picture.size, 3), np.float32).copy,
        **{name: mapping(name) for name in OPERATORS},
    }
    seconds: dict[str, list[float]] = {name: [] for name in steps}
    for _ in range(3 * rounds):
        for name, step in steps.items():
            step()
            for _ in range(4):
                start = time.perf_counter()
                step()
                seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(own) for name, own in seconds.items()}


if __name__ == "__main__":
    clip, device, rounds = sys.argv[1], sys.argv[2], int(sys.argv[3])
    seconds = mapping_seconds(clip, device, rounds)
    # The host's work is measured with the command's own ways of keeping memory and of scheduling.
    startup.begin()
    startup.end()
    with as_a_batch():
        host = statistics.median(host_seconds(clip, device) for _ in range(rounds))
    print(json.dumps({"host": host, **seconds}))
