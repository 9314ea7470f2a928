"""Stages, and the back ends that run them. Operators use this interface and never see a device."""

import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

Shape = tuple[int, int, int]
"""Planes, rows, columns."""

Planes = tuple[np.ndarray, ...]
"""A result on the host. Its planes may differ in size."""


@dataclass(frozen=True)
class Image:
    """Planes of floats in the memory of one back end."""

    data: Any
    shape: Shape
    first_row: int = 0

    @property
    def height(self) -> int:
        return self.shape[1]

    @property
    def width(self) -> int:
        return self.shape[2]

    def rows(self, start: int, count: int) -> "Image":
        """A band of a one-plane image, which shares its memory."""
        return replace(self, shape=(1, count, self.width), first_row=self.first_row + start)


@dataclass(frozen=True)
class DevicePlane:
    """An array of two axes in the memory of one back end."""

    data: Any
    stride: int


@dataclass(frozen=True)
class Prologue:
    """A first step that is fused into a stage's kernel, and stands for an image that is never made.

    The kernel gets its arguments in that image's place, and is built with its macros.
    """

    shape: Shape
    arguments: tuple["Argument", ...]
    build: dict[str, int]
    reference: Callable[[], np.ndarray]

    @property
    def height(self) -> int:
        return self.shape[1]

    @property
    def width(self) -> int:
        return self.shape[2]

    @cached_property
    def values(self) -> np.ndarray:
        return self.reference()


LightInput = Image | Prologue
"""The argument that a kernel declares as `LIGHT`; see `cl/stages/light.h`."""

Argument = Image | Prologue | DevicePlane | np.ndarray | float | int | bool
"""A kernel gets an array as a pointer, followed by the row stride if the array has two axes."""

Pending = Callable[[], Planes]
"""A result that is on its way to the host. Calling it waits, unless something later has arrived already."""


@dataclass(frozen=True)
class Stage:
    """A kernel and its reference."""

    source: str
    reference: Callable[..., np.ndarray]
    per_plane: bool
    """Whether a work-item fills one plane of the output rather than all."""


def stage(source: str, *, per_plane: bool = False) -> Callable[[Callable[..., np.ndarray]], Stage]:
    """Declare a function to be the reference of the kernel of the same name in `cl/<source>`."""
    return lambda reference: Stage(source, reference, per_plane)


@dataclass(frozen=True)
class Epilogue:
    """A last step that is fused into a stage's kernel, and takes its three planes before they reach memory.

    Such a kernel works on two rows and two columns at once. Its arguments are the memory to fill, the
    width, the height and the rows and the pitch of the first plane there, the epilogue's arguments, and then
    the stage's own.
    """

    arguments: tuple[Argument, ...]
    build: dict[str, int]
    reference: Callable[[np.ndarray], Planes]
    dtype: type
    shapes: tuple[tuple[int, int], ...]
    """Rows and columns of each plane that it makes."""


class Backend(ABC):
    """Runs stages in order. One thread at a time may use it."""

    name: str
    takes_serial_work = True
    """Whether one work-item alone is as fast as a thread of the host."""

    def __init__(self) -> None:
        self._constants: dict[int, Any] = {}

    def sibling(self) -> Self:
        """A back end on the same device, for another job or thread."""
        other = copy(self)
        other._constants = {}
        return other

    @property
    def host_bytes(self) -> int | None:
        """The host memory that its images have needed so far, or None if that is not known."""
        return None

    @abstractmethod
    def empty(self, shape: Shape) -> Image:
        """An image whose values are not yet set."""

    @abstractmethod
    def upload(self, array: np.ndarray) -> Image:
        """An image with the values of an array of three axes."""

    def place(self, array: np.ndarray) -> DevicePlane:
        """Put a decoder's plane on the device once, so that several kernels can read it."""
        return DevicePlane(array, 0)

    def _once(self, array: np.ndarray, make: Callable[[np.ndarray], Any]) -> Any:
        """`make(array)`, kept for as long as the array is."""
        kept, key = self._constants, id(array)
        if key not in kept:
            kept[key] = make(array), weakref.ref(array, lambda _: kept.pop(key, None))
        return kept[key][0]

    def constant(self, array: np.ndarray) -> Image:
        """`upload` for an array that never changes, and that is asked for frame after frame."""
        return self._once(array, self.upload)

    @abstractmethod
    def fetch(self, *images: Image) -> Pending:
        """Start reading the images back as float32. The caller must not change the arrays."""

    def download(self, image: Image) -> np.ndarray:
        return self.fetch(image)()[0]

    @abstractmethod
    def run(self, stage: Stage, out: Shape | Image, *arguments: Argument, **build: int) -> Image:
        """Run a stage into a new image of this shape, or into this image. `build` has the kernel's macros."""

    def replayed(
        self, key: Hashable, stages: Callable[..., Sequence[Image]], *inputs: LightInput | np.ndarray
    ) -> Sequence[Image]:
        """Call `stages(*inputs)`, which only calls `run`, and keeps no image but those that it returns.

        The same `key` must always lead to the same launches. A device may then replay them, which saves the
        host the work of setting them up, and lets the intermediate images share their memory.
        """
        return stages(*inputs)

    @abstractmethod
    def run_fused(
        self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], epilogue: Epilogue
    ) -> Image:
        """Run a stage with an epilogue that makes floats, into a new image."""

    @abstractmethod
    def deliver(
        self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], epilogue: Epilogue
    ) -> Pending:
        """Run a stage with its epilogue, into the host's memory."""


class NumpyBackend(Backend):
    """Runs the references."""

    name = "NumPy"

    def empty(self, shape: Shape) -> Image:
        return Image(np.empty(shape, np.float32), shape)

    def upload(self, array: np.ndarray) -> Image:
        return Image(array.astype(np.float32), (array.shape[0], array.shape[1], array.shape[2]))

    def download(self, image: Image) -> np.ndarray:
        return image.data[:, image.first_row : image.first_row + image.height]

    def fetch(self, *images: Image) -> Pending:
        return lambda: tuple(map(self.download, images))

    def _call(self, stage: Stage, arguments: tuple[Argument, ...]) -> np.ndarray:
        on_host = (self.download(a) if isinstance(a, Image) else a for a in arguments)
        return stage.reference(*(a.values if isinstance(a, Prologue) else a for a in on_host))

    def run(self, stage: Stage, out: Shape | Image, *arguments: Argument, **build: int) -> Image:
        image = out if isinstance(out, Image) else self.empty(out)
        # A filter's taps are padded for the kernel's sake, and so is its reference's result.
        self.download(image)[...] = self._call(stage, arguments)[:, : image.height, : image.width]
        return image

    def run_fused(
        self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], epilogue: Epilogue
    ) -> Image:
        return self.upload(np.stack(self.deliver(stage, shape, arguments, epilogue)()))

    def deliver(
        self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], epilogue: Epilogue
    ) -> Pending:
        planes = epilogue.reference(self._call(stage, arguments))
        return lambda: planes


def floats(values: Any) -> np.ndarray:
    """A matrix or list as the flat float32 array that a kernel takes."""
    return np.asarray(values, np.float32).ravel()


def fixed(array: np.ndarray) -> np.ndarray:
    """Mark an array as read-only. A device then keeps its copy, and does not upload it each time."""
    array.flags.writeable = False
    return array


def pitch(width: int) -> int:
    """The number of values from one row to the next on a device. It is `PITCH` in `cl/common.h`."""
    return (width + 16) & ~15
