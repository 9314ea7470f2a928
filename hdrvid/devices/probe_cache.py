"""Asking a child process which devices there are and whether each works, and remembering the answers."""

import functools
import hashlib
import json
import logging
import os
import platform
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hdrvid.devices import cache, variants
from hdrvid.devices.identity import GONE, Device
from hdrvid.resources import KERNELS

log = logging.getLogger("hdrvid")

Answer = dict[str, Any]
"""A probe's result. "problem" is empty if it succeeded, and "said" is then its output."""

_MOST_CHILDREN = 3
_TIMEOUT = 120
"""Seconds for a probe, which builds kernels."""
_RETRY_AFTER = 600
"""Seconds for which a failure is remembered. Its cause may be one that `_fingerprint` does not see."""
_DRIVER_VARIABLES = ("OCL", "POCL", "OPENCL", "CUDA", "HIP_", "ROCR_", "RUSTICL", "MESA", "GALLIUM", "LD_")


@functools.cache
def _stamps_of_kernels() -> list[tuple[str, int]]:
    return [(str(path), path.stat().st_mtime_ns) for path in sorted(KERNELS.rglob("*"))]


def _fingerprint() -> str:
    """A hash of everything that decides which devices there are and whether they work."""
    pyopencl = find_spec("pyopencl")
    home = Path(pyopencl.origin).parent if pyopencl and pyopencl.origin else Path()
    paths = [home, home / ".libs", Path("/etc/OpenCL/vendors"), Path(os.environ.get("OCL_ICD_VENDORS", home))]
    stamps = [
        (str(path), path.stat().st_mtime_ns) for path in paths if os.path.exists(path)
    ] + _stamps_of_kernels()
    variables = {name: value for name, value in os.environ.items() if name.startswith(_DRIVER_VARIABLES)}
    facts = (
        stamps,
        sorted(variables.items()),
        shutil.which("ld"),
        platform.node(),
        variants.may_patch_pocl(),
    )
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:24]


def _run_probe(module: str, arguments: tuple[str, ...]) -> Answer:
    search_path = os.pathsep.join(path for path in sys.path if path)
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", module, *arguments],
            env={**os.environ, "PYTHONPATH": search_path, "HDRVID_CACHE_DIR": str(cache.folder())},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT,
        )
    except (OSError, subprocess.TimeoutExpired):
        return {"problem": "its test did not finish"}
    if done.returncode == 0:
        return {"problem": "", "said": (done.stdout.splitlines() or [""])[-1]}
    return {
        "problem": (done.stderr.strip().splitlines() or [f"its test ended with status {done.returncode}"])[
            -1
        ][:200]
    }


def _remembered(subject: str, find_out: Callable[[], Answer], afresh: bool) -> Answer:
    cache.prepare_drivers()
    name = f"probe-{_fingerprint()}-{subject}.json"
    with suppress(ValueError, KeyError, TypeError):
        answer = json.loads(b"" if afresh else cache.read(name) or b"")
        failed = answer["problem"] or answer["said"] == "[]"
        if answer["problem"] != GONE and (not failed or 0 <= time.time() - answer["when"] < _RETRY_AFTER):
            return answer
    answer = {**find_out(), "when": time.time()}
    cache.write(name, json.dumps(answer).encode())
    return answer


def probe_devices(*, afresh: bool = False) -> Answer:
    """List the devices. The answer's "said" is the list as JSON."""
    return _remembered("list", lambda: _run_probe("hdrvid.devices.probe", ()), afresh)


def probe_device(device: Device, self_test: str, kind: str, *, afresh: bool = False) -> Answer:
    """Test a device with `self_test`, a module that calls `probe.main`.

    The answer's "said" is the fastest kernel variant that passes.
    """
    candidates = variants.candidates(device.kind)

    def find_out() -> Answer:
        if not afresh:
            log.info("Compiling kernels and testing %s; only the first run does that", device.name)
        count = min(os.cpu_count() or 1, _MOST_CHILDREN)
        for variant in candidates:
            shares = [(device.key, variant.name, kind, str(share), str(count)) for share in range(count)]
            with ThreadPoolExecutor(count) as pool:
                problem = max(
                    answer["problem"] for answer in pool.map(functools.partial(_run_probe, self_test), shares)
                )
            if problem in ("", GONE):
                break
            log.debug("%s, with %s kernels: %s", device.name, variant.name, problem)
        return {"problem": problem, "said": variant.name}

    return _remembered(f"{device.key}-{candidates[0].name}", find_out, afresh)
