"""Building the kernels in `cl/`, and keeping the results for later runs."""

import hashlib
import logging
import re
import threading
import warnings
import weakref
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyopencl as cl

from hdrvid.devices import cache
from hdrvid.devices.pocl import processor_name
from hdrvid.devices.variants import KernelVariant
from hdrvid.resources import KERNELS

log = logging.getLogger("hdrvid")

# NVIDIA's compiler leaves a log for every kernel. A filter of the moment would not be safe among threads.
warnings.filterwarnings("ignore", category=cl.CompilerWarning)

SCALARS: dict[type, Any] = {int: np.int32, float: np.float32}
_INCLUDE = re.compile(r'^#include "(.+)"$')


def program_text(source: str) -> str:
    """`common.h` and a file of kernels as one text, with each header in the place of its first `#include`.

    Drivers differ in what they make of a path with spaces, and the cache must see every line anyway.
    """
    seen = set()

    def whole(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        lines = [
            f'{whole(match[1])}\n#line {number + 1} "{name}"' if (match := _INCLUDE.match(line)) else line
            for number, line in enumerate((KERNELS / name).read_text("utf-8").splitlines(), 1)
        ]
        return "\n".join([f'#line 1 "{name}"', *lines, ""])

    return "".join(map(whole, ("common.h", source)))


class Programs:
    """The kernels of one context, each built when it is first asked for."""

    def __init__(self, context: cl.Context, device: cl.Device, variant: KernelVariant) -> None:
        self._context, self._device, self._variant = context, device, variant
        self._programs: dict[str, cl.Program] = {}
        self._identities: dict[tuple, str] = {}
        self._kernels: dict[tuple, cl.Kernel] = {}
        self._spare: dict[tuple[str, str], list[cl.Kernel]] = {}
        self._has_built = False
        self.lock = threading.Lock()
        """This is held from setting a kernel's arguments until it is queued.

        It is also held while a kernel is made, since pyopencl then generates code and warns if two threads do
        so at once.
        """

    def kernel(self, source: str, name: str, build: dict[str, int], values: Sequence[object]) -> cl.Kernel:
        """A kernel that takes arguments of the same types as `values`."""
        key = (name, source, *build.items(), *map(type, values))
        if key not in self._kernels:
            program = self._programs[self.identity(source, build)]
            with self.lock:
                kernel = cl.Kernel(program, name)
                kernel.set_scalar_arg_dtypes([SCALARS.get(type(value)) for value in values])
            self._kernels[key] = kernel
        return self._kernels[key]

    def identity(self, source: str, build: dict[str, int]) -> str:
        """Build a program if that is not done, and give a hash of its text, macros, device and driver."""
        key = (source, *sorted(build.items()))
        if key not in self._identities:
            identity, self._programs[identity] = self._build(source, dict(sorted(build.items())))
            self._identities[key] = identity
        return self._identities[key]

    def lend(self, source: str, name: str, build: dict[str, int], borrower: object) -> cl.Kernel:
        """A copy of a kernel, whose arguments stay as they are set for as long as `borrower` lives.

        Copies are used again, because pyopencl keeps the code that it generates for each one for ever, and
        takes longer for each new one.
        """
        identity = self.identity(source, build)
        with self.lock:
            spare = self._spare.setdefault((identity, name), [])
            own = spare.pop() if spare else cl.Kernel(self._programs[identity], name)
        weakref.finalize(borrower, spare.append, own).atexit = False
        return own

    def _build(self, source: str, build: dict[str, int]) -> tuple[str, cl.Program]:
        text = program_text(source)
        options = ["-cl-std=CL1.2", "-cl-denorms-are-zero", f"-DWIDTH={self._variant.width}"]
        options += ["-DX86"] * self._variant.is_x86
        options += [f"-D{macro}={value}" for macro, value in build.items()]
        if processor := processor_name(self._device):
            # No kernel reads this. It keeps apart the caches of machines that the driver takes for alike.
            options.append(f"-DPROCESSOR={(processor.value or b'').decode()}")

        # A driver's own cache still runs the preprocessor, which takes a tenth of a second a program.
        device = self._device
        recipe = repr(
            (text, options, device.name, device.version, device.driver_version, device.platform.version)
        )
        name = f"program-{hashlib.sha256(recipe.encode()).hexdigest()[:32]}"
        stored = cache.read(name) or b""
        digest, binary = stored[:32], stored[32:]
        if hashlib.sha256(binary).digest() == digest:
            with suppress(cl.Error):
                return name, cl.Program(self._context, [device], [binary]).build(options)
        if not self._has_built:
            log.info("Compiling kernels, which later runs will find ready")
        self._has_built = True
        program = cl.Program(self._context, text).build(options)
        if binary := program.get_info(cl.program_info.BINARIES)[0]:
            cache.write(name, hashlib.sha256(binary).digest() + binary)
        return name, program
