import os
import shutil
import sys
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from hdrvid import HdrvidError
from hdrvid.cli.scheduling import as_a_batch
from hdrvid.stages.backends import open_backend
from helpers.needs import need
from helpers.running import CHILDREN

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=80,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _scheduled_as_the_command_is():
    """That saves a tenth of the time, since most tests run many small kernels."""
    with as_a_batch():
        yield


@pytest.fixture(scope="session")
def opencl():
    try:
        return open_backend("opencl")
    except HdrvidError as error:
        need(False, str(error))


@pytest.fixture
def backend():
    return open_backend()


@pytest.fixture(scope="session")
def media():
    folder = os.environ.get("HDRVID_TEST_MEDIA")
    if not folder:
        pytest.skip("HDRVID_TEST_MEDIA does not name the folder of public test media")
    need(Path(folder, "SOURCES.tsv").is_file(), f"HDRVID_TEST_MEDIA names {folder}, which lacks the media")
    return Path(folder).resolve()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    from helpers.clusters import Cluster

    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
        yield cluster


@pytest.fixture(autouse=True)
def _no_child_outlives_its_test():
    yield
    while CHILDREN:
        child = CHILDREN.pop()
        child.kill()
        child.wait()


@pytest.fixture(autouse=sys.platform == "linux")
def _no_scheduling_policy_outlives_its_test():
    """SVT-AV1 makes the thread that opens it a real-time one, if it may."""
    policy, priority = os.sched_getscheduler(0), os.sched_getparam(0)
    yield
    if os.sched_getscheduler(0) != policy:
        os.sched_setscheduler(0, policy, priority)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium, without a window."""
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser")
    need(path, "Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser, here):
    """Nothing on it may fail, or be fetched from elsewhere."""
    page, faults = browser.new_page(permissions=["clipboard-read", "clipboard-write"]), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request.url)
    )
    yield page
    page.close()
    assert not faults
