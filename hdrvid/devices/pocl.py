"""Telling the PoCL from PyPI what a processor can do, where the processor is newer than its compiler.

Its LLVM 14 calls a Zen 5 "generic" and then refuses that name, so nothing can be built. It takes a Zen 4 for
a Zen 3, so 16 lanes cannot be used. Later PoCLs go by the processor's features, but PyPI has none of them,
and this one has no setting for the name. So the name is replaced in the driver's own record of the device.
"""

import ctypes

import pyopencl as cl

from hdrvid.devices.variants import processor_features

_BUILD = "OpenCL 3.0 PoCL 3.0-rc2  Linux, Release, RELOC, LLVM 14.0.6, SLEEF, DISTRO, POCL_DEBUG"
_NAME_AT = 640
"""The offset of `llvm_cpu` in `struct _cl_device_id`, in that build alone."""
_BETTER_NAMES = (
    ({b"generic", b"znver3"}, "avx512f", b"skylake-avx512"),
    ({b"generic"}, "avx2", b"haswell"),
)
"""LLVM's names; a feature that they deny; and the processor that PoCL's built-ins with it were built for."""


def processor_name(device: cl.Device) -> ctypes.c_char_p | None:
    """The driver's own pointer to the name that it compiles for. Any other driver gives None."""
    if device.platform.version != _BUILD:
        return None
    return ctypes.c_char_p.from_address(device.int_ptr + _NAME_AT)


def correct_processor_name(device: cl.Device) -> None:
    """Call before anything is built. Like all else, it meets a device in the trial's child process first."""
    if (name := processor_name(device)) is None:
        return
    for mistaken, feature, better in _BETTER_NAMES:
        if name.value in mistaken and feature in processor_features():
            # The driver owns this string, and outlives Python's objects.
            copy = ctypes.CDLL(None).strdup
            copy.restype = ctypes.c_void_p
            name.value = copy(better)
