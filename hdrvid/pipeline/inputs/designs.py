"""`--panel input=`: another design, which is the same view in other light."""

import math
from collections.abc import Generator
from fractions import Fraction

from hdrvid.errors import UsageError
from hdrvid.media.read.sequence import ImageSequence
from hdrvid.media.read.source import Frame, Source
from hdrvid.pipeline.inputs.pairing import PairedSource, Role
from hdrvid.pipeline.scenes import view_of
from hdrvid.settings import Settings

_DESIGN = Role("A panel's input", "all inputs must have the same size and frames", False)


def _states_its_rate(source: Source) -> bool:
    return source.count > 1 and (not isinstance(source, ImageSequence) or source.first.rate is not None)


def _check_alike(own: Source, source: Source, settings: Settings) -> None:
    if own.first.size != source.first.size:
        sizes = "it is shown at {}x{}, but the input at {}x{}".format(*own.first.size, *source.first.size)
        raise UsageError(f"{own.name}: {sizes}; {_DESIGN.advice}")
    if (
        _states_its_rate(own)
        and _states_its_rate(source)
        and not math.isclose(own.rate, source.rate, rel_tol=2e-3)
    ):
        raise UsageError(
            f"{own.name}: it has {float(own.rate):.5g} frames/s, but {source.name} has "
            f"{float(source.rate):.5g}; --fps gives both the same rate"
        )
    ours, theirs = (view_of(each.first, settings) for each in (own, source))
    if ours.projection != theirs.projection or not math.isclose(ours.fov, theirs.fov, rel_tol=0.005):
        raise UsageError(
            f"{own.name}: its view is {ours.projection}, {ours.fov:.3g}° across, "
            f"but that of {source.name} is "
            f"{theirs.projection}, {theirs.fov:.3g}°; designs must have the same view, which --fov can give"
        )
    if math.dist(ours.shift_shares, theirs.shift_shares) > 0.005:
        raise UsageError(
            f"{own.name}: its view is shifted otherwise than that of {source.name}; render both alike"
        )


class Design(Source):
    """The pictures of another source, with the numbers and times of the job's input."""

    def __init__(self, name: str, source: Source, settings: Settings) -> None:
        if not source.files:
            raise UsageError("standard input cannot be checked against a panel's input; save it as a file")
        self.paired = PairedSource.open(name, source, settings, _DESIGN)
        own, self._times = self.paired.source, source.index()
        _check_alike(own, source, settings)
        self.name, self.files, self.numbers = own.name, own.files, source.numbers
        self.rate, self.time_base, self.count = source.rate, source.time_base, source.count
        self.first = self.picture(0)

    def frames(self, start: int = 0, stop: int | None = None) -> Generator[Frame]:
        with self.paired.reading() as picture:
            for index in range(self.count)[start:stop]:
                number, time = self.numbers[index], self._times[index]
                frame = Frame(picture(number), index, number, time, time - self._times[max(index - 1, 0)])
                self.loss = self.paired.source.loss
                yield frame

    def index(self) -> list[Fraction]:
        return self._times
