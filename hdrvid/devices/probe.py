"""What runs in a child process, since a broken driver can end the process that touches it."""

import json
from collections.abc import Callable

import numpy as np
import pyopencl as cl

from hdrvid.devices.backend import Backend, NumpyBackend
from hdrvid.devices.identity import GONE, identify
from hdrvid.devices.opencl import OpenCLBackend, all_devices, describe


def main(arguments: list[str], answer: Callable[[Backend], np.ndarray]) -> str | None:
    """With no argument, print the devices as JSON. With a device's key, say what is wrong with it.

    Nothing is, if its `answer` is within 1 of that of the twins.
    """
    real = all_devices()
    if not arguments:
        print(json.dumps([describe(device) for device in real]))
        return None
    found = [real[device.index] for device in identify(map(describe, real)) if device.key == arguments[0]]
    if not found:
        return GONE
    try:
        given = answer(OpenCLBackend(found[0]))
    except cl.Error as error:
        return str(error).splitlines()[0]
    return None if np.abs(given - answer(NumpyBackend())).max() <= 1 else "it gave a wrong answer"
