"""Building the kernels in `cl/`."""

import threading

import pyopencl as cl

from hdrvid.resources import KERNELS


class Programs:
    """The kernels of one context, each built when it is first asked for."""

    def __init__(self, context: cl.Context, width: int) -> None:
        self._context, self._width = context, width
        self._programs: dict[tuple, cl.Program] = {}
        self._kernels: dict[tuple, cl.Kernel] = {}
        self.lock = threading.Lock()
        """Held from setting a kernel's arguments until it is queued."""

    def kernel(self, source: str, name: str, build: dict[str, int]) -> cl.Kernel:
        key = (source, *build.items())
        if (name, key) not in self._kernels:
            if key not in self._programs:
                self._programs[key] = self._build(source, build)
            self._kernels[name, key] = cl.Kernel(self._programs[key], name)
        return self._kernels[name, key]

    def _build(self, source: str, build: dict[str, int]) -> cl.Program:
        files = ["common.h", "colour.h", *(["screen.h"] if "CODING" in build else []), source]
        text = "".join(f'#line 1 "{name}"\n{(KERNELS / name).read_text("utf-8")}' for name in files)
        options = ["-cl-std=CL1.2", "-cl-denorms-are-zero", f"-DWIDTH={self._width}"]
        options += [f"-D{macro}={value}" for macro, value in build.items()]
        return cl.Program(self._context, text).build(options)
