"""Spreading the pieces of a job over Dask workers, which share its files. No pixel passes the scheduler.

measure 0 ─ adapt 0   measure 1           All pieces before the last segment are measured at once,
               └─────── adapt 1           the small adapts run in order,
render 0, 1                └ render 2, 3  and each segment is rendered once its state is there.
"""

import logging
import os
import pickle
import socket
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import dask
from distributed import Client, KilledWorker, LocalCluster, as_completed
from distributed.comm import CommClosedError, get_address_host

from hdrvid.devices.failures import explaining_failures
from hdrvid.errors import HdrvidError, naming
from hdrvid.jobs.long import steps
from hdrvid.jobs.long.store import JobStore
from hdrvid.media.read.stamps import ChangedError, stamp_of
from hdrvid.media.write.staging import MANIFEST
from hdrvid.stages.backends import open_backend
from hdrvid.version import VERSION

log = logging.getLogger("hdrvid")

_CONNECT_SECONDS = 10
_RETRIES = 2
_SHARE = "every worker needs it at this same path, on shared storage"
_POLL_SECONDS, _COUNT_SECONDS = 0.05, 0.5


@contextmanager
def connected(cluster: int | str) -> Iterator[Client]:
    """A client of this many new workers on loopback, or of the scheduler at this address."""
    with ExitStack() as stack:
        if not log.isEnabledFor(logging.DEBUG):
            chatter = logging.getLogger("distributed")
            stack.callback(chatter.setLevel, chatter.level)
            chatter.setLevel(logging.CRITICAL)
        if isinstance(cluster, int):
            # Dask's own setting would hand every frame's memory back to the system, and fetch it again.
            stack.enter_context(
                dask.config.set({"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None})
            )
            options: dict[str, Any] = {
                "host": "127.0.0.1",
                "dashboard_address": None,
                "silence_logs": logging.CRITICAL,
            }
            options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
            local = stack.enter_context(
                LocalCluster(n_workers=cluster, threads_per_worker=1, memory_limit=0, **options)
            )
            yield stack.enter_context(Client(local, set_as_default=False))
            return
        try:
            get_address_host(cluster)  # a client that is given a malformed address cannot be closed
            client = stack.enter_context(Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError, TypeError) as error:
            raise HdrvidError(
                f"{cluster}: cannot reach a Dask scheduler there; "
                "check that it runs, and that its address is like tcp://HOST:8786"
            ) from error
        yield client


@dataclass(frozen=True)
class _TaskInput:
    """The input that every task gets. It is sent to the cluster once."""

    store: JobStore
    version: str


@dataclass(frozen=True)
class _Result:
    notes: tuple[tuple[int, str], ...] = ()
    """Lines for the user, with their levels."""


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.notes: list[tuple[int, str]] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.notes.append((record.levelno, record.getMessage()))


class _UnseenError(HdrvidError):
    """Its arguments are the message, and the file that a worker does not find."""


def _check_worker(order: _TaskInput) -> None:
    here = f"the worker on {socket.gethostname()}"
    if order.version != VERSION:
        raise HdrvidError(
            f"{here} has hdrvid {VERSION}, but this is {order.version}; install the same on both"
        )
    job = order.store.job
    for path in (job.source.files[0], *(own.files[end] for own in job.inputs for end in (0, -1))):
        if not os.access(path, os.R_OK):
            raise _UnseenError(f"{path}: {here} cannot see this input; {_SHARE}", path)
    if not os.access(order.store.folder / MANIFEST, os.R_OK):
        raise HdrvidError(f"{order.store.folder.parent}: {here} cannot see the output's folder; {_SHARE}")


def _work(order: _TaskInput, step: str, pieces: range, *_earlier: _Result) -> _Result:
    _check_worker(order)
    store, collector = order.store, _Collector()
    log.addHandler(collector)
    try:
        with explaining_failures(store.job.source.name), naming(store.job.output.name, "write"):
            if step == "adapt":
                steps.adapt(store, pieces[0])
                return _Result()
            backend = open_backend(store.job.settings.device)
            if step == "measure":
                steps.measure(store, pieces[0], backend)
            else:
                steps.render_segment(store, pieces, backend, lambda frames: None)
    finally:
        log.removeHandler(collector)
    device = (logging.INFO, f"Device on {socket.gethostname()}: {backend.name}")
    return _Result((device, *collector.notes))


def _pickled(order: _TaskInput) -> bytes:
    try:
        return pickle.dumps(order)
    except (pickle.PicklingError, AttributeError) as error:
        raise HdrvidError(
            f"workers cannot import the operator's class ({error}); define it at the top level of a module"
        ) from error


def _submit(client: Client, store: JobStore, segments: list[range]) -> list[Any]:
    name = uuid.uuid4().hex
    order = _TaskInput(store, VERSION)
    # A task rather than scattered data, so that it outlives the worker that holds it.
    shared = client.submit(pickle.loads, _pickled(order), key=f"order-{name}")

    def task(step: str, pieces: range, *earlier: Any) -> Any:
        key = f"{step}-{pieces[0]}-{name}"
        urgency = ("render", "measure", "adapt").index(step) * len(store.pieces) - pieces[0]
        return client.submit(
            _work, shared, step, pieces, *earlier, key=key, retries=_RETRIES, priority=urgency
        )

    starting = {segment[0]: segment for segment in segments}
    last, in_order = max(starting, default=-1), bool(store.in_order_only)
    tasks: list[Any] = []
    ready: list[Any] = []
    for piece in store.pieces[: last + 1]:
        own = range(piece, piece + 1)
        if piece in starting:
            tasks.append(task("render", starting[piece], *ready))
        if in_order:
            ready = tasks[-1:]
        elif piece < last and not store.state(piece + 1).exists():
            tasks.append(task("measure", own))
            ready = [task("adapt", own, tasks[-1], *ready)]
        else:
            ready = []
    return tasks


def _results(
    client: Client, store: JobStore, segments: list[range], advance: Callable[[int], None]
) -> Iterator[_Result]:
    """Each task's result as it comes. A segment may take long, so frames are counted by their pieces."""
    left, counted_at = set(store.to_do()), time.monotonic()
    finished = as_completed(_submit(client, store, segments), loop=client.loop)
    while not finished.is_empty():
        if finished.has_ready():
            yield next(finished).result()
        else:
            time.sleep(_POLL_SECONDS)
        if finished.is_empty() or time.monotonic() > counted_at + _COUNT_SECONDS:
            done, counted_at = left.difference(store.to_do()), time.monotonic()
            left -= done
            advance(sum(map(store.length, done)))


def spread(client: Client, store: JobStore, segments: list[range], advance: Callable[[int], None]) -> None:
    """Make these pieces."""
    if names := store.in_order_only:
        log.warning(
            "%s remembers every pixel, so its pieces run one after another and are no faster", names[0]
        )
    elif store.key_interval and len(segments) < len(client.nthreads()):
        log.info(
            "Workers: only %d can render, as this video can be shared out only in parts of %d frames",
            len(segments),
            store.key_interval,
        )
    if not client.nthreads():
        log.warning("%s has no workers yet; waiting for one", client.scheduler.address)
    name, said = store.job.source.name, set()
    try:
        for result in _results(client, store, segments, advance):
            for note in (note for note in result.notes if note not in said):
                said.add(note)
                log.log(note[0], "%s", note[1])
    except _UnseenError as error:
        message, path = error.args
        raise HdrvidError(
            message if os.path.exists(path) else f"{path}: it was removed during the run"
        ) from error
    except ChangedError as error:
        if stamp_of(error.path) != error.stamp:
            raise
        raise HdrvidError(
            f"{error.path}: a worker cannot see this input, but another file; {_SHARE}"
        ) from error
    except KilledWorker as error:
        raise HdrvidError(
            f"{name}: workers keep dying on one piece of it, perhaps for want of memory"
        ) from error
    except (CommClosedError, CancelledError) as error:
        raise HdrvidError(f"{name}: the connection to the Dask scheduler was lost") from error
    except ImportError as error:
        raise HdrvidError(
            f"the cluster lacks a package ({error}); install hdrvid on the scheduler and each worker"
        ) from error
