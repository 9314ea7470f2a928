"""A machine whose OpenCL is absent or broken still does the job."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from making import scene
from running import cli, finish, read_picture, refusal, start, still

from hdrvid.compute import devices
from hdrvid.compute.encoding import gamma_terms
from sample_media.writers import write_exr

BROKEN_DRIVERS = {
    "absent": "raise ImportError('libOpenCL.so.1: cannot open shared object file')",
    "crashing": "import os; os.abort()",
}


@pytest.fixture
def picture(here):
    write_exr(Path("a.exr"), scene())
    return still(scene(), device="numpy")


@pytest.mark.parametrize("fault", BROKEN_DRIVERS)
def test_a_broken_driver_falls_back_with_one_line(picture, fault):
    Path("site/pyopencl").mkdir(parents=True)
    Path("site/pyopencl/__init__.py").write_text(BROKEN_DRIVERS[fault])
    env = {"PYTHONPATH": os.path.abspath("site"), "HDRVID_CACHE_DIR": "cache"}
    status, said = finish(start("map", "a.exr", "o.png", env=env))
    assert status == 0 and said.count("Warning: using NumPy") == 1 and "pocl-opencl-icd" in said
    assert np.abs(read_picture("o.png") - picture).max() <= 1
    status, said = finish(start("map", "a.exr", "p.png", "--device", "opencl", env=env))
    assert status == 1 and "cannot use OpenCL" in said and said.count("\n") == 1


def test_warm_caches_do_not_hide_a_lost_linker(picture, opencl):
    if not all(
        device.driver.startswith("3.") and "Portable" in device.platform for device in devices.devices()
    ):
        pytest.skip("only PoCL 3 is known to call the linker")
    status, said = finish(start("map", "a.exr", "o.png", env={"PATH": "/nowhere"}))
    assert status == 0 and "Device: NumPy" in said and np.abs(read_picture("o.png") - picture).max() <= 1


def test_an_unwritable_cache_stops_nothing(picture, opencl):
    env = {
        "HDRVID_CACHE_DIR": "a.exr/no",
        "POCL_CACHE_DIR": "a.exr/no",
        "XDG_CACHE_HOME": "a.exr/no",
        "HOME": "a.exr",
    }
    status, said = finish(start("map", "a.exr", "o.png", "--operator", "linear", env=env))
    assert status == 0 and "Device: OpenCL" in said


def test_a_gpu_is_preferred_and_a_wrong_answer_is_not_trusted(monkeypatch):
    present = [devices.Device(0, "Processor", "CPU", "", ""), devices.Device(1, "Card", "GPU", "", "")]
    monkeypatch.setattr(devices, "devices", lambda afresh: present)
    monkeypatch.setattr(devices, "problem", lambda device, afresh: "it gave a wrong answer")
    assert [cause.split()[0] for cause in devices._tried("auto")] == ["Card", "Processor"]


def test_the_probe_notices_a_wrong_answer(opencl, monkeypatch):
    from hdrvid.compute import probe

    index = next(str(device.index) for device in devices.devices() if not devices.problem(device))
    assert probe.main([index]) is None
    monkeypatch.setattr("hdrvid.compute.opencl.gamma_terms", lambda gamma, depth: gamma_terms(1.8, depth))
    assert probe.main([index]) == "it gave a wrong answer"


def test_choosing_by_index_and_name(picture, opencl):
    usable = next(
        device for device in json.loads(cli("list", "devices", "--json").stdout) if device["usable"]
    )
    for choice in (usable["index"], usable["name"][:9].upper()):
        assert usable["name"] in cli("map", "a.exr", "o.png", "-y", "--device", choice).stderr
    assert "list devices" in refusal("map", "a.exr", "p.png", "--device", "99", status=2)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [("--help", {"pyopencl", "av", "dask"}), ("map a.exr o.png", {"av", "dask", "matplotlib"})],
)
def test_heavy_libraries_load_only_when_needed(picture, arguments, unwanted):
    said = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hdrvid", *arguments.split()],
        capture_output=True,
        text=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in said.stderr.splitlines()}
    assert said.returncode == 0 and "click" in loaded and not loaded & unwanted
