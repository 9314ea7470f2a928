"""Making the pieces of a long job that are not done, here or on workers, and joining them."""

import logging
from collections.abc import Callable, Collection
from pathlib import Path

from hdrvid.devices.backend import Backend
from hdrvid.errors import HdrvidError, naming
from hdrvid.jobs.long import manifest, steps
from hdrvid.jobs.long.store import JobStore
from hdrvid.media.read.sequence import BadFrameError
from hdrvid.media.read.stamps import ChangedError
from hdrvid.media.write.staging import Staging
from hdrvid.pipeline.job import Job
from hdrvid.stages.backends import open_backend

log = logging.getLogger("hdrvid")

_SEGMENTS_A_WORKER = 4
"""On a cluster, whose machines may differ in speed, or come and go."""


def _count_done(store: JobStore, placed: Collection[Path], advance: Callable[[int], None]) -> None:
    store.reopen_incomplete(placed, reads_all=True)
    if done := sum(map(store.length, set(store.pieces) - set(store.to_do()))):
        log.info("Resuming: %d of %d frames are done", done, store.job.source.count)
        advance(done)


def _assemble(store: JobStore, placed: Collection[Path]) -> None:
    job = store.job
    store.reopen_incomplete(placed)
    if missing := store.to_do():
        raise HdrvidError(
            f"{job.output.name}: the results of {len(missing)} of its pieces have gone missing, or are cut"
        )
    if job.output.kind == "video":
        from hdrvid.media.write.video import join

        with store.scratch.replacing(store.target) as temporary:
            join(job.output, temporary, job.clip, store.encoded_pieces(), job.source.index())


def _on_scheduler(
    address: str, opened: Callable[[int], JobStore], advance: Callable[[int], None]
) -> JobStore:
    from hdrvid.jobs.long.cluster import connected, spread

    with connected(address) as client:
        workers = len(client.nthreads())
        store = opened(workers)
        spread(client, store, store.segments(_SEGMENTS_A_WORKER * max(workers, 2)), advance)
    return store


def _on_this_machine(
    store: JobStore, backend: Backend, workers: int | None, advance: Callable[[int], None]
) -> None:
    """Each worker gets one segment. They are all as quick, and the last segment need not be measured."""
    segments = store.segments(workers or 1)
    if workers and (len(segments) > 1 or not store.key_interval):
        from hdrvid.jobs.long.cluster import connected, spread

        with connected(min(workers, max(len(segments), 1))) as client:
            spread(client, store, segments, advance)
        return
    if workers:
        log.info(
            "Workers: none, as this video can be shared out only in parts of %d frames", store.key_interval
        )
        backend = open_backend(store.job.settings.device)
        log.info("Device: %s", backend.name)
    for segment in segments:
        steps.render_segment(store, segment, backend, advance)


def run_in_pieces(
    job: Job,
    backend: Backend,
    staging: Staging,
    saved: JobStore | None,
    placed: Collection[Path],
    cluster: int | str | None,
    advance: Callable[[int], None],
) -> list[Path]:
    """Make the output in `staging`, here or on a cluster: a number of local workers, or an address.

    `saved` is the job's earlier work, and `placed` has the files that it moved into place.
    The result is the paths of the record files, in order.
    """

    def opened(workers: int) -> JobStore:
        store = saved or JobStore.begin(job, staging, workers)
        _count_done(store, placed, advance)
        return store

    try:
        with naming(staging.name, "write"):
            if isinstance(cluster, str):
                store = _on_scheduler(cluster, opened, advance)
            else:
                _on_this_machine(store := opened(cluster or 1), backend, cluster, advance)
            _assemble(store, placed)
    except (HdrvidError, KeyboardInterrupt) as error:
        if not staging.scratch.is_open:
            raise  # the folder is another run's now
        if JobStore.has_work(staging):
            if isinstance(error, BadFrameError):
                manifest.allow_repair(staging, job, error.path)
            use = "-y starts again" if isinstance(error, ChangedError) else "--resume goes on from it"
            error.add_note(f"Finished work is kept in {staging.folder}; {use}.")
        else:
            staging.clear()
        raise
    return [store.records(piece) for piece in store.pieces]
