"""Doing a job from start to end: the checks, the frames, the statistics, and putting the outputs in place."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from hdrvid import reporting
from hdrvid.devices.backend import Backend
from hdrvid.devices.failures import explaining_failures
from hdrvid.jobs.long import run_in_pieces
from hdrvid.jobs.long.store import Store
from hdrvid.jobs.outputs import Outputs
from hdrvid.jobs.progress import Progress
from hdrvid.jobs.request import Request
from hdrvid.media.read import open_source
from hdrvid.media.write.output import Output
from hdrvid.media.write.sinks import open_sink
from hdrvid.media.write.y4m import ReaderGoneError, y4m_sink
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.recorder import recording
from hdrvid.pipeline.renderer import Renderer
from hdrvid.settings.panels import Panel
from hdrvid.stages.backends import backend_if_any, open_backend

log = logging.getLogger("hdrvid")


def _plan(request: Request, panels: tuple[Panel, ...]) -> Job:
    settings, name = panels[0].settings, request.input
    output = Output.parse(request.output, settings)
    request.check(output)
    if request.cluster and "://" not in str(name):
        name = os.path.abspath(name)  # workers have other working folders
    job = Job.plan(open_source(name, settings), panels, output, request.columns, captions=request.captions)
    return replace(job, figures=request.figures, key_frames=request.report is not None)


def _in_one_go(job: Job, backend: Backend, outputs: Outputs, advance: Callable[[int], None]) -> list[Path]:
    """Gives the files of records."""
    renderer, main, recorder, records = Renderer(job, backend), outputs.main, None, []
    with ExitStack() as stack:
        for keeper in outputs.all[:1]:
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


def _make(request: Request, job: Job, outputs: Outputs, progress: Progress) -> None:
    """Make every output, in its staging folder."""
    outputs.begin()
    if request.in_pieces:
        job.source.index()
    # A cluster's devices are the workers' own. One is used here only to calibrate as a plain run would.
    backend = (backend_if_any if request.cluster else open_backend)(job.settings.device)
    saved = Store.reopen(job, outputs.main) if outputs.main and request.resume else None
    job = saved.job if saved else job.calibrated(backend)
    for line in job.assumptions() + [f"Device: {backend.name}"] * (not request.cluster):
        log.info("%s", line)

    with progress.shown(job.source.count, request.progress) as advance:
        if outputs.main and request.in_pieces:
            records = run_in_pieces(
                job, backend, outputs.main, saved, outputs.placed, request.cluster, advance
            )
        else:
            records = _in_one_go(job, backend, outputs, advance)
    if outputs.stats:
        reporting.write_stats(outputs.stats, job, records)
    if outputs.report:
        reporting.write_report(outputs.report, job, records)


def run(request: Request, panels: tuple[Panel, ...]) -> int:
    """Do the job, and give the number of frames written."""
    started, progress = time.perf_counter(), Progress()
    with explaining_failures(os.fspath(request.input)):
        job = _plan(request, panels)
        outputs = Outputs(request, job)
        with outputs.held():
            progress.frames = outputs.finished_earlier()
            if not progress.frames:
                try:
                    _make(request, job, outputs, progress)
                except ReaderGoneError:
                    return progress.frames
                outputs.publish(progress.frames)

    seconds, names = time.perf_counter() - started, [staging.name for staging in outputs.all]
    what = f"{progress.frames} frame{'s' * (progress.frames != 1)} of {job.grid.size[0]}x{job.grid.size[1]}"
    where = ", ".join(names if job.output.path else ["standard output", *names])
    log.info("Wrote %s: %s in %.1f s (%.1f frames/s)", where, what, seconds, progress.frames / seconds)
    return progress.frames
