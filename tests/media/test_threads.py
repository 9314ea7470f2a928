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
