"""Overlapping stages through short queues. An error in any stage is raised in the caller, once."""

import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import count, islice
from queue import SimpleQueue
from threading import Event, Thread
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
POOL_SIZE = min(CORES, 6)
"""The number of threads that read or write picture files. Each holds a frame, so it is bounded."""
_BATCH_PIXELS, _LONGEST_BATCH = 2_000_000, 8


def batch_length(width: int, height: int) -> int:
    """The number of frames of this size that go through each step together: one at 1080p, eight at 360p.

    Python takes a quarter less time for a step whose code is still in the processor's caches.
    """
    return min(max(_BATCH_PIXELS // (width * height), 1), _LONGEST_BATCH)


def longer_batch(batch: int, most: int) -> int:
    """A useful number of frames that is made of whole batches: one batch, or no more than `most` frames."""
    return max(min(most, _LONGEST_BATCH) // batch, 1) * batch


@contextmanager
def _pool(workers: int) -> Iterator[ThreadPoolExecutor]:
    pool = ThreadPoolExecutor(workers, "hdrvid")
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def map_prefetched(function: Callable[[T], R], items: Iterable[T], workers: int) -> Generator[R]:
    """`map`, with the next few results made on other threads."""
    pending: deque[Future[R]] = deque()
    with _pool(workers) as pool:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > workers + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def prefetched(
    items: Generator[T],
    stop: Event | None = None,
    batch: int = 1,
    check: Callable[[], object] = lambda: None,
) -> Generator[list[T]]:
    """The same items in lists of up to `batch`. The next is made meanwhile, on another thread.

    Waking a thread costs as much as a small item does. The first lists are shorter, so that a caller who
    wants only the start does not wait for more. An error comes after all the items before it. `check` is
    called once a list is made, and any error from that takes the list's place. `stop` is set when no more are
    wanted.

    Futures would cost the caller a tenth of a millisecond a list, so plain queues are used.
    """
    orders, results = SimpleQueue[int](), SimpleQueue[tuple[list[T], BaseException | None]]()

    def take(most: int) -> tuple[list[T], BaseException | None]:
        taken, failure = list[T](), None
        try:
            taken += islice(items, most)
        except BaseException as error:
            failure = error
        try:
            check()
        except BaseException as error:
            return [], error
        return taken, failure

    def work() -> None:
        while most := orders.get():
            results.put(take(most))

    thread = Thread(target=work, name="hdrvid", daemon=True)  # a caller may leave without closing this
    orders.put(1)
    try:
        thread.start()
        for number in count():
            orders.put(min(max(number, 1), batch))
            taken, failure = results.get()
            if taken:
                yield taken
            if failure:
                raise failure
            if not taken:
                return
    finally:
        orders.put(0)
        if stop:
            stop.set()
        if not sys.is_finalizing():
            if thread.is_alive():
                thread.join()
            items.close()


@contextmanager
def in_background(
    function: Callable[..., object], workers: int = 1, *, finishes: bool = False, batch: int = 1
) -> Iterator[Callable[..., None]]:
    """A stand-in for `function` that returns early. All its calls are done when the block ends.

    The calls are handed over `batch` at a time. If the block fails, those that have not begun are dropped,
    unless it `finishes` them.
    """
    pending: deque[Future[object]] = deque()
    calls: list[tuple[object, ...]] = []
    failed = False

    def call_unless_failed(given: list[tuple[object, ...]]) -> None:
        nonlocal failed
        try:
            for arguments in () if failed else given:
                function(*arguments)
        except BaseException:
            failed = True
            raise

    def hand_over() -> None:
        nonlocal calls
        given, calls = calls, []
        pending.append(pool.submit(call_unless_failed, given))

    def call(*arguments: object) -> None:
        calls.append(arguments)
        if len(calls) == batch:
            hand_over()
        if len(pending) > workers + 1:
            pending.popleft().result()

    with _pool(workers) as pool:
        try:
            yield call
        except BaseException:
            if finishes:
                hand_over()
                wait(pending)
            raise
        hand_over()
        for future in pending:
            future.result()
