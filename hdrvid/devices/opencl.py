"""The back end that runs kernels on an OpenCL device."""

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import accumulate
from typing import Any, Self

import numpy as np
import pyopencl as cl
from numpy.lib.stride_tricks import as_strided
from pyopencl.tools import ImmediateAllocator, MemoryPool, PooledBuffer

from hdrvid.devices.backend import (
    Argument,
    Backend,
    DevicePlane,
    Epilogue,
    Image,
    LightInput,
    NumpyBackend,
    Pending,
    Planes,
    Prologue,
    Shape,
    Stage,
    fixed,
    pitch,
)
from hdrvid.devices.guard import Guard
from hdrvid.devices.pocl import correct_processor_name
from hdrvid.devices.programs import SCALARS, Programs
from hdrvid.devices.replay import Launch, LaunchSequence, Unallocated
from hdrvid.devices.variants import PORTABLE, SCALAR, KernelVariant

_GPU_GROUP = 64
_MOST_SEQUENCES = 16
_ALIGNMENT = 128
_SAFE = frozenset({int, float, PooledBuffer})
_ROW_STEP = 32
"""Output rows are padded to this, since the last kernel writes two of the widest vectors at a time."""


def _aligned_bytes(size: int) -> np.ndarray:
    """Host memory that a kernel can fill with whole vectors."""
    spare = np.empty(size + _ALIGNMENT, np.uint8)
    return spare[-spare.__array_interface__["data"][0] % _ALIGNMENT :][:size]


def _padded(array: np.ndarray) -> np.ndarray:
    planes, height, width = array.shape
    padded = _aligned_bytes(4 * planes * height * pitch(width)).view(np.float32).reshape(planes, height, -1)
    padded[:, :, :width], padded[:, :, width:] = array, 0
    return padded


@lru_cache(maxsize=16)
def _layout(
    shapes: tuple[tuple[int, int], ...],
) -> tuple[tuple[int, int], list[tuple[int, int, tuple[int, int]]]]:
    """The rows and the pitch of an output's first plane; and each plane's start, end and shape.

    The planes lie one after another. At the usual sizes, their rows have no gaps.
    """
    rows, columns = shapes[0]
    row = -(-columns // _ROW_STEP) * _ROW_STEP
    ends = list(accumulate(down * (row if across == columns else row // 2) for down, across in shapes))
    return (rows, row), list(zip([0, *ends], ends, shapes, strict=False))


def all_devices() -> list[cl.Device]:
    found = []
    with suppress(cl.Error):  # no platform at all
        for platform in cl.get_platforms():
            with suppress(cl.Error):
                found += platform.get_devices()
    return found


def describe(device: cl.Device) -> dict[str, str]:
    kinds = {"GPU": cl.device_type.GPU, "CPU": cl.device_type.CPU}
    kind = next((name for name, flag in kinds.items() if device.type & flag), "accelerator")
    return {
        "name": device.name.strip(),
        "kind": kind,
        "platform": device.platform.name,
        "driver": device.driver_version,
    }


class _FaultyKernelError(Exception):
    """The kernel was not launched, since it disagrees with its reference."""


class OpenCLBackend(Backend):
    """Queues kernels, and waits only when the host needs a result.

    A CPU reads and writes the host's memory in place. A GPU's memory comes from a pool, so that after the
    first frames no buffer is made. With a `guard`, the reference stands in for any kernel that it refuses.
    """

    def __init__(
        self, device: cl.Device, variant: KernelVariant | None = None, guard: Guard | None = None
    ) -> None:
        super().__init__()
        self._guard, self._admitted = guard, dict[tuple, bool]()
        self._shares_memory = describe(device)["kind"] == "CPU"
        self._variant = variant or (PORTABLE if self._shares_memory else SCALAR)
        self.name = f"OpenCL on {device.name.strip()}" + f", with {self._variant.name}" * self._variant.is_x86
        self.takes_serial_work = self._variant.is_x86  # a driver may call itself a CPU, and emulate a GPU
        self._group = min(_GPU_GROUP, device.max_work_item_sizes[0], device.max_work_group_size)
        correct_processor_name(device)
        self._context = cl.Context([device])
        self._programs = Programs(self._context, device, self._variant)
        self._start_queue()

    def sibling(self) -> Self:
        other = super().sibling()
        other._start_queue()
        return other

    def unguarded(self) -> Self:
        other = self.sibling()
        other._guard, other._admitted = None, {}
        return other

    def program_of(self, stage: Stage, macros: dict[str, int]) -> str:
        """The key under which a `Guard` remembers this build."""
        return self._programs.identity(stage.source, macros)

    def _start_queue(self) -> None:
        self._queue = cl.CommandQueue(self._context)
        # The queue runs in order, so the next user of a buffer waits their turn.
        self._pool = MemoryPool(ImmediateAllocator(self._queue))
        self._sequences: dict[Hashable, LaunchSequence | None] = {}
        self._recording: list[Launch] | None = None
        self._borrowed: list[Any] = []
        """The host memory that kernels have used since the last result was requested. It must stay alive."""
        self._in_flight: deque[tuple[cl.Event, list[Any]]] = deque()
        """The event and the borrowed memory of each result that has not been waited for."""

    def _pending(self, event: cl.Event, planes: Planes) -> Pending:
        self._in_flight.append((event, self._borrowed))
        self._borrowed = []
        self._queue.flush()

        def arrive() -> Planes:
            for each, _ in self._in_flight:
                if each is event:
                    self._wait(event)
                    break
            return planes

        return arrive

    def _wait(self, event: cl.Event) -> None:
        event.wait()
        while self._in_flight.popleft()[0] is not event:
            pass

    @property
    def host_bytes(self) -> int:
        return self._pool.managed_bytes if self._shares_memory else 0

    def empty(self, shape: Shape) -> Image:
        planes, height, width = shape
        size = 4 * planes * height * pitch(width)
        return Image(self._pool.allocate(size) if self._recording is None else Unallocated(size), shape)

    def _sent(self, array: np.ndarray) -> Any:
        """A buffer with the bytes of a contiguous array."""
        if self._shares_memory:
            return cl.Buffer(self._context, cl.mem_flags.READ_ONLY | cl.mem_flags.USE_HOST_PTR, hostbuf=array)
        buffer: Any = self._pool.allocate(array.nbytes)
        self._borrowed.append(cl.enqueue_copy(self._queue, buffer, array, is_blocking=False))
        return buffer

    def upload(self, array: np.ndarray) -> Image:
        planes, height, width = array.shape
        return Image(self._sent(_padded(array)), (planes, height, width))

    def place(self, array: np.ndarray) -> DevicePlane:
        if array.flags.c_contiguous and array.flags.aligned:
            return DevicePlane(self._sent(array), array.shape[1])
        if array.strides[1] != array.itemsize or array.strides[0] <= 0 or not array.flags.aligned:
            array = array.copy()
        stride = array.strides[0] // array.itemsize
        return DevicePlane(
            self._sent(as_strided(array, ((len(array) - 1) * stride + array.shape[1],), (array.itemsize,))),
            stride,
        )

    def fetch(self, *images: Image) -> Pending:
        results = []
        for image in images:
            planes, height, width = image.shape
            padded, offset = (
                np.empty((planes, height, pitch(width)), np.float32),
                4 * image.first_row * pitch(width),
            )
            event = cl.enqueue_copy(self._queue, padded, image.data, src_offset=offset, is_blocking=False)
            self._borrow((image.data, event))
            results.append(padded[:, :, :width])
        return self._pending(event, tuple(results))

    def run(self, stage: Stage, out: Shape | Image, *arguments: Argument, **build: int) -> Image:
        image = out if isinstance(out, Image) else self.empty(out)
        planes = image.shape[0] if stage.per_plane else 1
        try:
            self._launch(stage, build, (image.width, image.height, planes), [], (image, *arguments))
        except _FaultyKernelError:
            if self._recording is not None:
                raise
            values = NumpyBackend().run(stage, image.shape, *self._on_host(arguments)).data
            offset = 4 * image.first_row * pitch(image.width)
            cl.enqueue_copy(self._queue, image.data, _padded(values), dst_offset=offset)
        return image

    def _on_host(self, arguments: tuple[Argument, ...]) -> tuple[Argument, ...]:
        return tuple(Image(self.download(a), a.shape) if isinstance(a, Image) else a for a in arguments)

    def _buffers_and_layout(self, inputs: Sequence[LightInput | np.ndarray]) -> tuple[list[Any], list[Any]]:
        """What may differ between two replays of a sequence, and what may not."""
        values, build, buffers, layout = list[Any](), dict[str, int](), list[Any](), list[Any]()
        self._flatten(inputs, values, build)
        for value in values:
            (layout if type(value) in SCALARS else buffers).append(value)
        return buffers, [*layout, *build.items(), *[(type(each), each.shape) for each in inputs]]

    def _recorded(
        self, stages: Callable[..., Sequence[Image]], inputs: Sequence[LightInput | np.ndarray]
    ) -> LaunchSequence | None:
        """Nothing is launched or allocated meanwhile. Stages with a faulty kernel cannot be recorded."""
        # An array that is read-only has the same buffer in every launch.
        inputs = [fixed(each.copy()) if isinstance(each, np.ndarray) else each for each in inputs]
        given, _ = self._buffers_and_layout(inputs)
        self._recording = launches = list[Launch]()
        try:
            return LaunchSequence(self._programs, self._pool.allocate, launches, given, stages(*inputs))
        except _FaultyKernelError:
            return None
        finally:
            self._recording = None

    def replayed(
        self, key: Hashable, stages: Callable[..., Sequence[Image]], *inputs: LightInput | np.ndarray
    ) -> Sequence[Image]:
        if self._recording is not None:
            return stages(*inputs)
        given, layout = self._buffers_and_layout(inputs)
        key = key, *layout
        if not (sequence := self._sequences.get(key)) and key not in self._sequences:
            if len(self._sequences) >= _MOST_SEQUENCES:
                self._sequences.clear()
            sequence = self._sequences[key] = self._recorded(stages, inputs)
        if not sequence:
            return stages(*inputs)
        self._borrowed.append(sequence)
        self._borrow(given)
        return sequence.run(self._queue, given)

    def run_fused(
        self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], epilogue: Epilogue
    ) -> Image:
        image = self.empty(shape)
        try:
            self._launch_fused(
                stage, shape, arguments, epilogue, image.data, (image.height, pitch(image.width))
            )
        except _FaultyKernelError:
            return self.upload(
                NumpyBackend().run_fused(stage, shape, self._on_host(arguments), epilogue).data
            )
        return image

    def deliver(
        self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], epilogue: Epilogue
    ) -> Pending:
        (rows, row), parts = _layout(epilogue.shapes)
        memory: np.ndarray = _aligned_bytes(parts[-1][1] * np.dtype(epilogue.dtype).itemsize).view(
            epilogue.dtype
        )
        target: Any
        if self._shares_memory:
            target = cl.Buffer(self._context, cl.mem_flags.USE_HOST_PTR, hostbuf=memory)
        else:
            target = self._pool.allocate(memory.nbytes)
        try:
            self._launch_fused(stage, shape, arguments, epilogue, target, (rows, row))
        except _FaultyKernelError:
            return NumpyBackend().deliver(stage, shape, self._on_host(arguments), epilogue)
        # Reading a buffer into the memory that it already uses copies nothing, but makes it current.
        event = cl.enqueue_copy(self._queue, memory, target, is_blocking=False)
        return self._pending(
            event, tuple([memory[a:b].reshape(down, -1)[:, :across] for a, b, (down, across) in parts])
        )

    def __del__(self) -> None:
        # Host memory must outlive the kernels that use it, even when a job stops early.
        if hasattr(self, "_queue"):
            self._queue.finish()

    def _borrow(self, things: Iterable[Any]) -> None:
        """Keep objects alive while kernels use them. A pooled buffer is safe, as the queue runs in order."""
        self._borrowed += [thing for thing in things if type(thing) not in _SAFE]

    def _launch_fused(
        self,
        stage: Stage,
        shape: Shape,
        arguments: tuple[Argument, ...],
        epilogue: Epilogue,
        target: Any,
        layout: tuple[int, int],
    ) -> None:
        _, height, width = shape
        extent = (width + 1) // 2, (height + 1) // 2, 1
        self._launch(
            stage, epilogue.build, extent, [target, width, height, *layout], (*epilogue.arguments, *arguments)
        )

    def _launch(
        self,
        stage: Stage,
        build: dict[str, int],
        extent: Shape,
        values: list[Any],
        arguments: Sequence[Argument],
    ) -> None:
        (columns, rows, planes), build = extent, dict(build)
        self._flatten(arguments, values, build)
        # The group size is fixed, because PoCL compiles a kernel anew for each one.
        group = 1 if self._variant.width > 1 else self._group
        items = 1 if self._variant.width > 1 else -(-columns // group) * group
        if not self._admits(stage, build):
            raise _FaultyKernelError
        if self._recording is not None:
            self._recording.append(Launch(stage, build, values, (items, rows, planes), (group, 1, 1)))
            return
        self._borrow(values)
        kernel = self._programs.kernel(stage.source, stage.reference.__name__, build, values)
        with self._programs.lock:
            kernel.set_args(*values)
            cl.enqueue_nd_range_kernel(self._queue, kernel, (items, rows, planes), (group, 1, 1))

    def _admits(self, stage: Stage, macros: dict[str, int]) -> bool:
        key = stage.reference, *macros.items()
        if (verdict := self._admitted.get(key)) is None:
            verdict = self._admitted[key] = not self._guard or self._guard.admits(
                self.unguarded, self.program_of(stage, macros), stage, macros
            )
        return verdict

    def _flatten(self, arguments: Sequence[Argument], values: list[Any], build: dict[str, int]) -> None:
        for argument in arguments:
            kind = type(argument)
            if kind is int or kind is float:  # the commonest, and `isinstance` would take long to say so
                values.append(argument)
            elif isinstance(argument, DevicePlane):
                values += (argument.data, argument.stride)
            elif isinstance(argument, Image):
                _, height, width = argument.shape
                values += (argument.data, argument.first_row * pitch(width), width, height)
            elif isinstance(argument, np.ndarray):
                values += (
                    self._lend(argument) if argument.flags.writeable else self._once(argument, self._keep)
                )
            elif isinstance(argument, Prologue):
                build |= argument.build
                self._flatten(argument.arguments, values, build)
            else:
                values.append(float(argument) if isinstance(argument, float) else int(argument))

    def _lend(self, array: np.ndarray) -> tuple[Any, ...]:
        """A buffer for an array, followed by its row stride if it has two axes."""
        if array.ndim != 2:
            return (self._sent(array),)
        placed = self.place(array)
        return placed.data, placed.stride

    def _keep(self, array: np.ndarray) -> tuple[Any, ...]:
        return self._lend(array.copy())  # the buffer must not keep the array itself alive
