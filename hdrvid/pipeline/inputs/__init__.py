"""What each panel looks at: the job's input or a design of its own, and what was rendered with that."""

import os
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from hdrvid.errors import UsageError
from hdrvid.media.read.source import Frame, Source
from hdrvid.pipeline.inputs.backgrounds import WITHOUT, with_background
from hdrvid.pipeline.inputs.designs import Design
from hdrvid.pipeline.inputs.pairing import PairedSource
from hdrvid.settings.panels import Panel
from hdrvid.stages.picture import Picture

Name = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class PanelInput:
    """Panels that look at the same thing share one of these."""

    source: Source
    without: PairedSource | None = None

    @property
    def files(self) -> tuple[Path, ...]:
        return (*self.source.files, *(self.without.source.files if self.without else ()))


@dataclass(frozen=True)
class JobFrame(Frame):
    pictures: tuple[Picture, ...]
    """That of each panel."""


def open_inputs(source: Source, panels: Sequence[Panel], without: Name | None) -> tuple[PanelInput, ...]:
    """The input of each panel. `without` belongs to `source`."""
    sources, inputs = {os.path.realpath(source.name): source}, dict[tuple, PanelInput]()

    def of(panel: Panel) -> PanelInput:
        path = os.path.realpath(panel.input or source.name)
        if panel.input and path not in sources:
            sources[path] = Design(panel.input, source, panel.settings)
        if without is not None and not panel.without and sources[path] is not source:
            raise UsageError(
                f"{panel.input}: --without has the light of {source.name}, "
                "and cannot be this design's ground; "
                "give its own in the panel, as in input=new/,without=new-empty/"
            )
        if (key := (path, bare := panel.without or without)) not in inputs:
            # A design has the input's numbers.
            paired = None if bare is None else PairedSource.open(bare, source, panel.settings, WITHOUT)
            inputs[key] = PanelInput(sources[path], paired)
        return inputs[key]

    return tuple(map(of, panels))


class _Annotator:
    """Adds to each picture what was rendered with it. A picture that is held stays the same object."""

    def __init__(self, own: PanelInput, stack: ExitStack) -> None:
        self._own, self._parts = own, tuple[object, ...]()
        self._background = stack.enter_context(own.without.reading()) if own.without else None

    def picture(self, frame: Frame) -> Picture:
        background = self._background(frame.number) if self._background else None
        parts = frame.picture, background
        if list(map(id, parts)) != list(map(id, self._parts)):
            self._parts, self._picture = parts, frame.picture
            if background and self._own.without:
                self._picture = with_background(self._picture, background, self._own.without.source.name)
        return self._picture


def job_frames(
    source: Source, inputs: Sequence[PanelInput], start: int = 0, stop: int | None = None
) -> Generator[JobFrame]:
    """The frames of `source`, with those of the inputs. Each source is decoded once."""
    with ExitStack() as stack:
        sources = {id(each): each for each in (source, *(own.source for own in inputs))}
        streams = [stack.enter_context(closing(each.frames(start, stop))) for each in sources.values()]
        annotators = {own: _Annotator(own, stack) for own in dict.fromkeys(inputs)}
        for frames in zip(*streams, strict=False):
            by_source = dict(zip(sources, frames, strict=True))
            pictures = {own: each.picture(by_source[id(own.source)]) for own, each in annotators.items()}
            yield JobFrame(**vars(frames[0]), pictures=tuple(pictures[own] for own in inputs))
