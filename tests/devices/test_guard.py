"""A kernel that a device gets wrong is found before its first use, and is not used."""

import json
import subprocess
import sys
from itertools import product

import numpy as np
import pytest

import hdrvid
from hdrvid.devices import cache, programs
from hdrvid.devices.choice import DeviceChooser
from hdrvid.operators.footage import show_rolled_off
from hdrvid.pipeline import kernel_check
from hdrvid.stages.reduce import sum_blocks
from helpers.making import scene
from helpers.running import cli

FAULTS = {
    "gaussian": ("stages/filters/pyramid.cl", "weights[abs(t)] * pick(", "1.3f * weights[abs(t)] * pick("),
    "show_krawczyk": (
        "operators/krawczyk.cl",
        "result[s.i]));",
        "s.x + WIDTH < s.width ? result[s.i] : 0.0f));",
    ),
    "filter_down": ("stages/filters/resample.cl", "x, y, sum);", "x, y, 0.9f * sum);"),  # which is replayed
}


@pytest.fixture
def miscompile(opencl, monkeypatch):
    """A function that makes the driver get a kernel wrong, and starts a new run. It gives the checks made."""
    right, find_fault, checked = programs.program_text, kernel_check.find_fault, []

    def counted(backend, stage, macros):
        checked.append(stage.reference.__name__)
        return find_fault(backend, stage, macros)

    def start(kernel):
        file, old, new = FAULTS[kernel]
        assert old in right(file)
        monkeypatch.setattr(
            programs, "program_text", lambda own: right(own).replace(old, new if own == file else old)
        )
        chooser = DeviceChooser("hdrvid.pipeline.self_test", "hdrvid.pipeline.kernel_check")
        for module in ("api.mapper", "jobs.device_check"):
            monkeypatch.setattr(f"hdrvid.{module}.open_backend", chooser.open_backend)
        checked.clear()
        return checked

    # What is remembered of the kernels lasts for this test alone.
    read, write, remembered = cache.read, cache.write, {}
    monkeypatch.setattr(cache, "read", lambda name: remembered.get(name) if "kernel-" in name else read(name))
    monkeypatch.setattr(
        cache,
        "write",
        lambda name, data: (remembered.__setitem__ if "kernel-" in name else write)(name, data),
    )
    monkeypatch.setattr(cache, "remove", lambda pattern: remembered.clear())
    monkeypatch.setattr(kernel_check, "find_fault", counted)
    return start


def pictures(device):
    mapper = hdrvid.Mapper(operator="krawczyk", fov=8, device=device)
    return np.array(
        [mapper.push(scene(level, 131, 75), time) for time, level in enumerate((100, 3, 50))], int
    )


@pytest.mark.parametrize("kernel", FAULTS)
def test_numpy_stands_in_for_a_faulty_kernel_and_that_is_remembered(miscompile, caplog, kernel):
    expected = pictures("numpy")
    for is_first_run in (True, False):
        checked = miscompile(kernel)
        caplog.clear()
        assert np.abs(pictures("auto") - expected).max() <= 2
        assert (kernel in checked) if is_first_run else not checked
        (warning,) = (record.message for record in caplog.records if record.levelname == "WARNING")
        assert f"gets the kernel {kernel} wrong" in warning


def test_device_opencl_fails_rather_than_fall_back(miscompile):
    miscompile("gaussian")
    with pytest.raises(hdrvid.HdrvidError, match=r"gaussian wrong.*--device auto"):
        pictures("opencl")


def test_the_command_names_a_faulty_kernel(miscompile):
    miscompile("gaussian")
    said = cli("check", status=1).stdout
    assert said.count("Fault") == 1 and "Fault    gaussian: " in said and "Speed" not in said


def test_the_command_checks_all_kernels_and_times_the_device(opencl, monkeypatch):
    monkeypatch.setattr(cache, "remove", lambda pattern: None)  # other tests are using the cache
    result = json.loads(cli("check", "--json").stdout)
    assert result["kernels"] == len({example.name for example in kernel_check.examples()})
    assert result["device"] == opencl.name and not result["faults"] and result["milliseconds_a_frame"] > 0


def every_stored_light():
    yield from ({"LAYOUT": layout, "STORED_BITS": bits} for layout, bits in ((1, 16), (1, 32), (2, 8)))
    curves = [{"SQUARINGS": n, "IS_HLG": int(n == 2)} for n in range(4)]
    curves.append({"SQUARINGS": 5, "IS_HLG": 0, "TABULATED": 4096})
    for bits, curve, (rows, columns, is_ycbcr) in product(
        (8, 16), curves, ((0, 0, 0), (1, 0, 0), (0, 1, 1), (1, 1, 1), (1, 2, 1), (1, 2, 0))
    ):
        chroma = {"CHROMA_ROWS": rows, "CHROMA_COLUMNS": columns, "IS_YCBCR": is_ycbcr}
        yield {"LAYOUT": 3, "STORED_BITS": bits, **curve, **chroma}


def test_any_macros_that_a_run_may_have_get_launches_with_just_those():
    screen = {"CODING": 2, "DEPTH": 10, "HALF_ROWS": 0, "IS_PQ": 1}
    for light in every_stored_light():
        wanted = [(show_rolled_off, light | screen), (sum_blocks, light | {"MENDS": 1})]
        if light.get("CHROMA_ROWS") and light["CHROMA_COLUMNS"]:
            wanted.append((sum_blocks, light | {"BY_FOURS": 1}))
        for stage, macros in wanted:
            launches = list(kernel_check.examples_for(stage, macros))
            assert len(launches) >= 3 and all(each.macros == macros for each in launches), macros


def test_a_compilers_chatter_is_not_printed(opencl):
    program = """
import pyopencl
from hdrvid.devices import programs
pyopencl.compiler_output("ptxas info: 0 bytes gmem")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("name", ["finest_level", "combine", "show_linear"])
def test_a_sound_device_is_not_blamed_on_video(opencl, name):
    """With no slack, so that there is room for a device that rounds worse."""
    stage = next(each.stage for each in kernel_check.examples() if each.name == name)
    macros = {"LAYOUT": 3, "STORED_BITS": 16, "CHROMA_ROWS": 1, "CHROMA_COLUMNS": 1, "IS_YCBCR": 1}
    macros |= {"IS_HLG": 0, "SQUARINGS": 3}
    macros |= {"CODING": 0, "DEPTH": 8, "HALF_ROWS": 1} if name == "show_linear" else {}
    assert not kernel_check.first_fault(opencl.unguarded(), kernel_check.examples_for(stage, macros), slack=1)
