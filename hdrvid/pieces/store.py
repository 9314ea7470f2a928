"""The saved state of a job in pieces: plain files in the output's staging folder. This is format 1.

    job.json        the format, what the job is, and the length of a piece
    N.summaries     what `measure` made of each frame of piece N
    N.state         the viewers' states before the first frame of piece N
    N.video         piece N, encoded; pictures go straight into frames/
    N.jsonl         its figures and key frames
    N.done          written last

Every file appears whole or not at all, so a piece that two workers make comes to no harm.
"""

import math
import os
from dataclasses import dataclass, replace
from pathlib import Path

from hdrvid.media.staging import MANIFEST, Staging
from hdrvid.pieces import manifest
from hdrvid.pipeline.job import Job

_SHORTEST, _LONGEST = 8, 240


@dataclass(frozen=True)
class Store:
    job: Job
    folder: Path
    target: Path
    piece_length: int

    @classmethod
    def open(cls, job: Job, staging: Staging, workers: int) -> "Store":
        """Go on with the job that is in `staging`, or begin it."""
        if cls.has_work(staging):
            length, gains = manifest.read(staging, job)
            job = replace(job, gains=gains)
        else:
            staging.clear()
            # Enough pieces to keep every worker busy, and few enough that their key frames cost little.
            length = min(max(math.ceil(job.source.count / max(8, 4 * workers)), _SHORTEST), _LONGEST)
        manifest.write(staging, job, length)
        return cls(job, staging.folder, staging.target, length)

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

    def to_do(self) -> list[int]:
        return [piece for piece in self.pieces if not self.done(piece).exists()]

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
