"""Asking the Linux scheduler to favour throughput over latency."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress


@contextmanager
def as_a_batch() -> Iterator[None]:
    """Run under SCHED_BATCH, in which a thread that wakes does not pre-empt the one that woke it.

    A frame has dozens of small kernels, and each wakes the device's threads. The priority stays the same, and
    new threads inherit the policy. A policy that the user has chosen is left alone.
    """
    with ExitStack() as stack:
        if sys.platform == "linux":
            with suppress(OSError):
                if os.sched_getscheduler(0) == os.SCHED_OTHER:
                    os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
                    stack.callback(os.sched_setscheduler, 0, os.SCHED_OTHER, os.sched_param(0))
        yield
