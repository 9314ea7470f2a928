"""The saved state of a job in pieces: plain files in the output's staging folder. This is format 2.

    job.json        the format, what the job is, the length of a piece, and any key interval
    N.summaries     what `measure` made of each frame of piece N
    N.state         the panels' states before the first frame of piece N
    N.video         piece N, encoded: bare packets if there is a key interval, and else a video file.
                    Pictures go straight into frames/
    N.jsonl         its figures and key frames
    N.done          written last: the size and checksum of each of its results. It is empty up to release 0.7
    run-*/          the files that are being written, by one run; see `Scratch`

Format 1 has the same files, and `migration` reads what differs in them.
Every file appears whole or not at all, so a piece that two workers make comes to no harm. Bare packets
say which piece they follow, and are made again if that is not the one before them.
"""

import logging
import math
import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from hdrvid.errors import HdrvidError, naming
from hdrvid.jobs.long import checksums, manifest, plain_data
from hdrvid.media.write.scratch import Scratch
from hdrvid.media.write.staging import MANIFEST, Staging
from hdrvid.pipeline.job import Job

if TYPE_CHECKING:
    from hdrvid.media.write.pieces import Piece

log = logging.getLogger("hdrvid")

_SHORTEST, _LONGEST = 8, 250


def _piece_length(job: Job, workers: int) -> int:
    """Pieces are short enough to keep every worker busy, and to lose little in an interruption.

    In a clip that is long enough to be shared out, one of them begins wherever a key frame is due.
    """
    length = min(max(math.ceil(job.source.count / max(8, 4 * workers)), _SHORTEST), _LONGEST)
    interval = job.output.key_interval
    if not interval or job.source.count < interval:
        return length
    return min((n for n in range(_SHORTEST, interval + 1) if not interval % n), key=lambda n: abs(n - length))


@dataclass(frozen=True)
class JobStore:
    job: Job
    folder: Path
    target: Path
    scratch: Scratch
    piece_length: int
    key_interval: int
    """If this is not 0, consecutive pieces share an encoder. It is 0 in the jobs of releases up to 0.6."""

    @classmethod
    def of(cls, job: Job, staging: Staging, piece_length: int, key_interval: int) -> "JobStore":
        return cls(job, staging.folder, staging.target, staging.scratch, piece_length, key_interval)

    @classmethod
    def begin(cls, job: Job, staging: Staging, workers: int) -> "JobStore":
        staging.clear()
        length = _piece_length(job, workers)
        manifest.write(staging, job, length)
        return cls.of(job, staging, length, job.output.key_interval)

    @classmethod
    def reopen(cls, job: Job, staging: Staging) -> "JobStore | None":
        """The saved work of this job, or None. The store's job has the settings that it was begun with."""
        if not cls.has_work(staging):
            return None
        with naming(staging.name, "write"):
            begun, length, key_interval = manifest.read(staging, job)
            if manifest.has_former_reading(staging, begun):
                log.warning(
                    "%s: the job was begun by a release that misread its input, so it starts again",
                    staging.name,
                )
                return None
            store = cls.of(begun, staging, length, key_interval)
            if manifest.has_former_figures(staging, begun):
                log.warning(
                    "%s: the job was begun by a release whose figures were wrong on uneven scenes, "
                    "so its finished frames are made again",
                    staging.name,
                )
                for piece in store.pieces:
                    store.scratch.remove(store.done(piece))
            manifest.refresh(staging, job)
        return store

    @staticmethod
    def has_work(staging: Staging) -> bool:
        names = os.listdir(staging.folder)
        return MANIFEST in names and any(name.endswith((".done", ".summaries")) for name in names)

    @property
    def pieces(self) -> range:
        return range(math.ceil(self.job.source.count / self.piece_length))

    def span(self, piece: int) -> tuple[int, int]:
        return piece * self.piece_length, min((piece + 1) * self.piece_length, self.job.source.count)

    def length(self, piece: int) -> int:
        return len(range(*self.span(piece)))

    @property
    def in_order_only(self) -> list[str]:
        """The job's operators whose state is an image, which only rendering the previous piece can give."""
        return sorted({p.settings.operator for p in self.job.panels if p.settings.operator_class.pixel_state})

    def _listed(self, folder: Path) -> set[Path]:
        """The paths in a folder. NFS caches that a name is missing, but a listing is always fresh."""
        return {folder / name for name in os.listdir(folder)}

    def to_do(self) -> list[int]:
        there = self._listed(self.folder)
        return [piece for piece in self.pieces if self.done(piece) not in there]

    def segments(self, wanted: int) -> list[range]:
        """The pieces that are left, in about so many segments that can be rendered apart.

        Where key frames are costly, a segment ends only where one is due anyway, so there may be fewer.
        """
        to_do, step = self.to_do(), max(self.key_interval // self.piece_length, 1)
        length = step * math.ceil(len(to_do) / step / wanted)

        def goes_on(segment: range, piece: int) -> bool:
            is_full = not piece % step and len(segment) > length - step
            # A short rest is not worth the second decoding of all that comes before it.
            is_rest_short = 2 * (to_do[-1] + 1 - piece) <= step
            return segment.stop == piece and (is_rest_short or not is_full)

        segments: list[range] = []
        for piece in to_do:
            start = segments.pop().start if segments and goes_on(segments[-1], piece) else piece
            segments.append(range(start, piece + 1))
        return segments

    def encoded_pieces(self) -> list["Piece"]:
        from hdrvid.media.write.pieces import PacketPiece, VideoPiece

        return [
            (PacketPiece if self.key_interval else VideoPiece)(self.video(piece)) for piece in self.pieces
        ]

    def _unlinked(self, whole: Collection[int]) -> Iterator[int]:
        """Those of the `whole` pieces that cannot be decoded after the ones before them."""
        from hdrvid.media.write.pieces import PacketPiece

        before = None
        for piece in self.pieces:
            link = PacketPiece(self.video(piece)).link() if piece in whole else None
            before = link if link and link.may_follow(before) else None
            if piece in whole and not before:
                yield piece

    def _results(self, piece: int) -> list[Path]:
        output, records = self.job.output, [self.records(piece)] * self.job.is_assessed
        if output.kind == "none":
            return records
        if output.pattern:
            numbers = self.job.source.numbers[slice(*self.span(piece))]
            return [*records, *(self.target / output.pattern.name(number) for number in numbers)]
        return [*records, self.video(piece) if output.kind == "video" else self.target]

    def mark_done(self, piece: int) -> None:
        self.scratch.write(self.done(piece), checksums.listing(self._results(piece)))

    def _is_sound(self, piece: int, moved: Collection[Path], *, reads_all: bool) -> bool:
        results = [path for path in self._results(piece) if path not in moved or path.exists()]
        if listed := self.done(piece).read_bytes():
            return checksums.are_as_listed(results, listed, reads_all=reads_all)
        return not reads_all or checksums.seem_whole(
            results, self.length(piece), is_packets=bool(self.key_interval)
        )

    def _drop_damaged_states(self) -> None:
        there = self._listed(self.folder)
        for path in there.intersection(own(n) for n in self.pieces for own in (self.state, self.summaries)):
            try:
                plain_data.load(path)
            except HdrvidError:
                self.scratch.remove(path)

    def reopen_incomplete(self, placed: Collection[Path], *, reads_all: bool = False) -> None:
        """Mark as not done each piece that lacks a whole result.

        Pictures in `placed` are in the output already. Unless it `reads_all`, only sizes are compared.
        """
        if reads_all:
            self._drop_damaged_states()
        there, moved = self._listed(self.folder), set[Path]()
        if self.job.output.pattern:
            self.target.mkdir(exist_ok=True)
            moved = {self.target / path.name for path in placed if path.parent == self.folder.parent}
            there |= self._listed(self.target) | moved
        whole = {
            piece for piece in self.pieces if there.issuperset([self.done(piece), *self._results(piece)])
        }
        if damaged := {piece for piece in whole if not self._is_sound(piece, moved, reads_all=reads_all)}:
            log.info("Resuming: the saved results of %d of its pieces are cut or damaged", len(damaged))
            whole -= damaged
        while lost := self._lost(whole, there):
            whole -= lost
        for piece in reversed(self.pieces):
            if piece not in whole:
                self.scratch.remove(self.done(piece))

    def _lost(self, whole: set[int], there: Collection[Path]) -> set[int]:
        """The whole pieces that must be made again all the same, for their packets or their last state."""
        lost = set(self._unlinked(whole)) if self.key_interval else set()
        for piece in reversed(self.pieces[1:]):
            if (piece in lost or piece not in whole) and self.state(piece) not in there:
                lost.add(piece - 1)
        return lost & whole

    def summaries(self, piece: int) -> Path:
        return self.folder / f"{piece}.summaries"

    def state(self, piece: int) -> Path:
        return self.folder / f"{piece}.state"

    def video(self, piece: int) -> Path:
        return self.folder / f"{piece}.video"

    def records(self, piece: int) -> Path:
        return self.folder / f"{piece}.jsonl"

    def done(self, piece: int) -> Path:
        return self.folder / f"{piece}.done"
