"""Doing a job from start to end: the checks, the frames, the statistics, and putting the outputs in place.

Reporting and long jobs are imported late, since start-up counts for a short clip.
"""

import logging
import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from hdrvid import startup
from hdrvid.assessment.cautions import UNCALIBRATED
from hdrvid.devices.backend import Backend
from hdrvid.devices.failures import explaining_failures
from hdrvid.errors import HdrvidError
from hdrvid.jobs.outputs import Outputs
from hdrvid.jobs.progress import Progress
from hdrvid.jobs.request import Request
from hdrvid.jobs.result import Result
from hdrvid.media.read import open_source
from hdrvid.media.write.scratch import Scratch
from hdrvid.media.write.sinks import discard, open_sink
from hdrvid.media.write.staging import Staging
from hdrvid.media.write.y4m import ReaderGoneError, y4m_sink
from hdrvid.pipeline.assumptions import assumptions
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.misfits import misfits
from hdrvid.pipeline.preparation import prepared
from hdrvid.pipeline.recorder import recording
from hdrvid.pipeline.renderer import Renderer
from hdrvid.settings.panels import Panel
from hdrvid.stages.backends import backend_if_any, open_backend
from hdrvid.state import Values

log = logging.getLogger("hdrvid")


def _plan(request: Request, panels: tuple[Panel, ...]) -> Job:
    settings, name = panels[0].settings, request.input
    output = request.planned_output(
        max((panel.settings for panel in panels), key=lambda own: own.display_max)
    )
    request.check(output, panels)
    if request.cluster and "://" not in str(name):
        name = os.path.abspath(name)  # workers have other working folders
    source = open_source(name, settings)
    if request.cluster:
        source.name = os.fspath(request.input)  # so that the data are those of a plain run
    job = Job.plan(
        source,
        panels,
        output,
        request.columns,
        captions=request.captions,
        without=request.without,
        depth=request.depth,
    )
    job = replace(job, figures=request.figures, key_frames=request.report is not None)
    table = None if request.targets is None else Path(request.targets)
    return job.with_targets(request.target, table, request.distance)


def _run_whole(
    job: Job, backend: Backend, main: Staging | None, scratch: Scratch, advance: Callable[[int], None]
) -> list[Path]:
    """Run the whole clip in this process, and give the paths of its record files."""
    renderer, records = Renderer(job, backend), scratch.folder / "records.jsonl"
    with ExitStack() as stack:
        recorder = stack.enter_context(recording(job, records, scratch))
        if main:
            write = stack.enter_context(open_sink(job.output, main.target, main.scratch, job.clip))
        else:
            write = (
                stack.enter_context(y4m_sink(job.output, None, job.clip))
                if job.output.kind == "y4m"
                else discard
            )

        def advance_for_good(frames: int) -> None:
            job.source.begin_last_pass()  # every reader has begun by now
            advance(frames)

        try:
            renderer.play((0, None), write, recorder, advance_for_good)
        except BaseException:
            job.source.abandon()  # before the sink waits for its thread, which reads the sound
            raise
    log.debug(
        "Time: %s", ", ".join(f"{stage} {seconds:.2f} s" for stage, seconds in renderer.seconds.items())
    )
    return [records]


def _report(request: Request, job: Job, outputs: Outputs, records: list[Path]) -> Values:
    """Write the statistics and the report, and give the verdict."""
    from hdrvid import reporting
    from hdrvid.reporting.stats import frame_rows, target_rows
    from hdrvid.reporting.verdict import verdict

    answer = verdict(job, records)
    if outputs.stats:
        reporting.write_stats(outputs.stats, job, records)
    if outputs.target_stats:
        reporting.write_target_stats(outputs.target_stats, job, records)
    if outputs.report:
        reporting.write_report(outputs.report, job, records, answer, request.title)
    if request.per_frame:
        answer |= {"stats": list(frame_rows(job, records)), "target_stats": list(target_rows(job, records))}
    return answer


def _make(request: Request, job: Job, outputs: Outputs, progress: Progress) -> Result:
    """Make every output, in its staging folder."""
    outputs.begin()
    # A cluster's devices are the workers' own. One is used here only to calibrate as a plain run would.
    device = job.settings.device
    backend = backend_if_any(device) if request.cluster else open_backend(device, job.source.first.layout)
    startup.end()
    saved = None
    if request.in_pieces:
        from hdrvid.jobs.long.running import run_in_pieces
        from hdrvid.jobs.long.store import JobStore

        job.source.index()
        saved = JobStore.reopen(job, outputs.main) if outputs.main and request.resume else None
    job = saved.job if saved else prepared(job, backend)
    for line in assumptions(job) + [f"Device: {backend.name}"] * (not request.cluster):
        log.info("%s", line)
    for name in job.uncalibrated if job.is_assessed or any(job.legends) else ():
        log.warning("%s: %s", name, UNCALIBRATED)
    if job.is_assessed and job.settings.moments and any(panel.settings.max_luminance for panel in job.panels):
        log.warning("--max-luminance dims the sun too, so the hours of glare may be far too few")

    with outputs.scratch() as scratch:
        with progress.shown(job.source.count, request.progress) as advance:
            if outputs.main and request.in_pieces:
                records = run_in_pieces(
                    job, backend, outputs.main, saved, outputs.placed, request.cluster, advance
                )
            else:
                records = _run_whole(job, backend, outputs.main, scratch, advance)
        for warning in misfits(job, progress.frames):
            log.warning("%s", warning)
        return Result(progress.frames, _report(request, job, outputs, records) if job.is_assessed else None)


def _what_was_done(request: Request, job: Job, outputs: Outputs, frames: int) -> str:
    count = f"{frames} frame{'s' * (frames != 1)}"
    if job.output.kind == "none":
        names = ", ".join(map(str, request.side_files))
        return f"Wrote {names}: {count}" if names else f"Assessed {count}"
    names = ", ".join(["standard output"] * (not job.output.path) + [staging.name for staging in outputs.all])
    return "Wrote {}: {} of {}x{}".format(names, count, *job.grid.size)


def run(request: Request, panels: tuple[Panel, ...]) -> Result:
    started, progress = time.perf_counter(), Progress()
    with explaining_failures("standard input" if request.input == "-" else os.fspath(request.input)):
        job = _plan(request, panels)
        outputs = Outputs(request, job)
        with outputs.held():
            if not (result := outputs.finished_earlier()):
                try:
                    result = _make(request, job, outputs, progress)
                except ReaderGoneError:
                    if job.settings.min_visibility is not None or job.settings.road_class:
                        gate = "--road-class" if job.settings.road_class else "--min-visibility"
                        raise HdrvidError(
                            f"standard output was closed early, so {gate} is not checked"
                        ) from None
                    return Result(progress.frames)
                outputs.publish(result)

    seconds, done = time.perf_counter() - started, _what_was_done(request, job, outputs, result.frames)
    log.info("%s in %.1f s (%.1f frames/s)", done, seconds, result.frames / seconds)
    return result
