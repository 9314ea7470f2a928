"""Timing commands in turns, so that a busy machine slows each side alike."""

import os
import statistics
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.inputs import RADIANCE_TOOLS

Command = Sequence[str | Path]

# A child inherits its parent's peak memory, so each command is started from a process that is still small.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes)
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    """Of the command, and of the processes that it waited for."""
    megabytes: float


def _run(command: Command) -> Cost:
    env = {**os.environ, "PATH": f"{RADIANCE_TOOLS}{os.pathsep}{os.environ['PATH']}"}
    return Cost(
        *map(
            float, subprocess.check_output([sys.executable, "-S", "-c", _LAUNCHER, *command], env=env).split()
        )
    )


def in_turns(commands: Sequence[Command], rounds: int) -> list[Cost]:
    """The median times of each command, start-up included, and its greatest resident memory."""
    costs = [[_run(command) for command in commands] for _ in range(rounds)]
    return [
        Cost(
            statistics.median(cost.seconds for cost in own),
            statistics.median(cost.cpu_seconds for cost in own),
            max(cost.megabytes for cost in own),
        )
        for own in zip(*costs, strict=True)
    ]
