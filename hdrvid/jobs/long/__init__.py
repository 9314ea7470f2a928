"""Long jobs. A clip is cut into pieces whose results are kept, so that a job can be resumed and spread."""

import logging
from collections.abc import Callable, Collection
from pathlib import Path

from hdrvid.devices.backend import Backend
from hdrvid.errors import HdrvidError, naming
from hdrvid.jobs.long import manifest, steps
from hdrvid.jobs.long.store import JobStore
from hdrvid.media.read.sequence import BadFrameError
from hdrvid.media.write.staging import Staging
from hdrvid.pipeline.job import Job

log = logging.getLogger("hdrvid")


def _count_done(store: JobStore, placed: Collection[Path], advance: Callable[[int], None]) -> None:
    store.reopen_incomplete(placed)
    if done := sum(map(store.length, set(store.pieces) - set(store.to_do()))):
        log.info("Resuming: %d of %d frames are done", done, store.job.source.count)
        advance(done)


def _assemble(store: JobStore, placed: Collection[Path]) -> None:
    job = store.job
    store.reopen_incomplete(placed)
    if missing := store.to_do():
        raise HdrvidError(f"{job.output.name}: the results of {len(missing)} of its pieces have gone missing")
    if job.output.kind == "video":
        from hdrvid.media.write.video import join

        videos = [store.video(piece) for piece in store.pieces]
        with store.scratch.replacing(store.target) as temporary:
            join(job.output, temporary, job.clip, videos, job.source.index())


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
    try:
        with naming(staging.name, "write"):
            if cluster is None:
                store = saved or JobStore.begin(job, staging, 1)
                _count_done(store, placed, advance)
                for piece in store.to_do():
                    steps.render(store, piece, backend, advance)
            else:
                from hdrvid.jobs.long.cluster import connected, spread

                with connected(cluster) as client:
                    store = saved or JobStore.begin(job, staging, len(client.nthreads()))
                    _count_done(store, placed, advance)
                    spread(client, store, advance)
            _assemble(store, placed)
    except (HdrvidError, KeyboardInterrupt) as error:
        if not staging.scratch.is_open:
            raise  # the folder is another run's now
        if JobStore.has_work(staging):
            if isinstance(error, BadFrameError):
                manifest.allow_repair(staging, job, error.path)
            error.add_note(f"Finished work is kept in {staging.folder}; --resume goes on from it.")
        else:
            staging.clear()
        raise
    return [store.records(piece) for piece in store.pieces]
