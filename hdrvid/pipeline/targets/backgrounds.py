"""`--without`: the input's frames without the targets, each paired with its own frame."""

import logging
import os
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace

from hdrvid.errors import HdrvidError, UsageError
from hdrvid.media.read import open_source
from hdrvid.media.read.sequence import ImageSequence
from hdrvid.media.read.source import Frame, Source
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture

log = logging.getLogger("hdrvid")


def with_background(picture: Picture, background: Picture, name: str) -> Picture:
    """The picture with the same view without its targets. That keeps only its own light and calibration."""
    if background.stored_size != picture.stored_size:
        sizes = "its size is {}x{}, but the input's is {}x{}".format(
            *background.stored_size, *picture.stored_size
        )
        raise UsageError(f"{name}: {sizes}; --without takes the same frames, with the targets left out")
    aspect, bars = picture.pixel_aspect, picture.bars
    if background.orientation.swap != picture.orientation.swap:
        aspect, bars = 1 / aspect, (bars[1], bars[0])
    return replace(picture, without=replace(background, view=picture.view, pixel_aspect=aspect, bars=bars))


def _mismatch(own: Source, source: Source, count: int) -> UsageError:
    return UsageError(
        f"{own.name}: it has {own.count} frames, which do not match the {count} of {source.name}; "
        "--without takes the same frames, or one picture for all"
    )


def _check_against_video(own: Source, source: Source, settings: Settings) -> None:
    if source.files:  # the length of standard input is not known
        source.index()
        count, is_whole = source.numbers[-1] + 1, not (settings.frames or settings.duration)
        if own.count < count or (own.count > count and is_whole):
            raise _mismatch(own, source, count)


def _places(own: Source, source: ImageSequence) -> dict[int, int]:
    """The index in `own` for each of the sequence's numbers.

    As with mattes, frames that are as many but numbered otherwise go in order, whichever `--frames` chooses.
    """
    numbers = [0] if source.held else list(source.paths)
    is_numbered = isinstance(own, ImageSequence) and not source.held
    if own.count == len(numbers) and not (is_numbered and list(own.numbers) == numbers):
        log.info("Without: the first frame of %s goes with frame %d, and so on", own.name, numbers[0])
    elif is_numbered:
        numbers = list(own.numbers)
    if own.count != len(numbers) or not set(numbers) >= set(source.numbers):
        raise _mismatch(own, source, 1 if source.held else len(source.paths))
    return {number: index for index, number in enumerate(numbers)}


@dataclass(frozen=True)
class Backgrounds:
    source: Source
    places: dict[int, int] | None
    """For each of the input's frame numbers, the index in `source`. None if they are the same."""

    @classmethod
    def open(cls, name: str | os.PathLike[str], source: Source, settings: Settings) -> "Backgrounds":
        if name == "-":
            raise UsageError("--without cannot be standard input; save it as a file")
        # Workers have other working folders.
        path = name if "://" in str(name) or not str(name) else os.path.abspath(name)
        own = open_source(path, replace(settings, frames=None, duration=None))
        with_background(source.first, own.first, own.name)
        own.index()
        if own.first.transfer != source.first.transfer and settings.scale:
            log.warning("%s: its transfer is not the input's, and yet --scale acts on both", own.name)
        if own.count == 1:
            return cls(own, None)
        if isinstance(source, ImageSequence):
            return cls(own, _places(own, source))
        _check_against_video(own, source, settings)
        return cls(own, None)

    def _place(self, frame: Frame) -> int:
        if self.source.count == 1:
            return 0
        place = frame.number if self.places is None else self.places[frame.number]
        if place >= self.source.count:
            raise HdrvidError(f"{self.source.name}: it ends before frame {frame.number} of the input")
        return place

    def added_to(self, frames: Iterator[Frame]) -> Generator[Frame]:
        """The frames, each with its background. A picture that is held stays the same object."""
        if not (frame := next(frames, None)):
            return
        with closing(self.source.frames(self._place(frame), self.source.count)) as backgrounds:
            background, plain, paired = next(backgrounds), None, frame.picture
            while frame:
                while background.index < self._place(frame):
                    background, plain = next(backgrounds), None
                if frame.picture is not plain:
                    plain, paired = (
                        frame.picture,
                        with_background(frame.picture, background.picture, self.source.name),
                    )
                yield replace(frame, picture=paired)
                frame = next(frames, None)
