"""A machine whose OpenCL is absent or broken still does the job."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from hdrvid.devices import cache
from hdrvid.devices.backend import NumpyBackend
from hdrvid.devices.choice import DeviceChooser
from hdrvid.devices.variants import AVX2, AVX512, PORTABLE, SCALAR
from hdrvid.stages.backends import CHOOSER
from hdrvid.stages.filters.pyramid import add_to
from hdrvid.stages.screen import gamma_terms
from helpers.making import scene
from helpers.needs import MESA_AS_GPU, need
from helpers.running import cli, finish, posix_only, read_picture, refusal, start, still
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
        device.driver.startswith("3.") and "Portable" in device.platform for device in CHOOSER.devices()
    ):
        pytest.skip("only PoCL 3 is known to call the linker")
    status, said = finish(start("map", "a.exr", "o.png", env={"PATH": "/nowhere"}))
    assert status == 0 and "Device: NumPy" in said and np.abs(read_picture("o.png") - picture).max() <= 1


@pytest.fixture
def no_cache(picture, here):
    """An environment in which no cache folder can be made."""
    (here / "tmp").mkdir()
    nowhere = str(here / "a.exr" / "no")
    names = ("HDRVID_CACHE_DIR", "POCL_CACHE_DIR", "XDG_CACHE_HOME", "HOME")
    return {**dict.fromkeys(names, nowhere), **dict.fromkeys(("TMPDIR", "TEMP"), str(here / "tmp"))}


def test_an_unwritable_cache_falls_back_to_a_private_one(no_cache, opencl):
    def built_kernels():
        status, said = finish(start("map", "a.exr", "o.png", "--operator", "linear", "-y", env=no_cache))
        assert status == 0 and "Device: OpenCL" in said and said.count("HDRVID_CACHE_DIR") == 1
        return {path: path.stat().st_mtime_ns for path in Path("tmp").glob("*/pro*")}

    first = built_kernels()
    assert first and built_kernels() == first
    assert os.name != "posix" or {path.parent.stat().st_mode & 0o777 for path in first} == {0o700}


@posix_only
@pytest.mark.parametrize("trap", ["open to all", "a link", "another user's"])
def test_a_cache_that_others_could_fill_is_not_used(no_cache, here, trap):
    # Built kernels are code, and anyone can make a folder in /tmp.
    user = os.getuid() + trap.startswith("another")
    planted = here / "tmp" / f"hdrvid-cache-{user}"
    if trap == "a link":
        (here / "elsewhere").mkdir(0o700)
        planted.symlink_to(here / "elsewhere")
    else:
        planted.mkdir()
        planted.chmod(0o777 if trap == "open to all" else 0o700)
    program = (
        f"import os; from hdrvid.devices import cache; os.getuid = lambda: {user}; cache.write('x', b'x')"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], env={**os.environ, **no_cache}, capture_output=True
    )
    assert done.returncode == 0 and b"for this run" in done.stderr
    assert os.listdir("tmp") == [planted.name] and not os.listdir(planted)


def test_a_user_with_no_home_gets_a_cache(here, monkeypatch):
    def homeless(name):
        raise RuntimeError("could not determine the home directory")

    monkeypatch.delenv("HDRVID_CACHE_DIR", raising=False)
    monkeypatch.setattr("tempfile.tempdir", str(here))
    for usual in (homeless, lambda name: Path("~nobody-at-all/.cache", name)):  # by platformdirs' version
        monkeypatch.setattr(cache, "user_cache_path", usual)
        assert [cache.folder.__wrapped__()] == list(here.iterdir())


PROCESSOR = {"name": "Processor", "kind": "CPU", "platform": "Portable Computing Language", "driver": "3"}
MESA = {"name": "llvmpipe (LLVM 15)", "kind": "CPU", "platform": "rusticl", "driver": "22"}
CARD = {"name": "Card", "kind": "GPU", "platform": "Vendor", "driver": "1"}
BROKEN_CARD = {**CARD, "name": "Broken"}


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """A function that plugs in these devices, and gives the name of the one that a new run chooses."""
    cache.prepare_drivers()
    from hdrvid.devices import probe

    faulty = []

    def run_probe(module, arguments):
        if not arguments:
            return {"problem": "", "said": probe.listed()}
        return {"problem": probe.main(list(arguments), answer) or ""}

    def answer(backend, kind):
        device = getattr(backend, "_device", backend)
        return np.array([9.0 * (device.name == "Broken" or getattr(device, "variant", None) in faulty)])

    def choose(*present, wanted="auto", fails_with=(), variant=False):
        faulty[:] = fails_with
        for module in ("probe", "opencl"):
            monkeypatch.setattr(f"hdrvid.devices.{module}.all_devices", lambda: present)
        return getattr(DeviceChooser("any", "any").open_backend(wanted), "variant" if variant else "name")

    def fake_backend(facts, variant, guard=None):
        backend = NumpyBackend()
        backend.name, backend.variant = facts["name"], variant
        return backend

    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    monkeypatch.setattr(cache, "prepare_drivers", lambda: None)
    monkeypatch.setattr("hdrvid.devices.probe_cache._run_probe", run_probe)
    for module in ("probe", "opencl"):
        monkeypatch.setattr(f"hdrvid.devices.{module}.describe", dict)
        monkeypatch.setattr(f"hdrvid.devices.{module}.OpenCLBackend", fake_backend)
    return choose


def test_a_gpu_comes_first_and_llvmpipe_last(machine):
    assert machine(MESA, PROCESSOR, CARD) == "Card"
    assert machine(MESA, PROCESSOR) == machine(MESA, PROCESSOR, wanted="cpu") == "Processor"
    assert machine(MESA) == MESA["name"]


@pytest.mark.parametrize(
    ("name", "kind"),
    [("Intel(R) FPGA Emulation Device", "accelerator"), ("Microsoft Basic Render Driver", "GPU")],
)
def test_an_emulator_comes_after_the_cpu(machine, name, kind):
    emulator = {**CARD, "name": name, "kind": kind}
    assert machine(emulator, PROCESSOR) == "Processor" and machine(emulator) == name


def test_a_gpu_that_fails_its_test_gets_one_line(machine, caplog):
    assert machine(PROCESSOR, BROKEN_CARD) == "Processor"
    (line,) = caplog.messages
    assert "Broken" in line and "wrong answer" in line


@pytest.mark.parametrize(("faulty", "chosen"), [((), AVX512), ((AVX512,), AVX2), ((AVX512, AVX2), PORTABLE)])
def test_a_device_gets_the_fastest_variant_that_gave_right_answers(
    machine, monkeypatch, caplog, faulty, chosen
):
    monkeypatch.setattr("hdrvid.devices.variants._may_have", lambda variant: variant != SCALAR)
    monkeypatch.delenv("HDRVID_KERNELS", raising=False)
    caplog.set_level("INFO")
    assert machine(PROCESSOR, fails_with=faulty, variant=True) == chosen
    assert machine(PROCESSOR, variant=True) == chosen
    assert [line.split()[0] for line in caplog.messages] == ["Compiling"]
    assert machine(CARD, variant=True) == SCALAR
    monkeypatch.setenv("HDRVID_KERNELS", "portable")
    assert machine(PROCESSOR, variant=True) == PORTABLE


def test_a_verdict_stays_with_its_device_when_the_list_changes(machine):
    assert machine(PROCESSOR) == "Processor"
    assert machine(BROKEN_CARD, PROCESSOR) == "Processor"
    assert machine(CARD, BROKEN_CARD, PROCESSOR) == "Card"
    assert machine(PROCESSOR, wanted="0") == "Processor"
    assert machine(PROCESSOR, MESA, wanted="llvmpipe") == MESA["name"]
    assert machine(BROKEN_CARD) == "NumPy"


@pytest.mark.parametrize("kind", ["gpu", "cpu"])
def test_mesa_beside_pocl(picture, opencl, kind):
    need(Path("/etc/OpenCL/vendors/rusticl.icd").exists(), "Mesa's rusticl is not installed")
    if any(device.kind != "CPU" for device in CHOOSER.devices()):
        pytest.skip("a real GPU comes before both")
    status, said = finish(start("map", "a.exr", "o.png", env={**MESA_AS_GPU, "RUSTICL_DEVICE_TYPE": kind}))
    assert status == 0 and "Device: OpenCL" in said and "Warning" not in said
    assert ("llvmpipe" in said) == (kind == "gpu") and np.abs(read_picture("o.png") - picture).max() <= 1


def test_the_probe_notices_a_wrong_answer(opencl, monkeypatch):
    from hdrvid.devices import probe
    from hdrvid.pipeline.self_test import answer

    device = next(device for device in CHOOSER.devices() if not CHOOSER.test_result(device)[0])
    arguments = [device.key, CHOOSER.test_result(device)[1].name, "codes", "0", "1"]
    assert probe.main(arguments, answer) is None
    monkeypatch.setattr("hdrvid.stages.screen.gamma_terms", lambda gamma: gamma_terms(1.8))
    assert probe.main(arguments, answer) == "it gave a wrong answer"


def test_a_failed_build_gives_the_compilers_reason(opencl, monkeypatch):
    from hdrvid.devices import probe
    from hdrvid.pipeline.self_test import answer

    device = next(device for device in CHOOSER.devices() if not CHOOSER.test_result(device)[0])
    monkeypatch.setattr("hdrvid.devices.programs.program_text", lambda *names: "#error no such luck")
    assert probe.main([device.key, "portable", "codes", "0", "1"], answer).endswith("no such luck")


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


def test_a_replayed_sequence_reads_each_of_its_new_inputs(opencl):
    def stages(term, total):
        return [opencl.run(add_to, term.shape, opencl.run(add_to, term.shape, term, term, 1.0), total, 5.0)]

    for first, second in ((1, 2), (3, 4), (5, 7)):
        images = (opencl.upload(np.full((1, 3, 20), value)) for value in (first, second))
        assert np.all(opencl.download(opencl.replayed("sum", stages, *images)[0]) == 10 * first + second)


def test_the_images_of_a_replayed_sequence_share_buffers(opencl):
    backend, shape = opencl.sibling(), (1, 600, 500)

    def stages(image):
        early = later = backend.run(add_to, shape, image, image, 1.0)  # which must outlast all the others
        for _ in range(10):
            later = backend.run(add_to, shape, later, later, 1.0)
        return [backend.run(add_to, shape, early, later, 1.0), image]

    for value in (1, 3):
        total, same = backend.replayed("doubled", stages, backend.upload(np.full(shape, value)))
        assert np.all(backend.download(total) == (2 + 2**11) * value) and np.all(
            backend.download(same) == value
        )
        del total
    assert backend.host_bytes < 3.5 * 4 * np.prod(shape)  # in place of twelve images


def test_observers_that_come_and_go_leave_no_generated_code_behind(opencl):
    """In a process of its own, since Dask's web server empties the cache of lines."""
    program = """
import gc, linecache, numpy, hdrvid
for count in (2, 3):
    for _ in range(count):
        hdrvid.Mapper(device="opencl").push(numpy.ones((54, 96, 3)), 0)
        gc.collect()
    print(sum(name.startswith("<generated") for name in linecache.cache))
"""
    earlier, later = map(int, subprocess.check_output([sys.executable, "-c", program]).split())
    assert 0 < earlier == later


@pytest.mark.parametrize(("gpu_files", "is_loaded"), [((), False), (("/dev/null",), True)])
def test_other_drivers_are_loaded_only_if_there_may_be_a_gpu(picture, opencl, gpu_files, is_loaded):
    need(Path("/etc/OpenCL/vendors/rusticl.icd").exists(), "Mesa's rusticl is not installed")
    if [device.driver for device in CHOOSER.devices()] != ["3.0-rc2"]:
        pytest.skip("the PoCL from PyPI is not the only device")
    before = f"""
        import atexit, sys
        from hdrvid.devices import drivers
        drivers._GPU_FILES = {gpu_files}
        atexit.register(lambda: print("Rusticl" in open("/proc/self/maps").read(), file=sys.stderr))
    """
    command = ("map", "a.exr", "o.png", "-q", "--device", "opencl")
    assert finish(start(*command, before=before)) == (0, f"{is_loaded}\n")
