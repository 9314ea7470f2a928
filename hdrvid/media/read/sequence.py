"""Numbered pictures as a clip, or one picture held."""

import logging
import math
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain, pairwise
from pathlib import Path

from hdrvid.errors import HdrvidError
from hdrvid.media.read import letterbox, stills
from hdrvid.media.read.outliers import Fireflies, InspectedFrame, lone_peak
from hdrvid.media.read.source import DEFAULT_RATE, LONGEST_GAP, Frame, Source
from hdrvid.media.read.stamps import ChangedError, Stamps
from hdrvid.media.threads import POOL_SIZE, map_prefetched
from hdrvid.settings import Settings
from hdrvid.settings.calibration import EXIF
from hdrvid.stages.picture import Picture

log = logging.getLogger("hdrvid")

_HOLD = "--missing hold repeats the frame before"
_MOMENTS = "--moments takes the frames as separate moments"


class BadFrameError(HdrvidError):
    """One file of a sequence cannot be read."""

    path: Path

    @classmethod
    @contextmanager
    def of(cls, path: Path) -> Iterator[None]:
        """Put any error down to this file, which may then be replaced before the job is resumed."""
        try:
            yield
        except ChangedError:
            raise
        except HdrvidError as error:
            bad = cls(str(error))
            bad.path = path
            raise bad from error


def _as_they_are(name: str, numbers: list[int], wanted: tuple[int, int] | None) -> list[int]:
    first, last = wanted or (numbers[0], numbers[-1])
    if not (chosen := [number for number in numbers if first <= number <= last]):
        raise _nothing_left(name, numbers)
    return chosen


def _nothing_left(name: str, numbers: list[int]) -> HdrvidError:
    return HdrvidError(f"{name}: --frames leaves nothing: its frames are {numbers[0]} to {numbers[-1]}")


def _chosen(name: str, numbers: list[int], wanted: tuple[int, int] | None) -> range:
    """The numbers to show. A steady step between them is no gap."""
    step = math.gcd(*(later - earlier for earlier, later in pairwise(numbers))) or 1
    every = range(numbers[0], numbers[-1] + 1, step)
    if wanted is None:
        return every
    first, last = wanted
    chosen = every[max(-((every.start - first) // step), 0) : max((last - every.start) // step + 1, 0)]
    if not chosen:
        raise _nothing_left(name, numbers)
    if first <= numbers[0] - step or numbers[-1] + step <= last < 10**15:
        log.warning(
            "%s: has only frames %d to %d of those that --frames asks for", name, chosen[0], chosen[-1]
        )
    return chosen


@dataclass
class ImageSequence(Source):
    name: str
    paths: dict[int, Path]
    numbers: range | list[int]
    settings: Settings
    offsets: dict[int, int] = field(default_factory=dict)
    """Where each frame begins, if all are in one file."""
    held: bool = False
    size: tuple[int, int] = (0, 0)
    bars: letterbox.Bars = letterbox.NONE
    _first_file: int = 0
    """The number of the file that its first picture came from."""
    _has_warned_of_exposures: bool = False

    @classmethod
    def open(
        cls,
        name: str,
        paths: dict[int, Path],
        settings: Settings,
        *,
        starred: bool = False,
        offsets: dict[int, int] | None = None,
    ) -> "ImageSequence":
        """Open a sequence. Files that a `*` matched are taken as they are, unless gaps are to be filled.

        Separate moments always are, since the hours of use leave out the nights.
        """
        is_uneven = len({later - earlier for earlier, later in pairwise(paths)}) > 1
        choose = _as_they_are if settings.moments and is_uneven else _chosen
        if starred and is_uneven and settings.missing == "error" and not settings.moments:
            log.warning(
                "%s: its numbers are uneven; the * takes the files as they are, in numeric order", name
            )
            choose = _as_they_are
        self = cls(name, paths, choose(name, list(paths), settings.frames), settings, offsets or {})
        self.files = tuple(dict.fromkeys(paths.values()))
        self.stamps = Stamps(self.files)
        self._first_file, self.first = self._read_or_earlier(self.numbers[0])
        self.size = self.first.size
        self.rate = settings.fps or self.first.rate or DEFAULT_RATE
        self.time_base = 1 / self.rate
        is_one = self.numbers[0] == self.numbers[-1]
        count = None if settings.duration is None else max(round(settings.duration * self.rate), 1)
        self.numbers = self.numbers[:count]
        self._check_gaps()
        self.count = len(self.numbers)
        spread = self._spread(paths, self.offsets)
        if is_one and count:
            self.hold(count)
        if not settings.is_looking and letterbox.may_have_bars(self.first):
            self.bars = (
                letterbox.find_bars(chain([self.first], spread))
                if len(paths) > 1
                else letterbox.exact_bars(self.first)
            )
            self.first = letterbox.with_bars(self.first, self.bars)
        return self

    def hold(self, count: int) -> None:
        """Show the sequence's one picture `count` times."""
        self.paths = {0: self.paths[self._first_file]}
        self.offsets = self.offsets and {0: self.offsets[self._first_file]}
        self.held, self.numbers, self.count = True, range(count), count

    def _picture_in(self, path: Path, offset: int | None) -> Picture:
        return (
            stills.read(path, self.settings) if offset is None else stills.read(path, self.settings, offset)
        )

    def _spread(self, paths: dict[int, Path], offsets: dict[int, int]) -> Iterator[Picture]:
        """A few frames from all over the clip."""
        numbers = list(paths)
        for number in sorted({numbers[int(share * len(paths))] for share in letterbox.SPREAD}):
            with suppress(HdrvidError):
                yield self._picture_in(paths[number], offsets.get(number))

    def _check_gaps(self) -> None:
        if not isinstance(self.numbers, range):
            return
        step = self.numbers.step
        bounds = [
            self.numbers[0] - step,
            *(n for n in self.paths if n in self.numbers),
            self.numbers[-1] + step,
        ]
        for before, after in pairwise(bounds):
            missing = (after - before) // step - 1
            gap = (
                f"frame {before + step} is"
                if missing == 1
                else f"frames {before + step} to {after - step} are"
            )
            if missing > LONGEST_GAP:
                raise HdrvidError(f"{self.name}: {gap} missing; choose one side of the gap with --frames")
            if missing and self.settings.missing == "error":
                raise HdrvidError(f"{self.name}: {gap} missing; {_HOLD}, and {_MOMENTS}")
            if missing:
                self._lose(f"{self.name}: {gap} missing; holding the frame before")

    def _read(self, number: int) -> Picture | None:
        """Read a frame. None means that the frame before is to be repeated."""
        if number not in self.paths:
            return None
        try:
            with self.stamps.reading(self.paths[number]):
                picture = self._picture_in(self.paths[number], self.offsets.get(number))
            return letterbox.with_bars(picture, self.bars)
        except ChangedError:
            raise
        except HdrvidError as error:
            if number == next(iter(self.paths)):
                raise
            if self.settings.missing == "error":
                bad = BadFrameError(f"{error} ({_HOLD})")
                bad.path = self.paths[number]
                raise bad from error
            self._lose(f"{error}; holding the frame before")
            return None

    def _read_or_earlier(self, number: int) -> tuple[int, Picture]:
        """The picture to show for this number, and the number of the file that it came from."""
        return next((n, picture) for n in reversed(self.paths) if n <= number and (picture := self._read(n)))

    def _inspected(self, number: int, picture: Picture | None = None) -> InspectedFrame | None:
        if not (picture := picture or self._read(number)):
            return None
        peak = None if self.settings.max_luminance or self.settings.moments else lone_peak(picture)
        return InspectedFrame(str(self.paths.get(number, self.name)), picture, peak)

    def _check_exposure(self, seen: InspectedFrame, before: Picture) -> None:
        earlier, now = before.exposure, seen.picture.exposure
        flag = self.settings.calibrating_flag
        if earlier and not now and (self.settings.exposure == EXIF or (before.is_estimated and not flag)):
            raise HdrvidError(f"{seen.name}: its Exif data give no exposure, though the frame before has one")
        if earlier and now and not now.is_like(earlier) and not self._has_warned_of_exposures:
            self._has_warned_of_exposures = True
            log.warning(
                "%s: its frames have different exposures (%s has %s, after %s). If they are brackets, "
                "'hdrvid merge' joins them; if they are a film, --exposure exif calibrates each by its own",
                *(self.name, Path(seen.name).name, now, earlier),
            )

    def _pictures(self, numbers: range | list[int]) -> Generator[Picture]:
        is_first = self.held or numbers[0] == self.numbers[0]
        picture = (is_first and getattr(self, "first", None)) or self._read_or_earlier(numbers[0])[1]
        yield picture
        if self.held or len(numbers) == 1:
            yield from (picture for _ in numbers[1:])
            return
        fireflies, warned = Fireflies(), set(picture.warnings)
        fireflies.see(self._inspected(numbers[0], picture))
        with closing(map_prefetched(self._inspected, numbers[1:], POOL_SIZE)) as later:
            for number, seen in zip(numbers[1:], later, strict=True):
                if seen:
                    self._check_exposure(seen, picture)
                    picture = seen.picture
                    fireflies.see(seen)
                    for warning in set(picture.warnings) - warned:
                        log.warning("%s: %s", seen.name, warning)
                    warned.update(picture.warnings)
                if number == self.numbers[-1]:
                    fireflies.see(None)
                yield picture

    def frames(self, start: int = 0, stop: int | None = None) -> Generator[Frame]:
        numbers = self.numbers[start:stop]
        with closing(self._pictures(numbers)) as pictures:
            for index, (number, picture) in enumerate(zip(numbers, pictures, strict=True), start):
                if picture.size != self.size:
                    sizes = "its size is {}x{}, but that of the first frame is {}x{}".format(
                        *picture.size, *self.size
                    )
                    raise HdrvidError(f"{self.paths.get(number, self.name)}: {sizes}")
                yield Frame(picture, index, number, index * self.time_base, self.time_base * bool(index))

    def picture(self, index: int) -> Picture:
        with closing(self.frames(index, index + 1)) as frames:
            return next(frames).picture

    def index(self) -> list[Fraction]:
        return [index * self.time_base for index in range(self.count)]
