import os
import sys

import pytest

from helpers.making import flat, radiance
from helpers.running import cli

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the policy")


@pytest.fixture
def policies(here, monkeypatch):
    """Those under which inputs were opened."""
    from hdrvid.jobs import execution

    if os.sched_getscheduler(0) != os.SCHED_BATCH:
        pytest.skip("the tests were given a policy of their own")
    os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    radiance("a.hdr", flat(1))
    seen, opened = [], execution.open_source
    monkeypatch.setattr(
        execution, "open_source", lambda *a: seen.append(os.sched_getscheduler(0)) or opened(*a)
    )
    return seen


def test_a_job_runs_as_a_batch_and_the_policy_is_put_back(policies):
    cli("map", "a.hdr", "o.png", "--device", "numpy")
    cli("assess", "a.hdr", "--device", "numpy")
    assert policies == [os.SCHED_BATCH] * 2 and os.sched_getscheduler(0) == os.SCHED_OTHER


def test_a_sandbox_may_refuse_that(policies, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    cli("map", "a.hdr", "o.png", "--device", "numpy")
    assert policies == [os.SCHED_OTHER]
