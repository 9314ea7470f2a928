"""Replaying the same kernel launches in each frame, since setting their arguments is what costs the host."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pyopencl as cl

from hdrvid.devices.backend import Image, Shape
from hdrvid.devices.programs import SCALARS, Programs


class Launch(NamedTuple):
    kernel: cl.Kernel
    values: list[Any]
    extent: Shape
    group: Shape


class LaunchSequence:
    """Launches whose arguments are set. The intermediate images are kept; the inputs and results change."""

    def __init__(
        self, programs: Programs, launches: Sequence[Launch], given: Sequence[Image], results: Sequence[Image]
    ) -> None:
        self.shapes = [image.shape for image in results]
        ends = {id(image.data): index for index, image in enumerate([*given, *results])}
        self._launches, self._open = [], []
        for kernel, values, extent, group in launches:
            own, kept = programs.lend(kernel, self), []
            for place, value in enumerate(values):
                if id(value) in ends:
                    self._open.append((own, place, ends[id(value)]))
                else:
                    own.set_arg(place, SCALARS[type(value)](value) if type(value) in SCALARS else value)
                    kept.append(value)
            self._launches.append(Launch(own, kept, extent, group))

    def run(self, queue: cl.CommandQueue, given: Sequence[Image], results: Sequence[Image]) -> None:
        images = [*given, *results]
        for kernel, place, index in self._open:
            kernel.set_arg(place, images[index].data)
        for kernel, _, extent, group in self._launches:
            cl.enqueue_nd_range_kernel(queue, kernel, extent, group)
