"""Replaying the same kernel launches in each frame, since setting their arguments is what costs the host."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyopencl as cl

from hdrvid.devices.backend import Image, Shape, Stage
from hdrvid.devices.programs import SCALARS, Programs

_LARGE = 1 << 20
"""The bytes from which an intermediate image may use a result's buffer, and so must be set at each replay."""


class Launch(NamedTuple):
    stage: Stage
    build: dict[str, int]
    values: list[Any]
    extent: Shape
    group: Shape


@dataclass(eq=False)
class Unallocated:
    """An image's buffer while launches are recorded. It is needed from the `first` to the `last` of them."""

    size: int
    first: int = -1
    last: int = -1


@dataclass
class _SharedBuffer:
    size: int
    is_result: bool
    users: list[Unallocated] = field(default_factory=list)

    def has_room_for(self, image: Unallocated) -> bool:
        is_free = all(user.last < image.first or image.last < user.first for user in self.users)
        return is_free and (_LARGE if self.is_result else 0) <= image.size <= self.size


def _shared_buffers(launches: Sequence[Launch], results: Sequence[Unallocated]) -> list[_SharedBuffer]:
    """Buffers for the results, and then as few more as will do. The largest images get their places first."""
    images = dict[Unallocated, None]()
    for number, launch in enumerate(launches):
        for value in launch.values:
            if isinstance(value, Unallocated):
                value.first, value.last = value.first if value in images else number, number
                images[value] = None
    for result in results:
        result.last = len(launches)
    buffers = [_SharedBuffer(result.size, True, [result]) for result in results]
    for image in sorted((each for each in images if each not in results), key=lambda each: -each.size):
        fitting = [buffer for buffer in buffers if buffer.has_room_for(image)]
        if not fitting:
            buffers += (fitting := [_SharedBuffer(image.size, False)])
        min(fitting, key=lambda buffer: buffer.size).users.append(image)
    return buffers


class LaunchSequence:
    """Launches whose arguments are set, but for the buffers that are given and those of the results.

    Images that are not needed at the same time share a buffer.
    """

    def __init__(
        self,
        programs: Programs,
        allocate: Callable[[int], Any],
        launches: Sequence[Launch],
        given: Sequence[Any],
        results: Sequence[Image],
    ) -> None:
        made = list(dict.fromkeys(image.data for image in results if isinstance(image.data, Unallocated)))
        self._allocate, self._sizes = allocate, [each.size for each in made]
        changing, constant = {id(buffer): index for index, buffer in enumerate(given)}, dict[int, Any]()
        for index, buffer in enumerate(_shared_buffers(launches, made), len(given)):
            if buffer.is_result:
                changing |= dict.fromkeys(map(id, buffer.users), index)
            else:
                constant |= dict.fromkeys(map(id, buffer.users), allocate(buffer.size))
        self._results = [(changing[id(image.data)], image.shape, image.first_row) for image in results]
        self._launches, self._open, self._kept = [], [], []
        for stage, build, values, extent, group in launches:
            kernel = programs.lend(stage.source, stage.reference.__name__, build, self)
            for place, value in enumerate(values):
                if id(value) in changing:
                    self._open.append((kernel, place, changing[id(value)]))
                elif type(value) in SCALARS:
                    kernel.set_arg(place, SCALARS[type(value)](value))
                else:
                    self._kept.append(constant.get(id(value), value))
                    kernel.set_arg(place, self._kept[-1])
            self._launches.append((kernel, extent, group))

    def run(self, queue: cl.CommandQueue, given: Sequence[Any]) -> list[Image]:
        buffers = [*given, *map(self._allocate, self._sizes)]
        for kernel, place, index in self._open:
            kernel.set_arg(place, buffers[index])
        for kernel, extent, group in self._launches:
            cl.enqueue_nd_range_kernel(queue, kernel, extent, group)
        return [Image(buffers[index], shape, first_row) for index, shape, first_row in self._results]
