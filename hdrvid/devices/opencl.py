"""The back end that runs kernels on an OpenCL device."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np
import pyopencl as cl
from numpy.lib.stride_tricks import as_strided
from pyopencl.tools import ImmediateAllocator, MemoryPool

from hdrvid.devices.backend import Argument, Backend, Image, Planes, Shape, Stage, Tail, pitch
from hdrvid.devices.programs import Programs

_GPU_GROUP = 64
_ALIGNMENT = 128


def _aligned_bytes(size: int) -> np.ndarray:
    """Host memory that a kernel can fill with whole vectors."""
    spare = np.empty(size + _ALIGNMENT, np.uint8)
    return spare[-spare.ctypes.data % _ALIGNMENT :][:size]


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


class OpenCLBackend(Backend):
    """Queues kernels, and waits only when the host needs a result."""

    def __init__(self, device: cl.Device, width: int | None = None) -> None:
        super().__init__()
        self.name = f"OpenCL on {device.name.strip()}"
        self._shares_memory = describe(device)["kind"] == "CPU"
        self._width = width or (8 if self._shares_memory else 1)
        self._group = min(_GPU_GROUP, device.max_work_item_sizes[0], device.max_work_group_size)
        self._context = cl.Context([device])
        self._programs = Programs(self._context, device, self._width)
        self._start_queue()

    def sibling(self) -> Self:
        other = super().sibling()
        other._start_queue()
        return other

    def _start_queue(self) -> None:
        self._queue = cl.CommandQueue(self._context)
        # The queue runs in order, so the next user of a buffer waits their turn.
        self._pool = MemoryPool(ImmediateAllocator(self._queue))
        # Host memory that queued kernels still use.
        self._borrowed: list[Any] = []

    def empty(self, shape: Shape) -> Image:
        planes, height, width = shape
        return Image(self._pool.allocate(4 * planes * height * pitch(width)), shape)

    def upload(self, array: np.ndarray) -> Image:
        planes, height, width = array.shape
        padded = np.zeros((planes, height, pitch(width)), np.float32)
        padded[:, :, :width] = array
        image = self.empty((planes, height, width))
        self._borrowed.append(cl.enqueue_copy(self._queue, image.data, padded, is_blocking=False))
        return image

    def download(self, image: Image) -> np.ndarray:
        planes, height, width = image.shape
        padded = np.empty((planes, height, pitch(width)), np.float32)
        cl.enqueue_copy(self._queue, padded, image.data, src_offset=4 * image.first_row * pitch(width))
        self._borrowed.clear()
        return padded[:, :, :width]

    def run(self, stage: Stage, out: Shape | Image, *arguments: Argument, **build: int) -> Image:
        image = out if isinstance(out, Image) else self.empty(out)
        planes = image.shape[0] if stage.per_plane else 1
        self._launch(stage, build, (image.width, image.height, planes), self._flatten((image, *arguments)))
        return image

    def run_fused(self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], tail: Tail) -> Image:
        image = self.empty(shape)
        self._launch_fused(stage, shape, arguments, tail, image.data, image.height)
        return image

    def deliver(self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], tail: Tail) -> Planes:
        count, height, width = shape
        rows = height + height % 2
        size = count * rows * pitch(width) * np.dtype(tail.dtype).itemsize
        planes: np.ndarray = _aligned_bytes(size).view(tail.dtype).reshape(count, rows, -1)
        target: Any
        if self._shares_memory:
            target = cl.Buffer(self._context, cl.mem_flags.USE_HOST_PTR, hostbuf=planes)
            self._borrowed.append(target)
        else:
            target = self._pool.allocate(size)
        self._launch_fused(stage, shape, arguments, tail, target, rows)
        # Reading a buffer into the memory that it already uses copies nothing, but makes it current.
        cl.enqueue_copy(self._queue, planes, target)
        self._borrowed.clear()
        return tuple(
            plane[:rows, :columns] for plane, (rows, columns) in zip(planes, tail.shapes, strict=True)
        )

    def __del__(self) -> None:
        # Host memory must outlive the kernels that use it, even when a job stops early.
        if hasattr(self, "_queue"):
            self._queue.finish()

    def _launch_fused(
        self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], tail: Tail, target: Any, rows: int
    ) -> None:
        _, height, width = shape
        values = [target, *self._flatten((width, height, rows, *tail.arguments, *arguments))]
        self._launch(stage, tail.build, ((width + 1) // 2, (height + 1) // 2, 1), values)

    def _launch(self, stage: Stage, build: dict[str, int], extent: Shape, values: list[Any]) -> None:
        columns, rows, planes = extent
        # The group size is fixed, because PoCL compiles a kernel anew for each one.
        group = 1 if self._width > 1 else self._group
        items = 1 if self._width > 1 else -(-columns // group) * group
        kernel = self._programs.kernel(stage.source, stage.twin.__name__, build, values)
        with self._programs.lock:
            kernel.set_args(*values)
            cl.enqueue_nd_range_kernel(self._queue, kernel, (items, rows, planes), (group, 1, 1))

    def _flatten(self, arguments: Sequence[Argument]) -> list[Any]:
        values: list[Any] = []
        for argument in arguments:
            if isinstance(argument, Image):
                offset = argument.first_row * pitch(argument.width)
                values += [argument.data, offset, argument.width, argument.height]
            elif isinstance(argument, np.ndarray):
                values += self._lend(argument)
            else:
                values.append(float(argument) if isinstance(argument, float) else int(argument))
        return values

    def _lend(self, array: np.ndarray) -> list[Any]:
        """A buffer over a host array, and its row stride if it has rows. A CPU reads it in place."""
        strides = []
        if array.ndim == 2:
            if array.strides[1] != array.itemsize or array.strides[0] <= 0 or not array.flags.aligned:
                array = array.copy()
            stride = array.strides[0] // array.itemsize
            strides.append(stride)
            array = as_strided(array, ((len(array) - 1) * stride + array.shape[1],), (array.itemsize,))
        how = cl.mem_flags.USE_HOST_PTR if self._shares_memory else cl.mem_flags.COPY_HOST_PTR
        buffer = cl.Buffer(self._context, cl.mem_flags.READ_ONLY | how, hostbuf=array)
        self._borrowed.append(buffer)
        return [buffer, *strides]
