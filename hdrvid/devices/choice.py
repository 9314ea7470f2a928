"""Choosing a device. None is trusted until it has given a right answer in a child process."""

import json
import logging
import threading
from contextlib import suppress
from importlib import import_module

from hdrvid.devices.backend import Backend, NumpyBackend, Stage
from hdrvid.devices.drivers import only_useful_drivers
from hdrvid.devices.guard import Guard
from hdrvid.devices.identity import GONE, Device, identify
from hdrvid.devices.probe_cache import probe_device, probe_devices
from hdrvid.devices.variants import VARIANTS, KernelVariant
from hdrvid.errors import HdrvidError, UsageError

log = logging.getLogger("hdrvid")

_REMEDY = "install your GPU's OpenCL driver, or PoCL and a linker (on Debian: pocl-opencl-icd and binutils)"


_Choice = tuple[Backend | None, list[str]]
"""The best device that works, and why each better one does not."""


class _OutOfDateError(Exception):
    """The remembered list of devices is not today's."""


def _candidates(wanted: str, present: list[Device]) -> list[Device]:
    """The devices that match `wanted`, fastest first."""
    if wanted.isdecimal():
        present = [device for device in present if device.index == int(wanted)]
    elif wanted not in ("auto", "opencl"):
        present = [d for d in present if wanted in f"{d.name} {d.kind} {d.platform}".lower()]
    return sorted(present, key=lambda device: device.rank)


class DeviceChooser:
    """This machine's devices, as judged by two modules that are loaded only if there is no result yet.

    A child process runs `self_test`. `kernel_check` has `find_fault`, a `FaultFinder`.
    """

    def __init__(self, self_test: str, kernel_check: str) -> None:
        self._self_test, self._kernel_check = self_test, kernel_check
        self._chosen: dict[str, _Choice] = {}
        self._per_thread = threading.local()

    def devices(self, *, afresh: bool = False) -> list[Device]:
        return identify(json.loads(probe_devices(afresh=afresh).get("said", "[]")))

    def test_result(
        self, device: Device, kind: str = "", *, afresh: bool = False
    ) -> tuple[str, KernelVariant]:
        """Why a device cannot be used, or an empty text if it can, and the variant of its kernels."""
        answer = probe_device(device, self._self_test, kind, afresh=afresh)
        return answer["problem"], VARIANTS[answer["said"]]

    def _find_fault(self, backend: Backend, stage: Stage, macros: dict[str, int]) -> str:
        return import_module(self._kernel_check).find_fault(backend, stage, macros)

    def _first_that_works(self, wanted: str, kind: str, *, afresh: bool) -> _Choice:
        present, causes = self.devices(afresh=afresh), list[str]()
        candidates = _candidates(wanted, present)
        if not candidates and wanted not in ("auto", "opencl"):
            raise UsageError(f"there is no device '{wanted}'; 'hdrvid list devices' shows those there are")
        for device in candidates:
            cause, variant = self.test_result(device, kind)
            if not cause:
                from hdrvid.devices.opencl import OpenCLBackend, all_devices, describe

                with only_useful_drivers(present):
                    real = all_devices()
                now = identify(map(describe, real))
                if device in now and (afresh or now == present):
                    guard = Guard(self._find_fault, falls_back=wanted != "opencl")
                    return OpenCLBackend(real[device.index], variant, guard), causes
                cause = GONE
            if cause == GONE and not afresh:
                raise _OutOfDateError
            causes.append(f"{device.name} failed its test: {cause}")
        return None, causes or [probe_devices()["problem"] or "there is no OpenCL device"]

    def _choose(self, wanted: str, kind: str = "") -> _Choice:
        if wanted not in self._chosen:
            try:
                self._chosen[wanted] = self._first_that_works(wanted, kind, afresh=False)
            except (UsageError, _OutOfDateError):
                self._chosen[wanted] = self._first_that_works(wanted, kind, afresh=True)
        return self._chosen[wanted]

    def open_backend(self, wanted: str = "auto", kind: str = "") -> Backend:
        """A back end for one job. Only "auto" falls back to NumPy. `kind` is passed on to any self-test."""
        wanted = wanted.strip().lower()
        if wanted == "numpy":
            return NumpyBackend()
        backend, causes = self._choose(wanted, kind)
        if backend:
            for cause in causes:
                log.warning("%s; using the next device (a newer driver may mend it)", cause)
            return backend.sibling()
        if wanted != "auto":
            raise HdrvidError(f"cannot use OpenCL: {'; '.join(causes)}; {_REMEDY}, or give --device numpy")
        log.warning(
            "using NumPy, which is much slower, as %s; for the fast path, %s", "; ".join(causes), _REMEDY
        )
        return NumpyBackend()

    def backend_if_any(self, wanted: str) -> Backend:
        """This thread's back end for a side task, or NumPy if there is none. Only `open_backend` warns."""
        backends, wanted = vars(self._per_thread), wanted.strip().lower()
        if wanted != "numpy" and wanted not in backends:
            with suppress(UsageError):
                backends[wanted] = (self._choose(wanted)[0] or NumpyBackend()).sibling()
        return backends.get(wanted) or NumpyBackend()
