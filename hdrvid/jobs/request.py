"""What is asked of a job, besides the settings of its panels."""

import os
import sys
from dataclasses import dataclass

from hdrvid import reporting
from hdrvid.errors import UsageError
from hdrvid.media.write.output import Output
from hdrvid.operators.parameters import number

Name = str | os.PathLike[str]

MAX_WORKERS = 256


@dataclass(frozen=True)
class Request:
    input: Name
    output: Name
    overwrite: bool = False
    stats: Name | None = None
    report: Name | None = None
    workers: int | None = None
    scheduler: str | None = None
    resume: bool = False
    progress: bool = False
    columns: int | None = None
    captions: bool = False

    @property
    def cluster(self) -> int | str | None:
        return self.workers or self.scheduler

    @property
    def figures(self) -> bool:
        return self.stats is not None or self.report is not None

    @property
    def in_pieces(self) -> bool:
        return self.resume or self.cluster is not None

    def check(self, output: Output) -> None:
        for flag, value in (("--workers", self.workers), ("--columns", self.columns)):
            if value is not None and not (isinstance(value, int) and 1 <= value <= MAX_WORKERS):
                raise UsageError(
                    f"{flag} must be {number(1, MAX_WORKERS, whole=True).accepts}, not {value!r}"
                )
        if self.workers and self.scheduler:
            raise UsageError("--workers starts a cluster and --scheduler uses one; give one of them")
        if self.in_pieces and output.kind == "y4m":
            raise UsageError(
                "Y4M is written as one stream, so it cannot be resumed or spread; write a video or frames"
            )
        if output.path is None and sys.stdout.isatty():
            raise UsageError("- writes video to standard output; pipe it into a player, as in '| mpv -'")
        wanted = (name for name in (output.path, self.stats, self.report) if name is not None)
        names = [os.path.normcase(os.path.realpath(name)) for name in wanted]
        if len(set(names)) < len(names):
            raise UsageError("the output, --stats and --report each need a name of their own")
        if self.report is not None:
            reporting.check_extra()
