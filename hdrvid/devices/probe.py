"""The probe of a device. It runs in a child process, since a broken driver can crash its caller.

Run by itself, this module prints the devices as JSON.
"""

import json
from collections.abc import Callable

import numpy as np
import pyopencl as cl

from hdrvid.devices.backend import (
    Argument,
    Backend,
    Epilogue,
    Image,
    NumpyBackend,
    Pending,
    Shape,
    Stage,
)
from hdrvid.devices.examples import moved
from hdrvid.devices.failures import cause_of
from hdrvid.devices.identity import GONE, identify
from hdrvid.devices.opencl import OpenCLBackend, all_devices, describe
from hdrvid.devices.variants import VARIANTS


class _PartialBackend(NumpyBackend):
    """Runs a share of the kernel files on a device, and the references of the rest.

    Building takes most of a self-test's time and uses one core, so several child processes divide the files
    between them.
    """

    def __init__(self, device: Backend, share: int, shares: int) -> None:
        super().__init__()
        self._device, self._share, self._shares, self._files = device, share, shares, dict[str, int]()

    def _has(self, stage: Stage) -> bool:
        return self._files.setdefault(stage.source, len(self._files)) % self._shares == self._share

    def _moved(self, argument: Argument) -> Argument:
        return moved(argument, self._device)

    def run(self, stage: Stage, out: Shape | Image, *arguments: Argument, **build: int) -> Image:
        if isinstance(out, Image) or not self._has(stage):
            return super().run(stage, out, *arguments, **build)
        return self.upload(
            self._device.download(self._device.run(stage, out, *map(self._moved, arguments), **build))
        )

    def deliver(
        self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], epilogue: Epilogue
    ) -> Pending:
        if not self._has(stage):
            return super().deliver(stage, shape, arguments, epilogue)
        return self._device.deliver(stage, shape, tuple(map(self._moved, arguments)), epilogue)


def main(arguments: list[str], answer: Callable[[Backend, str], np.ndarray]) -> str | None:
    """Give what is wrong with a device, or None if its `answer` is within 1 of that of the references.

    The arguments are the device's key, the kernel variant, the argument of `answer`, this child's number, and
    the number of children.
    """
    (key, variant, kind, *share), real = arguments, all_devices()
    found = [real[device.index] for device in identify(map(describe, real)) if device.key == key]
    if not found:
        return GONE
    try:
        given = answer(_PartialBackend(OpenCLBackend(found[0], VARIANTS[variant]), *map(int, share)), kind)
    except cl.Error as error:
        return cause_of(error)
    return None if np.abs(given - answer(NumpyBackend(), kind)).max() <= 1 else "it gave a wrong answer"


def listed() -> str:
    return json.dumps([describe(device) for device in all_devices()])


if __name__ == "__main__":
    print(listed())
