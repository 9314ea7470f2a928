"""Every kernel against its NumPy reference, on each device present, and under Oclgrind."""

import os
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import hdrvid
from hdrvid.devices.variants import VARIANTS
from hdrvid.operators import OPERATORS
from hdrvid.pipeline import kernel_check
from hdrvid.resources import KERNELS
from hdrvid.stages.backends import CHOOSER
from helpers import kernel_tour
from helpers.making import scene
from helpers.needs import MESA_AS_GPU, need

ALL_KERNELS = {
    name
    for path in KERNELS.rglob("*.cl")
    for name in re.findall(r"kernel void (\w+)", path.read_text("utf-8"))
}
USUAL_KERNELS = {"show_mollis", "sum_blocks", "scatter"}
IS_THOROUGH = bool(os.environ.get("HDRVID_TEST_ALL_FORMS"))
"""Whether every variant is taken through every kernel, which takes some minutes more."""


@cache
def backends(name):
    """The devices that have passed their self-test with this variant, or with a more demanding one."""
    from hdrvid.devices.opencl import OpenCLBackend, all_devices

    verdicts = {device: CHOOSER.test_result(device) for device in CHOOSER.devices()}
    return [
        OpenCLBackend(all_devices()[device.index], VARIANTS[name])
        for device, (problem, best) in verdicts.items()
        if not problem and (not VARIANTS[name].is_x86 or (best.is_x86 and best.width >= VARIANTS[name].width))
    ] or pytest.skip(f"no device here has {name}")


def is_used(backend, variant):
    """Whether it is the variant that the device gets. Building every kernel takes over a minute for each."""
    return IS_THOROUGH or any(
        CHOOSER.test_result(device)[1].name == variant
        for device in CHOOSER.devices()
        if device.name in backend.name
    )


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("size", kernel_check.SIZES)
def test_each_kernel_agrees_with_its_reference(opencl, variant, size):
    """A device's other variants get the usual job's kernels."""
    for backend in backends(variant):
        if is_used(backend, variant):
            assert kernel_tour.tour(backend, *size) == ALL_KERNELS
        elif not VARIANTS[variant].is_x86:
            pytest.skip("no device here gets this form, which Oclgrind has")
        else:
            assert kernel_tour.tour(backend, *size, brief=True) >= USUAL_KERNELS


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("operator", OPERATORS)
def test_whole_pictures_agree_by_day_and_by_night(opencl, monkeypatch, operator, variant):
    def pictures(backend):
        monkeypatch.setattr("hdrvid.api.mapper.open_backend", lambda _: backend)
        mapper = hdrvid.Mapper(operator=operator, fov=8)
        levels = {0: 1000, 1: 10, 2000: 0.003, 4000: 0.003, 4001: 10}
        return np.array([mapper.push(scene(level, 131, 75), time) for time, level in levels.items()], int)

    devices = [
        each
        for each in backends(variant)
        if is_used(each, variant) or (operator, variant) == ("mollis", "AVX2")
    ]
    if not devices:
        pytest.skip("no device here gets this form")
    expected = pictures(CHOOSER.open_backend("numpy"))
    for backend in devices:
        assert np.abs(pictures(backend) - expected).max() <= (1 if operator == "mollis" else 2)


@pytest.mark.parametrize("fov", [40, 360])
def test_local_agrees_where_a_row_has_several_spans(opencl, fov):
    frame = scene(0.3, 2103, 9) * np.random.default_rng(2).lognormal(0, 0.3, (9, 2103, 3))
    ours, theirs = (
        hdrvid.Mapper(operator="local", fov=fov, age=70, device=device).push(frame, 0, linear=True)
        for device in ("opencl", "numpy")
    )
    assert np.abs(ours - theirs).max() < 1e-3


@pytest.mark.parametrize("variant", ["scalar", "portable"])
def test_oclgrind_finds_no_bad_access_or_race(tmp_path, variant):
    need(shutil.which("oclgrind"), "oclgrind is not installed")
    command = ["oclgrind", "--data-races", sys.executable, kernel_tour.__file__, variant]
    brief = {"TOUR_BRIEFLY": "1"} if variant == "scalar" and not IS_THOROUGH else {}
    env = {**os.environ, "HDRVID_CACHE_DIR": str(tmp_path), **brief}
    done = subprocess.run(command, capture_output=True, text=True, env=env)
    assert (done.returncode, done.stderr[:3000]) == (0, "")
    name, *kernels = done.stdout.splitlines()
    assert "Oclgrind" in name and set(kernels) >= (USUAL_KERNELS if brief else ALL_KERNELS)


def test_a_second_compiler_as_a_gpu_agrees_too():
    need(Path("/etc/OpenCL/vendors/rusticl.icd").exists(), "Mesa's rusticl is not installed")
    command = [sys.executable, kernel_tour.__file__, "scalar", "rusticl"]
    done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, **MESA_AS_GPU})
    assert done.returncode == 0, done.stderr[-3000:]
    name, *kernels = done.stdout.splitlines()
    assert "llvmpipe" in name and set(kernels) == ALL_KERNELS


@pytest.mark.parametrize("width", [1, 8])
def test_every_program_is_strict_opencl_c_1_2(width):
    """Drivers differ in which extensions of the language they forgive, such as variadic macros."""
    from hdrvid.devices.programs import program_text

    need(shutil.which("clang"), "clang is not installed")
    programs = {(each.stage.source, *each.macros.items()) for each in kernel_check.examples([(19, 5)])}
    assert {source for source, *_ in programs} == {
        path.relative_to(KERNELS).as_posix() for path in KERNELS.rglob("*.cl")
    }
    strict = [
        "clang",
        "-x",
        "cl",
        "-cl-std=CL1.2",
        "-target",
        "spir64",
        "-pedantic-errors",
        "-fsyntax-only",
        "-",
    ]
    for source, *macros in sorted(programs):
        options = [f"-D{macro}={value}" for macro, value in (("WIDTH", width), *macros)]
        done = subprocess.run([*strict, *options], input=program_text(source), capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, ""), (source, macros)
    variadic = subprocess.run(strict, input="#define F(...) __VA_ARGS__\nconstant int a = F(1);", text=True)
    assert variadic.returncode


def test_no_kernel_reads_memory_as_another_type():
    # A buffer may be read as vectors of its own values, and anything as bytes.
    allowed = {"global vfloat", "global vcode", "global uchar", "const volatile indices", "const space loose"}
    allowed |= {"global float4", "const volatile lanes"}
    casts = {
        (path.name, cast)
        for path in KERNELS.rglob("*.*")
        for cast in re.findall(r"\(([\w ]+) \*\)", path.read_text("utf-8"))
    }
    assert len(casts) > 3 and not {(name, cast) for name, cast in casts if cast not in allowed}


def test_no_kernel_has_a_built_in_that_is_a_call_on_amd():
    # The results are the same, so on an Intel processor nothing else would tell.
    calls = {
        (path.name, name)
        for path in KERNELS.rglob("*.*")
        for name in re.findall(r"\b(min|max|clamp|vload\d+|vstore8)\(", path.read_text("utf-8"))
    }
    assert calls == {("common.h", "vload2")}  # the portable form of LOAD_TWO
