"""Overlapping stages through short queues. An error in any stage is raised in the caller, once."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from itertools import repeat, takewhile
from threading import Event
from typing import Any, TypeVar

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
            if len(pending) > workers + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def prefetched(items: Generator[T], stop: Event | None = None) -> Generator[T]:
    """The same items, made a little earlier on another thread."""
    end: Any = object()
    with (
        closing(items),
        closing(map_prefetched(lambda _: next(items, end), repeat(None), 1, stop)) as results,
    ):
        yield from takewhile(lambda item: item is not end, results)


@contextmanager
def in_background(
    function: Callable[..., object], workers: int = 1, *, finishes: bool = False, batch: int = 1
) -> Iterator[Callable[..., None]]:
    """A stand-in for `function` that returns early. All its calls are done when the block ends.

    If the block fails, those that have not begun are dropped, unless it `finishes` them.
    """
    pending: deque[Future[object]] = deque()
    failed = False

    def call_unless_failed(*arguments: object) -> None:
        nonlocal failed
        try:
            if not failed:
                function(*arguments)
        except BaseException:
            failed = True
            raise

    def call(*arguments: object) -> None:
        pending.append(pool.submit(call_unless_failed, *arguments))
        if len(pending) > workers + batch:
            pending.popleft().result()

    with _pool(workers) as pool:
        try:
            yield call
        finally:
            wait(pending if finishes else ())
        for future in pending:
            future.result()
