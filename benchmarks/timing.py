"""Timing commands and mappings in turns, so that a busy machine slows each side alike."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.inputs import RADIANCE_TOOLS
from hdrvid.media.read import open_source
from hdrvid.operators import OPERATORS
from hdrvid.pipeline.panel import PanelPipeline
from hdrvid.pipeline.scenes import Scenes
from hdrvid.settings import Settings, resolve
from hdrvid.stages.backends import open_backend
from hdrvid.stages.screen import Encoding

Command = Sequence[str | Path]

# A child inherits its parent's peak memory, so each command is started from a process that is still small.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def _run(command: Command) -> Cost:
    env = {**os.environ, "PATH": f"{RADIANCE_TOOLS}{os.pathsep}{os.environ['PATH']}"}
    return Cost(
        *map(
            float, subprocess.check_output([sys.executable, "-S", "-c", _LAUNCHER, *command], env=env).split()
        )
    )


def in_turns(commands: Mapping[str, Command], rounds: int) -> dict[str, Cost]:
    """The median wall time of each command, start-up included, and its greatest resident memory."""
    costs = [[_run(command) for command in commands.values()] for _ in range(rounds)]
    return {
        name: Cost(statistics.median(cost.seconds for cost in own), max(cost.megabytes for cost in own))
        for name, own in zip(commands, zip(*costs, strict=True), strict=True)
    }


def mapping_seconds(frames: Path, device: str, rounds: int) -> dict[str, float]:
    """For each operator, the median time from half-float planes to Y'CbCr planes; and for one NumPy copy."""
    picture, backend = open_source(frames, Settings()).first, open_backend(device)

    def mapping(operator: str) -> Callable[[], object]:
        pipeline, state = PanelPipeline(resolve({"operator": operator}), Scenes(backend, picture.size)), None

        def step() -> None:
            nonlocal state
            fresh = replace(picture)  # or its scene would be used again
            state = pipeline.adapt(state, pipeline.measure(fresh, state["time"] + 0.04 if state else 0, 0.04))
            pipeline.see(fresh, state).shown.encoded(backend, Encoding("yuv"))

        return step

    frame = np.stack(picture.planes, axis=-1).astype(np.float32)
    steps = {"copy": frame.copy, **{name: mapping(name) for name in OPERATORS}}
    seconds: dict[str, list[float]] = {name: [] for name in steps}
    for _ in range(5 * rounds):
        for name, step in steps.items():
            step()
            for _ in range(4):
                start = time.perf_counter()
                step()
                seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(own) for name, own in seconds.items()}
