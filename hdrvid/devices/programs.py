"""Building the kernels in `cl/`, and keeping the results for later runs."""

import hashlib
import re
import threading
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyopencl as cl

from hdrvid.devices import cache
from hdrvid.resources import KERNELS

_SCALARS = {int: np.int32, float: np.float32}
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)


def _with_headers(*names: str) -> str:
    """Files as one text, each once and after those that it includes.

    Drivers differ in what they make of a path with spaces, and the cache must see every line anyway.
    """
    texts: dict[str, str] = {}

    def add(name: str) -> None:
        if name not in texts:
            text = (KERNELS / name).read_text("utf-8")
            for header in _INCLUDE.findall(text):
                add(header)
            texts[name] = f'#line 1 "{name}"\n{_INCLUDE.sub("", text)}'

    for name in names:
        add(name)
    return "".join(texts.values())


class Programs:
    """The kernels of one context, each built when it is first asked for."""

    def __init__(self, context: cl.Context, device: cl.Device, width: int) -> None:
        self._context, self._device, self._width = context, device, width
        self._programs: dict[tuple, cl.Program] = {}
        self._kernels: dict[tuple, cl.Kernel] = {}
        self.lock = threading.Lock()
        """Held from setting a kernel's arguments until it is queued."""

    def kernel(self, source: str, name: str, build: dict[str, int], values: Sequence[object]) -> cl.Kernel:
        """A kernel that takes arguments of the same types as `values`."""
        program = (source, *build.items())
        key = (name, program, *map(type, values))
        if key not in self._kernels:
            if program not in self._programs:
                self._programs[program] = self._build(source, build)
            kernel = cl.Kernel(self._programs[program], name)
            kernel.set_scalar_arg_dtypes([_SCALARS.get(type(value)) for value in values])
            self._kernels[key] = kernel
        return self._kernels[key]

    def _build(self, source: str, build: dict[str, int]) -> cl.Program:
        text = _with_headers("common.h", source)
        options = ["-cl-std=CL1.2", "-cl-denorms-are-zero", f"-DWIDTH={self._width}"]
        options += [f"-D{macro}={value}" for macro, value in build.items()]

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
                return cl.Program(self._context, [device], [binary]).build(options)
        program = cl.Program(self._context, text).build(options)
        if binary := program.get_info(cl.program_info.BINARIES)[0]:
            cache.write(name, hashlib.sha256(binary).digest() + binary)
        return program
