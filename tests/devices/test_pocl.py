"""The PoCL from PyPI works on processors that are newer than its compiler."""

import os
import subprocess
import sys
from importlib.metadata import version
from importlib.util import find_spec
from types import SimpleNamespace

import pytest

from hdrvid.devices import probe_cache
from hdrvid.devices.variants import processor_features
from helpers.running import ROOT, cli

# The driver's record lasts as long as its process. A built-in gives wrong roots if it and its caller
# disagree about the registers.
ROOTS = """
import sys
import numpy as np, pyopencl as cl, pyopencl.array
from hdrvid.devices import opencl, pocl

devices = [device for device in opencl.all_devices() if pocl.processor_name(device) is not None]
assert devices, "PyPI's PoCL is not the build that hdrvid.devices.pocl knows"
pocl.processor_name(devices[0]).value = called = sys.argv[1].encode()
opencl.OpenCLBackend(devices[0])
queue = cl.CommandQueue(cl.Context(devices[:1]))
squares = cl.array.to_device(queue, np.arange(16, dtype=np.float32) ** 2)
cl.Program(queue.context, '''
    #if defined(__AVX512F__)
    kernel __attribute__((min_vector_width(512))) void roots(global float16 *v) { *v = sqrt(*v); }
    #elif defined(__AVX2__)
    kernel void roots(global float8 *v) { *v = sqrt(*v); }
    #endif
''').build().roots(queue, (1,), None, squares.data)
print(squares.get().tolist())
"""
TWO_PROCESSORS = """
import pyopencl as cl
from hdrvid.devices import opencl, pocl, programs
from hdrvid.devices import variants

device = next(device for device in opencl.all_devices() if pocl.processor_name(device))
programs.program_text = lambda *names: "kernel void idle() {}"
for name in (b"haswell", b"skylake-avx512", b"haswell"):
    pocl.processor_name(device).value = name
    programs.Programs(cl.Context([device]), device, variants.PORTABLE).kernel("", "idle", {}, ())
"""

pytestmark = pytest.mark.skipif(not find_spec("pocl_binary_distribution"), reason="PyPI has no PoCL here")


@pytest.mark.libraries
@pytest.mark.parametrize("called", ["generic", "znver3"], ids=["as a Zen 5", "as a Zen 3 or 4"])
def test_a_misnamed_processor_gets_all_its_lanes(opencl, called):
    if "avx2" not in processor_features():
        pytest.skip("the processor lacks AVX2")
    done = subprocess.run([sys.executable, "-c", ROOTS, called], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    lanes = 16 if "avx512f" in processor_features() else 8
    assert done.stdout.strip() == str([float(i if i < lanes else i * i) for i in range(16)])


def test_processors_that_the_driver_takes_for_alike_share_no_binaries(tmp_path):
    env = {**os.environ, "HDRVID_CACHE_DIR": str(tmp_path), "POCL_CACHE_DIR": str(tmp_path / "pocl")}
    subprocess.run([sys.executable, "-c", TWO_PROCESSORS], env=env, check=True)
    assert len(list(tmp_path.glob("program-*"))) == len(list(tmp_path.glob("pocl/*/*/program.bc"))) == 2


def test_no_other_driver_is_touched(opencl):
    from hdrvid.devices.pocl import processor_name

    debians = SimpleNamespace(
        version="OpenCL 3.0 PoCL 3.1+debian  Linux, None+Asserts, RELOC, SPIR, LLVM 15.0.6"
    )
    assert processor_name(SimpleNamespace(platform=debians)) is None


AS_A_ZEN_5 = """
import ctypes, logging
from hdrvid.devices import opencl, pocl
logging.basicConfig(level=logging.DEBUG)
device = next(device for device in opencl.all_devices() if device.platform.version == pocl._BUILD)
name = ctypes.c_char_p.from_address(device.int_ptr + pocl._NAME_AT)
name.value = called = b"generic"
opencl.OpenCLBackend(device)
print(name.value.decode())
"""


@pytest.mark.parametrize("switch", ["", "0"])
def test_the_patch_is_told_of_and_can_be_turned_off(opencl, switch):
    if "avx2" not in processor_features():
        pytest.skip("the processor lacks AVX2")
    env = {**os.environ, "HDRVID_PATCH_POCL": switch}
    done = subprocess.run(
        [sys.executable, "-c", AS_A_ZEN_5], env=env, capture_output=True, text=True, check=True
    )
    is_patched = done.stdout.strip() != "generic"
    assert is_patched == (not switch) == ("driver's memory (HDRVID_PATCH_POCL=0" in done.stderr)


def test_a_result_with_the_patch_is_not_trusted_without_it(monkeypatch):
    with_patch = probe_cache._fingerprint()
    monkeypatch.setenv("HDRVID_PATCH_POCL", "off")
    assert probe_cache._fingerprint() != with_patch
    monkeypatch.setenv("HDRVID_PATCH_POCL", "perhaps")
    assert "HDRVID_PATCH_POCL is 'perhaps'" in cli("list", "devices", status=2).stderr


def test_the_release_whose_layout_is_known_is_pinned():
    assert f"pocl-binary-distribution=={version('pocl-binary-distribution')};" in (
        ROOT / "pyproject.toml"
    ).read_text("utf-8")
