"""The calculation that a device must get right before it is used. It runs in child processes.

It is a small version of the usual job, so it also leaves that job's kernels built.
"""

import sys
import time

import numpy as np

from hdrvid.devices.backend import Backend, stage
from hdrvid.pipeline.driver import Driver, TimedPicture
from hdrvid.pipeline.scenes import Scenes
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture
from hdrvid.stages.screen import Encoding

_SHAPE = (20, 550)
"""Wide enough to be summed in blocks, and with ragged rows."""


@stage("self_test.cl")
def try_helpers(halves: np.ndarray, table: np.ndarray) -> np.ndarray:
    values = halves.view(np.float16).astype(np.float32)
    return (values + table[halves & 7])[None, None]


def _picture(kind: str, random: np.random.Generator) -> Picture:
    if kind != "codes":
        return Picture("floats", tuple(random.uniform(20, 900, (3, *_SHAPE)).astype(np.float16)), 1.0, "")
    planes = (
        random.integers(400, 700, _SHAPE),
        *random.integers(480, 540, (2, _SHAPE[0] // 2, _SHAPE[1] // 2)),
    )
    to_signal = (1e-3, 0, 1.5e-3, 1e-3, -2e-4, -6e-4, 1e-3, 2e-3, 0, -0.8, 0.38, -1.05)
    return Picture(
        "codes",
        tuple(plane.astype(np.uint16) for plane in planes),
        1.0,
        "",
        transfer="pq",
        to_signal=to_signal,
    )


def answer(backend: Backend, kind: str) -> np.ndarray:
    """`kind` is the layout of the input that the device is wanted for."""
    random = np.random.default_rng(1)
    picture = _picture(kind, random)
    result = Driver(Settings(), Scenes(backend, picture.size)).step(TimedPicture(picture))
    codes = result.shown.encoded(backend, Encoding("yuv"))

    # One build is unique, so that no cache has it. Otherwise a driver that can no longer build would pass.
    halves, table = (
        random.uniform(-900, 900, 64).astype(np.float16).view(np.uint16),
        np.arange(8, dtype=np.float32),
    )
    helped = backend.run(try_helpers, (1, 1, 64), halves, 100 * table, NEVER_BUILT=time.time_ns())
    grids = (result.scene.cells, result.scene.samples, result.scene.veil)
    return np.concatenate(
        [
            *(100 * np.arcsinh(grid / 30).ravel() for grid in grids),
            *map(np.ravel, (*codes, backend.download(helped))),
        ]
    )


if __name__ == "__main__":
    from hdrvid.devices import probe

    sys.exit(probe.main(sys.argv[1:], answer))
