import subprocess
import sys
import threading
from contextlib import closing

import pytest

from hdrvid.media.threads import in_background, prefetched


def failing_after(count):
    yield from range(count)
    raise OSError("cut")


@pytest.mark.parametrize("count", [0, 1, 13, 24])
def test_items_in_batches_all_come_before_an_error(count):
    seen = []
    with pytest.raises(OSError, match="cut"):
        for batch in prefetched(failing_after(count), batch=8):
            assert 1 <= len(batch) <= (8 if seen else 1)
            seen += batch
    assert seen == list(range(count))


def test_items_that_fail_their_check_are_not_given():
    made, seen = [], []

    def check():
        if len(made) > 5:
            raise ValueError("changed")

    with pytest.raises(ValueError, match="changed"):
        for batch in prefetched((made.append(n) or n for n in failing_after(7)), batch=8, check=check):
            seen += batch
    assert seen == list(range(5))


def test_a_caller_that_stops_early_leaves_no_thread_and_no_open_generator():
    before, stop, items = threading.active_count(), threading.Event(), failing_after(99)
    with closing(prefetched(items, stop)) as batches:
        assert next(batches) == [0]
    assert stop.is_set() and items.gi_frame is None and threading.active_count() <= before


def test_a_program_that_never_closes_the_items_still_ends():
    program = "from hdrvid.media.threads import *; own = prefetched(n for n in range(99)); print(next(own))"
    assert subprocess.check_output([sys.executable, "-c", program], timeout=60).strip() == b"[0]"


@pytest.mark.parametrize("count", [0, 7, 8, 41])
def test_calls_in_batches_are_all_made_in_order(count):
    made = []
    with in_background(made.append, batch=8) as call:
        for number in range(count):
            call(number)
    assert made == list(range(count))


def test_a_block_that_fails_finishes_a_batch_that_is_not_full():
    made = []
    with pytest.raises(OSError, match="cut"), in_background(made.append, finishes=True, batch=8) as call:
        for number in failing_after(11):
            call(number)
    assert made == list(range(11))
