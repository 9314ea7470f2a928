"""A job's outputs on their way into place: the pictures or video, the statistics and the report."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from hdrvid.errors import HdrvidError
from hdrvid.jobs.long.receipt import Receipt, discard_receipt
from hdrvid.jobs.request import Request
from hdrvid.media.write.staging import Staging, uninterrupted
from hdrvid.pipeline.job import Job


class Outputs:
    """Making one refuses outputs that would replace what they may not."""

    def __init__(self, request: Request, job: Job) -> None:
        self._request, self._job, self._finishing = request, job, ExitStack()
        self.main = job.output.path and Staging(job.output.path, job.output.pattern)
        """None for standard output."""
        self.stats, self.report = (
            None if name is None else Staging(Path(name)) for name in (request.stats, request.report)
        )
        self.all = [staging for staging in (self.main, self.stats, self.report) if staging]
        self._receipt = Receipt.read(self.main, job) if self.main and request.resume else Receipt()
        self.placed = self._receipt.placed
        """The files that an earlier run of the same job has put in place."""

        for staging in self.all:
            staging.check(job.source.files, request.overwrite or staging.final in self._receipt.outputs)
        if self.main and self.main.is_resumable and not (request.resume or request.overwrite):
            raise HdrvidError(
                f"{job.output.name}: it was begun earlier; give --resume to go on, or -y to start again"
            )

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other runs out. At the end, all is removed but work that can be resumed."""
        with self._finishing:
            with ExitStack() as stack:
                for staging in self.all:
                    stack.enter_context(staging)
                yield
            if self.main:
                discard_receipt(self.main)

    def finished_earlier(self) -> int:
        """The number of frames, if the job was killed with nothing left to do but to tidy up; else 0."""
        is_over = self.main and not self.main.is_resumable and self._receipt.settles(self.all)
        return self._receipt.frames if is_over else 0

    def begin(self) -> None:
        """Drop any earlier work, unless it is to be resumed."""
        if self.main and not (self.main.is_resumable and self._request.resume):
            discard_receipt(self.main)
            self.main.clear()

    def publish(self, frames: int) -> None:
        """Move everything into place, the main output last. From here on, Ctrl-C is ignored."""
        if self.main:
            self.main.check_complete(frames, self.placed)
        self._finishing.enter_context(uninterrupted())
        if self.main and self._request.in_pieces:
            self._receipt.renew(self.main, self.all, self._job, frames)
        for staging in reversed(self.all):
            staging.commit(self.placed)
