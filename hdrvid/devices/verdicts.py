"""Asking a child process which devices there are and whether each works, and remembering the answers."""

import hashlib
import json
import os
import platform
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hdrvid.devices import cache
from hdrvid.devices.identity import GONE
from hdrvid.resources import KERNELS

_PATIENCE = 120
"""Seconds for a probe, which builds kernels."""
_RETRY_AFTER = 600
"""Seconds for which a failure is remembered. Its cause may be one that `_fingerprint` does not see."""
_DRIVER_VARIABLES = ("OCL", "POCL", "OPENCL", "CUDA", "HIP_", "ROCR_", "RUSTICL", "MESA", "GALLIUM", "LD_")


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


def _run_probe(trial: str, arguments: tuple[str, ...]) -> dict[str, Any]:
    search_path = os.pathsep.join(path for path in sys.path if path)
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", trial, *arguments],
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


def ask(trial: str, *arguments: str, afresh: bool = False) -> dict[str, Any]:
    """The answer of the module `trial`, which calls `probe.main`. A remembered one may serve."""
    cache.prepare_drivers()
    name = f"probe-{_fingerprint()}-{''.join(arguments) or 'list'}.json"
    with suppress(ValueError, KeyError, TypeError):
        answer = json.loads(b"" if afresh else cache.read(name) or b"")
        failed = answer["problem"] or answer["said"] == "[]"
        if answer["problem"] != GONE and (not failed or 0 <= time.time() - answer["when"] < _RETRY_AFTER):
            return answer
    answer = {**_run_probe(trial, arguments), "when": time.time()}
    cache.write(name, json.dumps(answer).encode())
    return answer
