"""A job's outputs while they are made and moved into place: pictures or video, statistics and report."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from hdrvid.errors import HdrvidError, naming
from hdrvid.jobs.long.commit_log import CommitLog, discard_commit_log
from hdrvid.jobs.request import Request
from hdrvid.jobs.result import Result
from hdrvid.media.write.scratch import Scratch
from hdrvid.media.write.staging import InTheWayError, Staging, uninterrupted
from hdrvid.pipeline.job import Job


class Outputs:
    """The constructor refuses outputs that would replace an input, or an existing file without `-y`."""

    def __init__(self, request: Request, job: Job) -> None:
        self._request, self._job, self._finishing = request, job, ExitStack()
        self.stats, self.target_stats, self.report = sides = [
            None if name is None else Staging(Path(name))
            for name in (request.stats, request.target_stats, request.report)
        ]
        self.all = [staging for staging in sides if staging]
        self.main: Staging | None = None
        """The output beside which a long job's work is kept. It is None if the job writes no file."""
        if job.output.kind == "none" and self.all:
            self.main = self.all[0]
        elif job.output.path and (job.output.kind != "none" or request.in_pieces):
            self.main = Staging(job.output.path, job.output.pattern, is_void=job.output.kind == "none")
            self.all.insert(0, self.main)
        self._commit_log = CommitLog.read(self.main, job) if self.main and request.resume else CommitLog()
        self.placed = self._commit_log.placed
        """The files that an earlier run of the same job has put in place."""

        inputs = [
            *job.files,
            *(path for panel in job.panels for path in panel.setting_files),
            *([] if request.targets is None else [Path(request.targets)]),
        ]
        for staging in self.all:
            staging.check(inputs, request.overwrite or staging.final in self._commit_log.outputs)
        if self.main and self.main.is_resumable and not (request.resume or request.overwrite):
            raise HdrvidError(
                f"{job.output.name}: it was begun earlier; give --resume to go on, or -y to start again"
            )

    @contextmanager
    def held(self) -> Iterator[None]:
        """Lock the outputs against other runs. At the end, remove everything but work that can be resumed."""
        with self._finishing:
            with ExitStack() as stack:
                for staging in self.all:
                    stack.enter_context(staging)
                yield
            if self.main:
                discard_commit_log(self.main)

    @contextmanager
    def scratch(self) -> Iterator[Scratch]:
        """A place for the records: beside an output, or among the system's temporary files."""
        if self.all or not self._job.is_assessed:
            yield self.all[0].scratch if self.all else Scratch(Path())
            return
        with naming("the temporary folder", "write"):
            temporary = tempfile.TemporaryDirectory(prefix="hdrvid-")
        with temporary as folder:
            yield Scratch(Path(folder))

    def finished_earlier(self) -> Result | None:
        """The job's result, if it was killed with nothing left to do but to tidy up."""
        is_over = self.main and not self.main.is_resumable and self._commit_log.is_finished(self.all)
        return self._commit_log.result if is_over else None

    def begin(self) -> None:
        """Drop any earlier work, unless it is to be resumed."""
        if self.main and not (self.main.is_resumable and self._request.resume):
            discard_commit_log(self.main)
            self.main.clear()

    def publish(self, result: Result) -> None:
        """Move everything into place, the main output last. From here on, Ctrl-C is ignored."""
        if self.main:
            self.main.check_complete(result.frames, self.placed)
        self._finishing.enter_context(uninterrupted())
        if self.main and self._request.in_pieces:
            self._commit_log.renew(self.main, self.all, self._job, result)
        failures = []
        for staging in reversed(self.all):
            try:
                staging.commit(self.placed)
            except InTheWayError as error:
                failures.append(str(error))
        if failures:
            if self.main and not self.main.is_resumable:
                discard_commit_log(self.main)
            raise HdrvidError(". ".join(reversed(failures)))
