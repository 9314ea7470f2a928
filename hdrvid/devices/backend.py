"""What a stage is, and what runs it. Operators are written against this and never see a device."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

_MOST_CONSTANTS = 32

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


Argument = Image | np.ndarray | float | int | bool
"""A kernel gets an array as a pointer, followed by the row stride if the array has two axes."""


@dataclass(frozen=True)
class Stage:
    """A kernel and its twin."""

    source: str
    twin: Callable[..., np.ndarray]
    per_plane: bool
    """Whether a work-item fills one plane of the output rather than all."""


def stage(source: str, *, per_plane: bool = False) -> Callable[[Callable[..., np.ndarray]], Stage]:
    """Declare a function to be the twin of the kernel of the same name in `cl/<source>`."""
    return lambda twin: Stage(source, twin, per_plane)


@dataclass(frozen=True)
class Tail:
    """A last step that is fused into a stage's kernel, and takes its three planes before they reach memory.

    Such a kernel works on two rows and two columns at once. Its arguments are the memory to fill, the
    width, the height and the rows of each plane there, the tail's arguments, and then the stage's own.
    """

    arguments: tuple[Argument, ...]
    build: dict[str, int]
    twin: Callable[[np.ndarray], Planes]
    dtype: type
    shapes: list[tuple[int, int]]
    """Rows and columns of each plane that it makes."""


class Backend(ABC):
    """Runs stages in order. One thread at a time may use it."""

    name: str

    def __init__(self) -> None:
        self._constants: dict[int, tuple[np.ndarray, Image]] = {}

    def sibling(self) -> Self:
        """A back end on the same device, for another job or thread."""
        other = copy(self)
        other._constants = {}
        return other

    @abstractmethod
    def empty(self, shape: Shape) -> Image:
        """An image whose values are not yet set."""

    @abstractmethod
    def upload(self, array: np.ndarray) -> Image:
        """An image with the values of an array of three axes."""

    def constant(self, array: np.ndarray) -> Image:
        """`upload` for an array that never changes, and that is asked for frame after frame."""
        kept = self._constants
        if id(array) not in kept:
            if len(kept) >= _MOST_CONSTANTS:
                kept.clear()
            kept[id(array)] = array, self.upload(array)  # holding the array keeps its id from being reused
        return kept[id(array)][1]

    @abstractmethod
    def download(self, image: Image) -> np.ndarray:
        """The values of an image, as float32. The caller must not change them."""

    @abstractmethod
    def run(self, stage: Stage, out: Shape | Image, *arguments: Argument, **build: int) -> Image:
        """Run a stage into a new image of this shape, or into this image. `build` has the kernel's macros."""

    @abstractmethod
    def run_fused(self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], tail: Tail) -> Image:
        """Run a stage with a tail that makes floats, into a new image."""

    @abstractmethod
    def deliver(self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], tail: Tail) -> Planes:
        """Run a stage with its tail, into the host's memory."""


class NumpyBackend(Backend):
    """Runs the twins."""

    name = "NumPy"

    def empty(self, shape: Shape) -> Image:
        return Image(np.empty(shape, np.float32), shape)

    def upload(self, array: np.ndarray) -> Image:
        return Image(array.astype(np.float32), (array.shape[0], array.shape[1], array.shape[2]))

    def download(self, image: Image) -> np.ndarray:
        return image.data[:, image.first_row : image.first_row + image.height]

    def _call(self, stage: Stage, arguments: tuple[Argument, ...]) -> np.ndarray:
        return stage.twin(*(self.download(a) if isinstance(a, Image) else a for a in arguments))

    def run(self, stage: Stage, out: Shape | Image, *arguments: Argument, **build: int) -> Image:
        image = out if isinstance(out, Image) else self.empty(out)
        # A filter's taps are padded for the kernel's sake, and so is its twin's result.
        self.download(image)[...] = self._call(stage, arguments)[:, : image.height, : image.width]
        return image

    def run_fused(self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], tail: Tail) -> Image:
        return self.upload(np.stack(self.deliver(stage, shape, arguments, tail)))

    def deliver(self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], tail: Tail) -> Planes:
        return tail.twin(self._call(stage, arguments))


def floats(values: Any) -> np.ndarray:
    """A matrix or list as the flat float32 array that a kernel takes."""
    return np.asarray(values, np.float32).ravel()


def pitch(width: int) -> int:
    """Values from one row to the next on a device; `PITCH` in `cl/common.h`."""
    return (width + 16) & ~15
