"""What each panel looks at: the job's input or a design of its own, and what was rendered with that."""

import os
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from hdrvid.errors import UsageError
from hdrvid.media.read.source import Frame, Source
from hdrvid.pipeline.inputs.backgrounds import WITHOUT, with_background
from hdrvid.pipeline.inputs.depth import DepthPasses
from hdrvid.pipeline.inputs.designs import Design
from hdrvid.pipeline.inputs.pairing import PairedSource
from hdrvid.settings import Settings
from hdrvid.settings.panels import Panel
from hdrvid.stages.picture import Picture

Name = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class PanelInput:
    """Panels that look at the same thing share one of these."""

    source: Source
    without: PairedSource | None = None
    depth: DepthPasses | None = None

    @property
    def files(self) -> tuple[Path, ...]:
        others = self.without.source if self.without else None, self.depth
        return (*self.source.files, *(path for each in others if each for path in each.files))


@dataclass(frozen=True)
class JobFrame(Frame):
    pictures: tuple[Picture, ...]
    """That of each panel."""
    seconds: float
    """Its `time`, which a fraction is slow to give."""


def open_inputs(
    source: Source, panels: Sequence[Panel], without: Name | None, depth: Name | None
) -> tuple[PanelInput, ...]:
    """The input of each panel. `without` belongs to `source`."""
    sources, inputs = {os.path.realpath(source.name): source}, dict[tuple, PanelInput]()

    def annotated(own: Source, settings: Settings, bare: Name | None, passes: Name | None) -> PanelInput:
        """A design has the input's numbers, so everything is paired with that."""
        paired = None if bare is None else PairedSource.open(bare, source, settings, WITHOUT)
        if passes is None:
            return PanelInput(own, paired)
        return PanelInput(
            own, paired, DepthPasses.open(passes, source, own, is_whole=settings.takes_whole_clip)
        )

    def of(panel: Panel) -> PanelInput:
        path = os.path.realpath(panel.input or source.name)
        if panel.input and path not in sources:
            sources[path] = Design(panel.input, source, panel.settings)
        if without is not None and not panel.without and sources[path] is not source:
            raise UsageError(
                f"{panel.input}: --without has the light of {source.name}, and cannot be this design's "
                "ground; give its own in the panel, as in input=new/,without=new-empty/"
            )
        key = path, panel.without or without, panel.depth or depth
        if key not in inputs:
            inputs[key] = annotated(sources[path], panel.settings, *key[1:])
        return inputs[key]

    return tuple(map(of, panels))


class _Annotator:
    """Adds to each picture what was rendered with it. A picture that is held stays the same object."""

    def __init__(self, own: PanelInput, stack: ExitStack) -> None:
        self._own, self._parts = own, tuple[object, ...]()
        self._background = stack.enter_context(own.without.reading()) if own.without else None
        self._read_depth = lru_cache(maxsize=1)(own.depth.read) if own.depth else None

    def picture(self, frame: Frame) -> Picture:
        background = self._background(frame.number) if self._background else None
        passes = self._own.depth
        depth = self._read_depth(passes.path(frame.number)) if passes and self._read_depth else None
        parts = frame.picture, background, depth
        if list(map(id, parts)) != list(map(id, self._parts)):
            self._parts = parts
            self._picture = frame.picture if depth is None else replace(frame.picture, depth=depth)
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
            yield JobFrame(
                **vars(frames[0]),
                pictures=tuple(map(pictures.__getitem__, inputs)),
                seconds=float(frames[0].time),
            )
