"""Pairing the frames of a second source with those of a job's input."""

import logging
import os
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from hdrvid.errors import HdrvidError, UsageError
from hdrvid.media.read import open_source
from hdrvid.media.read.sequence import ImageSequence
from hdrvid.media.read.source import Frame, Source
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture

log = logging.getLogger("hdrvid")


@dataclass(frozen=True)
class Role:
    """What a second source is for."""

    flag: str
    advice: str
    is_one_enough: bool
    """Whether one picture may serve every frame, and whether there may be frames to spare."""

    def check_size(self, name: str, own: Picture, picture: Picture) -> None:
        if own.stored_size != picture.stored_size:
            sizes = "its size is {}x{}, but the input's is {}x{}".format(
                *own.stored_size, *picture.stored_size
            )
            raise UsageError(f"{name}: {sizes}; {self.advice}")

    def mismatch(self, own: Source, source: Source, count: int) -> UsageError:
        frames = f"{own.count} frames, which do" if own.count != 1 else "1 frame, which does"
        return UsageError(
            f"{own.name}: it has {frames} not match the {count} of {source.name}; {self.advice}"
        )


def _check_against_video(own: Source, source: Source, settings: Settings, role: Role) -> None:
    if source.files:  # the length of standard input is not known
        source.index()
        count = source.numbers[-1] + 1
        if own.count < count or (own.count > count and settings.takes_whole_clip):
            raise role.mismatch(own, source, count)


def _places(own: Source, source: ImageSequence, settings: Settings, role: Role) -> dict[int, int] | None:
    """The index in `own` for each of the sequence's numbers.

    As with mattes, frames that are as many but numbered otherwise go in order, whichever `--frames` chooses.
    """
    numbers = [0] if source.held else list(source.paths)
    if own.count == len(numbers) == 1:
        return None
    mismatch = role.mismatch(own, source, len(numbers))
    is_numbered = isinstance(own, ImageSequence) and not source.held
    if own.count == len(numbers) and not (is_numbered and list(own.numbers) == numbers):
        log.info("The first frame of %s goes with frame %d, and so on", own.name, numbers[0])
    elif is_numbered:
        numbers = list(own.numbers)
    if own.count != len(numbers) or not set(numbers) >= set(source.numbers):
        raise mismatch
    if own.count > source.count and settings.takes_whole_clip and not role.is_one_enough:
        raise mismatch
    return {number: index for index, number in enumerate(numbers)}


def paired_files(name: str, found: dict[int, Path], source: Source) -> dict[int, Path]:
    """Pair mattes or depth passes with frames: by number where they are numbered alike, or else in order."""
    has_numbers = isinstance(source, ImageSequence) and not source.held
    numbers = list(source.paths) if isinstance(source, ImageSequence) and has_numbers else range(len(found))
    if len(found) == 1 or (has_numbers and (len(found) != len(numbers) or found.keys() == set(numbers))):
        return found
    if not has_numbers:  # a gap among them must not shift those after it
        numbers = [number - min(found) for number in found]
    if numbers[0] != min(found):
        log.info("%s of %s goes with frame %d, and so on", found[min(found)].name, name, numbers[0])
    return dict(zip(numbers, found.values(), strict=True))


@dataclass(frozen=True)
class PairedSource:
    source: Source
    places: dict[int, int] | None
    """For each of the input's frame numbers, the index in `source`. None if they are the same."""

    @classmethod
    def open(
        cls, name: str | os.PathLike[str], source: Source, settings: Settings, role: Role
    ) -> "PairedSource":
        if name == "-":
            raise UsageError(f"{role.flag} cannot be standard input; save it as a file")
        # Workers have other working folders.
        path = name if "://" in str(name) or not str(name) else os.path.abspath(name)
        own = open_source(path, replace(settings, frames=None, duration=None))
        own.name = os.fspath(name)
        role.check_size(own.name, own.first, source.first)
        own.index()
        if own.first.transfer != source.first.transfer and (settings.scale or settings.spot):
            log.warning(
                "%s: its transfer is not the input's, and yet %s acts on both",
                own.name,
                settings.calibrating_flag,
            )
        if own.count == 1 and role.is_one_enough:
            return cls(own, None)
        if isinstance(source, ImageSequence):
            return cls(own, _places(own, source, settings, role))
        _check_against_video(own, source, settings, role)
        return cls(own, None)

    def _place(self, number: int) -> int:
        if self.source.count == 1:
            return 0
        place = number if self.places is None else self.places[number]
        if place >= self.source.count:
            raise HdrvidError(f"{self.source.name}: it ends before frame {number} of the input")
        return place

    def own_number(self, number: int) -> int:
        return self.source.numbers[self._place(number)]

    @contextmanager
    def reading(self) -> Iterator[Callable[[int], Picture]]:
        """A function from the input's frame numbers, in rising order, to the pictures that go with them."""
        frames: Generator[Frame] | None = None
        frame: Frame | None = None

        def picture(number: int) -> Picture:
            nonlocal frames, frame
            place = self._place(number)
            frames = frames or stack.enter_context(closing(self.source.frames(place, self.source.count)))
            while not frame or frame.index < place:
                if not (frame := next(frames, None)):
                    raise HdrvidError(f"{self.source.name}: it ends before frame {number} of the input")
            return frame.picture

        with ExitStack() as stack:
            yield picture
