"""What a stage is, and what runs it. Operators are written against this and never see a device."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hdrvid.stages.screen import Aperture, Encoding, Planes, encode, frame

Shape = tuple[int, int, int]
"""Planes, rows, columns."""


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
class Shading:
    """The last stage of a picture, not yet run, so that it can be fused with any encoding.

    The stage gives linear display values, and its first argument is an image of the picture's size.
    """

    stage: Stage
    arguments: tuple[Any, ...]

    @property
    def shape(self) -> Shape:
        return (3, self.arguments[0].height, self.arguments[0].width)


class Backend(ABC):
    """Runs stages in order. One thread at a time may use it."""

    name: str

    def sibling(self) -> "Backend":
        """A back end on the same device, for another job or thread."""
        return self

    @abstractmethod
    def empty(self, shape: Shape) -> Image:
        """An image whose values are not yet set."""

    @abstractmethod
    def upload(self, array: np.ndarray) -> Image:
        """An image with the values of an array of three axes."""

    @abstractmethod
    def download(self, image: Image) -> np.ndarray:
        """The values of an image, as float32. The caller must not change them."""

    @abstractmethod
    def run(self, stage: Stage, out: Shape | Image, *arguments: Argument, **build: int) -> Image:
        """Run a stage into a new image of this shape, or into this image. `build` has the kernel's macros."""

    @abstractmethod
    def shade(self, shading: Shading) -> Image:
        """Run a last stage into an image of display values between 0 and 1."""

    @abstractmethod
    def show(self, shading: Shading, encoding: Encoding, aperture: Aperture = None) -> Planes:
        """Run a last stage into the planes that an encoder takes."""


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

    def shade(self, shading: Shading) -> Image:
        return self.upload(frame(self._call(shading.stage, shading.arguments), None))

    def show(self, shading: Shading, encoding: Encoding, aperture: Aperture = None) -> Planes:
        return encode(frame(self._call(shading.stage, shading.arguments), aperture), encoding)


def floats(values: Any) -> np.ndarray:
    """A matrix or list as the flat float32 array that a kernel takes."""
    return np.asarray(values, np.float32).ravel()


def pitch(width: int) -> int:
    """Values from one row to the next on a device; `PITCH` in `cl/common.h`."""
    return (width + 16) & ~15
