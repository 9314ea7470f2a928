"""Overlapping stages through short queues. An error in any stage is raised in the caller, once."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from itertools import count, islice, takewhile
from threading import Event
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
def _pool(workers: int, stop: Event | None = None) -> Iterator[ThreadPoolExecutor]:
    pool = ThreadPoolExecutor(workers, "hdrvid")
    try:
        yield pool
    finally:
        if stop:
            stop.set()
        pool.shutdown(cancel_futures=True)


def map_prefetched(
    function: Callable[[T], R], items: Iterable[T], workers: int, stop: Event | None = None
) -> Generator[R]:
    """`map`, with the next few results made on other threads. `stop` is set when no more are wanted."""
    pending: deque[Future[R]] = deque()
    with _pool(workers, stop) as pool:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > workers + (workers > 1):  # several finish out of order
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def prefetched(items: Generator[T], stop: Event | None = None, batch: int = 1) -> Generator[list[T]]:
    """The same items in lists of up to `batch`, made a little earlier on another thread.

    Waking a thread costs as much as a small item does. The first lists are shorter, so that a caller who
    wants only the start does not wait for more. An error comes after all the items before it.
    """
    failure: Exception | None = None

    def take(most: int) -> list[T]:
        nonlocal failure
        taken = list[T]()
        try:
            taken += islice(items, most)
        except Exception as error:
            failure = error
        return taken

    lengths = (min(max(number - 1, 1), batch) for number in count())
    with closing(items), closing(map_prefetched(take, lengths, 1, stop)) as results:
        yield from takewhile(bool, results)
    if failure:
        raise failure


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
