"""Choosing a device. None is trusted until it has given a right answer in a child process."""

import hashlib
import json
import logging
import os
import platform
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache as memoised
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hdrvid.devices import cache
from hdrvid.devices.backend import Backend, NumpyBackend
from hdrvid.devices.identity import GONE, Device, identify
from hdrvid.errors import HdrvidError, UsageError
from hdrvid.resources import KERNELS

log = logging.getLogger("hdrvid")
_per_thread = threading.local()

_PATIENCE = 120
"""Seconds for a probe, which builds kernels."""
_RETRY_AFTER = 600
"""Seconds for which a failure is remembered. Its cause may be one that `_fingerprint` does not see."""
_DRIVER_VARIABLES = ("OCL", "POCL", "OPENCL", "CUDA", "HIP_", "ROCR_", "RUSTICL", "MESA", "GALLIUM", "LD_")
_REMEDY = "install your GPU's OpenCL driver, or PoCL and a linker (on Debian: pocl-opencl-icd and binutils)"


def _fingerprint() -> str:
    """Of all that decides which devices there are and whether they work."""
    pyopencl = find_spec("pyopencl")
    home = Path(pyopencl.origin).parent if pyopencl and pyopencl.origin else Path()
    paths = [home, home / ".libs", Path("/etc/OpenCL/vendors"), Path(os.environ.get("OCL_ICD_VENDORS", home))]
    stamps = [
        (str(path), path.stat().st_mtime_ns)
        for path in (*paths, *sorted(KERNELS.rglob("*")))
        if os.path.exists(path)
    ]
    variables = {name: value for name, value in os.environ.items() if name.startswith(_DRIVER_VARIABLES)}
    facts = (stamps, sorted(variables.items()), shutil.which("ld"), platform.node())
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:24]


def _run_probe(arguments: tuple[str, ...]) -> dict[str, Any]:
    search_path = os.pathsep.join(path for path in sys.path if path)
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "hdrvid.devices.probe", *arguments],
            env={**os.environ, "PYTHONPATH": search_path, "HDRVID_CACHE_DIR": str(cache.folder())},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE,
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


def _ask(*arguments: str, afresh: bool = False) -> dict[str, Any]:
    """The probe's answer, remembered if there is one."""
    cache.prepare_drivers()
    name = f"probe-{_fingerprint()}-{''.join(arguments) or 'list'}.json"
    with suppress(ValueError, KeyError, TypeError):
        answer = json.loads(b"" if afresh else cache.read(name) or b"")
        failed = answer["problem"] or answer["said"] == "[]"
        if answer["problem"] != GONE and (not failed or 0 <= time.time() - answer["when"] < _RETRY_AFTER):
            return answer
    answer = {**_run_probe(arguments), "when": time.time()}
    cache.write(name, json.dumps(answer).encode())
    return answer


def devices(*, afresh: bool = False) -> list[Device]:
    return identify(json.loads(_ask(afresh=afresh).get("said", "[]")))


def problem(device: Device, *, afresh: bool = False) -> str:
    """Why a device cannot be used; empty if it can."""
    return _ask(device.key, afresh=afresh)["problem"]


def _candidates(wanted: str, present: list[Device]) -> list[Device]:
    """The devices that fit, best first."""
    if wanted.isdecimal():
        present = [device for device in present if device.index == int(wanted)]
    elif wanted not in ("auto", "opencl"):
        present = [d for d in present if wanted in f"{d.name} {d.kind} {d.platform}".lower()]
    return sorted(present, key=lambda device: device.rank)


class _OutOfDateError(Exception):
    """The remembered list of devices is not today's."""


def _first_that_works(wanted: str, *, afresh: bool) -> tuple[Backend | None, list[str]]:
    present, causes = devices(afresh=afresh), list[str]()
    candidates = _candidates(wanted, present)
    if not candidates and wanted not in ("auto", "opencl"):
        raise UsageError(f"there is no device '{wanted}'; 'hdrvid list devices' shows those there are")
    for device in candidates:
        if not (cause := problem(device)):
            from hdrvid.devices.opencl import OpenCLBackend, all_devices, describe

            real = all_devices()
            now = identify(map(describe, real))
            if device in now and (afresh or now == present):
                return OpenCLBackend(real[device.index]), causes
            cause = GONE
        if cause == GONE and not afresh:
            raise _OutOfDateError
        causes.append(f"{device.name} failed its test: {cause}")
    return None, causes or [_ask()["problem"] or "there is no OpenCL device"]


@memoised
def _choose(wanted: str) -> tuple[Backend | None, list[str]]:
    """The best device that works, and why each better one does not."""
    with suppress(UsageError, _OutOfDateError):
        return _first_that_works(wanted, afresh=False)
    return _first_that_works(wanted, afresh=True)


def open_backend(wanted: str = "auto") -> Backend:
    """A back end for one job. Only "auto" falls back to NumPy."""
    wanted = wanted.strip().lower()
    if wanted == "numpy":
        return NumpyBackend()
    backend, causes = _choose(wanted)
    if backend:
        for cause in causes:
            log.warning("%s; using the next device (a newer driver may mend it)", cause)
        return backend.sibling()
    if wanted != "auto":
        raise HdrvidError(f"cannot use OpenCL: {'; '.join(causes)}; {_REMEDY}, or give --device numpy")
    log.warning("using NumPy, which is much slower, as %s; for the fast path, %s", "; ".join(causes), _REMEDY)
    return NumpyBackend()


def backend_if_any(wanted: str) -> Backend:
    """This thread's back end for a side task, or else NumPy. It is for `open_backend` to complain."""
    backends, wanted = vars(_per_thread), wanted.strip().lower()
    if wanted != "numpy" and wanted not in backends:
        with suppress(UsageError):
            backends[wanted] = (_choose(wanted)[0] or NumpyBackend()).sibling()
    return backends.get(wanted) or NumpyBackend()


@contextmanager
def explaining_failures(name: str) -> Iterator[None]:
    """Report a device that fails in the middle of a job, most often for want of memory."""
    try:
        yield
    except MemoryError as error:
        raise HdrvidError(f"{name}: there is not enough memory for it; try a smaller --size") from error
    except Exception as error:
        if not type(error).__module__.startswith("pyopencl"):
            raise
        cause = str(error).splitlines()[0]
        raise HdrvidError(
            f"{name}: the OpenCL device failed: {cause}; try a smaller --size or another --device"
        ) from error
