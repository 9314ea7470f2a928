"""Holding a device to the launches of the kernels' tour, with no slack in the tolerances.

As a script it takes a form's name and perhaps a platform's name, and does so on the first such device.
"""

import os
import sys

import numpy as np

from hdrvid.devices import cache
from hdrvid.devices.variants import VARIANTS
from hdrvid.pipeline import kernel_check

USUAL_FILES = (
    "blocks",
    "samples",
    "halve_light",
    "pyramid",
    "resample",
    "mollis",
    "veil",
    "all_pairs",
    "sums",
)


def is_usual(example):
    """Whether a brief tour has it: the usual job's kernels, those that measure, and the x86 helpers."""
    macros = example.macros
    is_plain = (
        macros.get("SQUARINGS", 3) == 3 and macros.get("STORED_BITS", 16) == 16 and "MENDS" not in macros
    )
    source = example.stage.source
    is_wanted = "local" not in source and source.removesuffix(".cl").rpartition("/")[2] in (
        *USUAL_FILES,
        "self_test",
    )
    return is_plain and is_wanted and macros.get("CODING", 2) == 2


def footprint(example):
    """Launches that share this reach the same memory, whatever the light is."""

    def of(argument):
        if isinstance(argument, np.ndarray):
            return argument.tobytes() if argument.dtype.kind in "iu" or argument.size <= 9 else argument.shape
        return getattr(argument, "shape", argument if isinstance(argument, int) else None)

    return example.name, str(example.macros), example.shape, example.first_row, *map(of, example.arguments)


def tour(device, width, height, *, brief=False, once=False):
    """Gives the names of the kernels that ran."""
    launches = [each for each in kernel_check.examples([(width, height)]) if not brief or is_usual(each)]
    launches = list({footprint(each): each for each in launches}.values()) if once else launches
    for build in kernel_check.builds(launches):
        fault = kernel_check.first_fault(device, build, slack=1)
        assert not fault, (build[0].name, build[0].macros, fault)
    return {each.name for each in launches}


if __name__ == "__main__":
    cache.prepare_drivers()
    from hdrvid.devices.opencl import OpenCLBackend, all_devices

    device = next(device for device in all_devices() if "".join(sys.argv[2:]) in device.platform.name)
    backend = OpenCLBackend(device, VARIANTS[sys.argv[1]])
    width, is_brief = 19 + 16 * (VARIANTS[sys.argv[1]].width > 1), "TOUR_BRIEFLY" in os.environ
    print(
        backend.name,
        *sorted(tour(backend, width, 5, brief=is_brief, once="Oclgrind" in backend.name)),
        sep="\n",
    )
