"""Doing a job from start to end: the checks, the frames, the statistics, and putting the outputs in place."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from hdrvid import reporting
from hdrvid.devices.backend import Backend
from hdrvid.devices.failures import explaining_failures
from hdrvid.errors import HdrvidError, UsageError
from hdrvid.jobs.long import run_in_pieces
from hdrvid.jobs.long.receipt import Receipt, discard_receipt
from hdrvid.media.read import open_source
from hdrvid.media.write.output import Output
from hdrvid.media.write.sinks import open_sink
from hdrvid.media.write.staging import Staging, uninterrupted
from hdrvid.media.write.y4m import ReaderGoneError, y4m_sink
from hdrvid.operators.parameters import number
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.recorder import recording
from hdrvid.pipeline.renderer import Renderer
from hdrvid.settings.panels import Panel
from hdrvid.stages.backends import backend_if_any, open_backend

log = logging.getLogger("hdrvid")

Name = str | os.PathLike[str]

MAX_WORKERS = 256


@dataclass(frozen=True)
class Request:
    """What a job needs besides its panels' settings."""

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


class _Progress:
    """Counts frames, and draws a bar if asked to and on a terminal."""

    def __init__(self) -> None:
        self.frames = 0

    @contextmanager
    def shown(self, total: int, wanted: bool) -> Iterator[Callable[[int], None]]:
        def advance(frames: int) -> None:
            self.frames += frames
            if bar is not None:
                bar.update(frames)

        with ExitStack() as stack:
            bar = None
            if wanted and sys.stderr.isatty():
                from tqdm import tqdm

                bar = stack.enter_context(
                    tqdm(total=total or None, unit=" frames", leave=False, dynamic_ncols=True)
                )
            yield advance


def _in_one_go(
    job: Job, backend: Backend, stagings: dict[str, Staging], advance: Callable[[int], None]
) -> list[Path]:
    """Gives the files of records."""
    renderer, main, recorder, records = Renderer(job, backend), stagings.get("output"), None, []
    with ExitStack() as stack:
        if keeper := next(iter(stagings.values()), None):
            records.append(keeper.folder / "records.jsonl")
            recorder = stack.enter_context(recording(job, records[0], keeper.scratch))
        write = stack.enter_context(
            open_sink(job.output, main.target, main.scratch, job.clip)
            if main
            else y4m_sink(job.output, None, job.clip)
        )
        renderer.play((0, None), None, write, recorder, advance)
    log.debug(
        "Time: %s", ", ".join(f"{stage} {seconds:.2f} s" for stage, seconds in renderer.seconds.items())
    )
    return records


def _stagings(request: Request, job: Job) -> dict[str, Staging]:
    names = {"output": job.output.path, "stats": request.stats, "report": request.report}
    patterns = {"output": job.output.pattern}
    return {role: Staging(Path(name), patterns.get(role)) for role, name in names.items() if name is not None}


def _check_places(request: Request, job: Job, stagings: dict[str, Staging], receipt: Receipt) -> None:
    for staging in stagings.values():
        staging.check(job.source.files, request.overwrite or staging.final in receipt.outputs)
    if "output" in stagings and stagings["output"].is_resumable and not (request.resume or request.overwrite):
        raise HdrvidError(
            f"{job.output.name}: it was begun earlier; give --resume to go on, or -y to start again"
        )


def _plan(request: Request, panels: tuple[Panel, ...]) -> Job:
    settings, name = panels[0].settings, request.input
    output = Output.parse(request.output, settings)
    request.check(output)
    if request.cluster and "://" not in str(name):
        name = os.path.abspath(name)  # workers have other working folders
    job = Job.plan(open_source(name, settings), panels, output, request.columns, captions=request.captions)
    has_report = request.report is not None
    return replace(job, figures=has_report or request.stats is not None, key_frames=has_report)


def _make(
    request: Request, job: Job, stagings: dict[str, Staging], receipt: Receipt, progress: _Progress
) -> None:
    """Make every output, in its staging folder."""
    main = stagings.get("output")
    if main and not (main.is_resumable and request.resume):
        discard_receipt(main)
        main.clear()
    if request.in_pieces:
        job.source.index()
    if request.cluster:
        # The devices are the workers' own. One is used here only to calibrate as a plain run would.
        calibrates = any(panel.settings.mean_luminance for panel in job.panels)
        backend = backend_if_any(job.settings.device if calibrates else "numpy")
    else:
        backend = open_backend(job.settings.device)
    job = job.calibrated(backend)
    for line in job.assumptions() + [f"Device: {backend.name}"] * (not request.cluster):
        log.info("%s", line)

    with progress.shown(job.source.count, request.progress) as advance:
        if main and request.in_pieces:
            records = run_in_pieces(job, backend, main, receipt.placed, request.cluster, advance)
        else:
            records = _in_one_go(job, backend, stagings, advance)
    if main:
        main.check_complete(progress.frames, receipt.placed)
    if "stats" in stagings:
        reporting.write_stats(stagings["stats"], job, records)
    if "report" in stagings:
        reporting.write_report(stagings["report"], job, records)


def run(request: Request, panels: tuple[Panel, ...]) -> int:
    """Do the job, and give the number of frames written."""
    started, progress = time.perf_counter(), _Progress()
    with explaining_failures(os.fspath(request.input)), ExitStack() as finishing:
        job = _plan(request, panels)
        stagings = _stagings(request, job)
        main = stagings.get("output")
        receipt = Receipt.read(main, job) if main and request.resume else Receipt()
        _check_places(request, job, stagings, receipt)
        with ExitStack() as held:
            for staging in stagings.values():
                held.enter_context(staging)
            if main and not main.is_resumable and receipt.settles(stagings.values()):
                progress.frames = receipt.frames
            else:
                try:
                    _make(request, job, stagings, receipt, progress)
                except ReaderGoneError:
                    return progress.frames
                finishing.enter_context(uninterrupted())
                if main and request.in_pieces:
                    receipt.renew(main, stagings.values(), job, progress.frames)
                for staging in reversed(stagings.values()):
                    staging.commit(receipt.placed)
        if main:
            discard_receipt(main)

    seconds, names = time.perf_counter() - started, [staging.name for staging in stagings.values()]
    what = f"{progress.frames} frame{'s' * (progress.frames != 1)} of {job.grid.size[0]}x{job.grid.size[1]}"
    where = ", ".join(names if job.output.path else ["standard output", *names])
    log.info("Wrote %s: %s in %.1f s (%.1f frames/s)", where, what, seconds, progress.frames / seconds)
    return progress.frames
