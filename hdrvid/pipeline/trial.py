"""The calculation that a device must get right before it is used. It runs as a child process."""

import sys
import time

import numpy as np

from hdrvid.devices import probe
from hdrvid.devices.backend import Backend, floats
from hdrvid.stages.linearise import linearise
from hdrvid.stages.matrix import combine, through
from hdrvid.stages.picture import Picture
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Encoding
from hdrvid.vision.view import View


def answer(backend: Backend) -> np.ndarray:
    """Half floats in, a reduction, and video codes out, at a size that leaves ragged rows."""
    planes = np.random.default_rng(1).random((3, 23, 37)).astype(np.float16)
    light = linearise(backend, Picture("floats", tuple(planes), 1.0, ""), 1.0, 37, 23)
    # One build that no cache has, or a driver that can no longer build would pass.
    light = backend.run(combine, light.shape, light, floats(np.eye(3)), NEVER_BUILT=time.time_ns())
    means = Scene(backend, light, View.choose(None, None, 1.6)).means(5, 3)
    codes = through(light, np.eye(3)).encoded(backend, Encoding("yuv"))
    return np.concatenate([1000 * means.ravel(), *(plane.ravel() for plane in codes)])


if __name__ == "__main__":
    sys.exit(probe.main(sys.argv[1:], answer))
