"""What runs in a child process, since a broken driver can end the process that touches it.

python -m hdrvid.devices.probe          prints the devices as JSON
python -m hdrvid.devices.probe KEY      succeeds if the device with that key gives the right answer
"""

import json
import sys
import time

import numpy as np
import pyopencl as cl

from hdrvid.devices.backend import Backend, NumpyBackend, floats
from hdrvid.devices.identity import GONE, identify
from hdrvid.devices.opencl import OpenCLBackend, all_devices, describe
from hdrvid.stages.linearise import linearise
from hdrvid.stages.matrix import combine, through
from hdrvid.stages.picture import Picture
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Encoding
from hdrvid.vision.view import View


def _answer(backend: Backend) -> np.ndarray:
    """Half floats in, a reduction, and video codes out, at a size that leaves ragged rows."""
    planes = np.random.default_rng(1).random((3, 23, 37)).astype(np.float16)
    light = linearise(backend, Picture("floats", tuple(planes), 1.0, ""), 1.0, 37, 23)
    # One build that no cache has, or a driver that can no longer build would pass.
    light = backend.run(combine, light.shape, light, floats(np.eye(3)), NEVER_BUILT=time.time_ns())
    means = Scene(backend, light, View.choose(None, None, 1.6)).means(5, 3)
    codes = backend.show(through(light, np.eye(3)), Encoding("yuv"))
    return np.concatenate([1000 * means.ravel(), *(plane.ravel() for plane in codes)])


def main(arguments: list[str]) -> str | None:
    real = all_devices()
    if not arguments:
        print(json.dumps([describe(device) for device in real]))
        return None
    found = [real[device.index] for device in identify(map(describe, real)) if device.key == arguments[0]]
    if not found:
        return GONE
    try:
        answer = _answer(OpenCLBackend(found[0]))
    except cl.Error as error:
        return str(error).splitlines()[0]
    return None if np.abs(answer - _answer(NumpyBackend())).max() <= 1 else "it gave a wrong answer"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
