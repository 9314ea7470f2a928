"""Launches of stages as data: recorded with the references, and repeated on a device."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hdrvid.devices.backend import (
    Argument,
    Backend,
    DevicePlane,
    Epilogue,
    Image,
    NumpyBackend,
    Pending,
    Planes,
    Prologue,
    Shape,
    Stage,
    pitch,
)

Macros = dict[str, int]


def moved(argument: Argument, device: Backend) -> Argument:
    """An argument of a `NumpyBackend` for a device. Rows are padded with NaN, as no kernel may use that."""
    if isinstance(argument, Prologue):
        return replace(argument, arguments=tuple(moved(each, device) for each in argument.arguments))
    if isinstance(argument, DevicePlane):
        return device.place(argument.data)
    if not isinstance(argument, Image):
        return argument
    padded = np.full((*argument.data.shape[:2], pitch(argument.width) - 1), np.nan, np.float32)
    padded[:, :, : argument.width] = argument.data
    return replace(argument, data=device.upload(padded).data)


@dataclass(frozen=True)
class Example:
    """One launch of a stage, with the arguments of a `NumpyBackend`."""

    stage: Stage
    shape: Shape
    arguments: tuple[Argument, ...]
    epilogue: Epilogue | None = None
    build: Macros = field(default_factory=dict)
    first_row: int = 0
    """Where in a larger image the result is to go."""
    is_delivered: bool = False

    @property
    def name(self) -> str:
        return self.stage.reference.__name__

    @property
    def macros(self) -> Macros:
        fused = [each for each in (self.epilogue, *self.arguments) if isinstance(each, Epilogue | Prologue)]
        return self.build | {macro: value for each in fused for macro, value in each.build.items()}

    @cached_property
    def expected(self) -> Planes:
        return self._run(NumpyBackend(), self.arguments)

    def result_on(self, device: Backend) -> Planes:
        return self._run(device, tuple(moved(argument, device) for argument in self.arguments))

    def _run(self, backend: Backend, arguments: tuple[Argument, ...]) -> Planes:
        if self.epilogue and self.is_delivered:
            return backend.deliver(self.stage, self.shape, arguments, self.epilogue)()
        if self.epilogue:
            return tuple(
                backend.download(backend.run_fused(self.stage, self.shape, arguments, self.epilogue))
            )
        planes, height, width = self.shape
        out = backend.empty((planes, self.first_row + height, width))
        out = out.rows(self.first_row, height) if self.first_row else out
        return tuple(backend.download(backend.run(self.stage, out, *arguments, **self.build)))


class RecordingBackend(NumpyBackend):
    """Runs the references, and keeps each launch."""

    def __init__(self) -> None:
        super().__init__()
        self.examples: list[Example] = []

    def empty(self, shape: Shape) -> Image:
        return Image(np.zeros(shape, np.float32), shape)

    def _kept(self, arguments: tuple[Argument, ...]) -> tuple[Argument, ...]:
        """Copies of the images, since a later stage may write to them."""
        return tuple(replace(a, data=a.data.copy()) if isinstance(a, Image) else a for a in arguments)

    def run(self, stage: Stage, out: Shape | Image, *arguments: Argument, **build: int) -> Image:
        shape, first_row = (out.shape, out.first_row) if isinstance(out, Image) else (out, 0)
        self.examples.append(Example(stage, shape, self._kept(arguments), None, build, first_row))
        return super().run(stage, out, *arguments, **build)

    def run_fused(
        self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], epilogue: Epilogue
    ) -> Image:
        self.examples.append(Example(stage, shape, self._kept(arguments), epilogue))
        return NumpyBackend().run_fused(stage, shape, arguments, epilogue)

    def deliver(
        self, stage: Stage, shape: Shape, arguments: tuple[Argument, ...], epilogue: Epilogue
    ) -> Pending:
        self.examples.append(Example(stage, shape, self._kept(arguments), epilogue, is_delivered=True))
        return super().deliver(stage, shape, arguments, epilogue)
