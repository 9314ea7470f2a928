"""The saved state of a job in pieces: plain files in the output's staging folder. This is format 2.

    job.json        the format, what the job is, and the length of a piece
    N.summaries     what `measure` made of each frame of piece N
    N.state         the panels' states before the first frame of piece N
    N.video         piece N, encoded; pictures go straight into frames/
    N.jsonl         its figures and key frames
    N.done          written last
    run-*/          the files that are being written, by one run; see `Scratch`

Format 1 has the same files, and `migration` reads what differs in them.
Every file appears whole or not at all, so a piece that two workers make comes to no harm.
"""

import logging
import math
import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from hdrvid.errors import naming
from hdrvid.jobs.long import manifest
from hdrvid.media.write.scratch import Scratch
from hdrvid.media.write.staging import MANIFEST, Staging
from hdrvid.pipeline.job import Job

log = logging.getLogger("hdrvid")

_SHORTEST, _LONGEST = 8, 240


@dataclass(frozen=True)
class JobStore:
    job: Job
    folder: Path
    target: Path
    scratch: Scratch
    piece_length: int

    @classmethod
    def of(cls, job: Job, staging: Staging, piece_length: int) -> "JobStore":
        return cls(job, staging.folder, staging.target, staging.scratch, piece_length)

    @classmethod
    def begin(cls, job: Job, staging: Staging, workers: int) -> "JobStore":
        staging.clear()
        # Enough pieces to keep every worker busy, and few enough that their key frames cost little.
        length = min(max(math.ceil(job.source.count / max(8, 4 * workers)), _SHORTEST), _LONGEST)
        manifest.write(staging, job, length)
        return cls.of(job, staging, length)

    @classmethod
    def reopen(cls, job: Job, staging: Staging) -> "JobStore | None":
        """The saved work of this job, or None. The store's job has the settings that it was begun with."""
        if not cls.has_work(staging):
            return None
        with naming(staging.name, "write"):
            begun, length = manifest.read(staging, job)
            store = cls.of(begun, staging, length)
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

    def _results(self, piece: int) -> list[Path]:
        output, records = self.job.output, [self.records(piece)] * self.job.is_assessed
        if output.kind == "none":
            return records
        if output.pattern:
            numbers = self.job.source.numbers[slice(*self.span(piece))]
            return [*records, *(self.target / output.pattern.name(number) for number in numbers)]
        return [*records, self.video(piece) if output.kind == "video" else self.target]

    def reopen_incomplete(self, placed: Collection[Path]) -> None:
        """Mark as not done each piece that lacks a result. Pictures in `placed` are in the output already."""
        there = self._listed(self.folder)
        if self.job.output.pattern:
            self.target.mkdir(exist_ok=True)
            there |= self._listed(self.target)
            there |= {self.target / path.name for path in placed if path.parent == self.folder.parent}
        is_needed = False
        for piece in reversed(self.pieces):
            is_open = is_needed or not there.issuperset([self.done(piece), *self._results(piece)])
            if is_open:
                self.scratch.remove(self.done(piece))
            is_needed = is_open and bool(self.in_order_only) and self.state(piece) not in there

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
