"""The variants in which kernels are built. A device gets the fastest one that passes its self-test."""

import os
import platform
from contextlib import suppress
from typing import NamedTuple

from hdrvid.errors import UsageError, suggest


class KernelVariant(NamedTuple):
    name: str
    width: int
    """The pixels that a work-item handles at once."""
    is_x86: bool = False
    """Whether `cl/x86.h` stands in for the portable helpers."""


AVX512, AVX2, PORTABLE, SCALAR = (
    KernelVariant("AVX-512", 16, True),
    KernelVariant("AVX2", 8, True),
    KernelVariant("portable", 8),
    KernelVariant("scalar", 1),
)
VARIANTS = {variant.name: variant for variant in (AVX512, AVX2, PORTABLE, SCALAR)}


PATCH_SWITCH = "HDRVID_PATCH_POCL"


def may_patch_pocl() -> bool:
    """Whether `pocl.py` may write into the driver's memory."""
    word = os.environ.get(PATCH_SWITCH, "").strip().lower()
    if word not in ("", "1", "on", "true", "yes", "0", "off", "false", "no"):
        raise UsageError(f"{PATCH_SWITCH} is '{word}', but must be 0 or 1")
    return word in ("", "1", "on", "true", "yes")


def processor_features() -> set[str]:
    """The feature flags of an x86 processor, as Linux names them. On other systems the set is empty."""
    with suppress(OSError), open("/proc/cpuinfo") as facts:
        return set(next((line for line in facts if line.startswith("flags")), "").split())
    return set()


def _may_have(variant: KernelVariant) -> bool:
    """Whether a variant could work here. This only saves running a self-test that is sure to fail."""
    if not variant.is_x86:
        return variant != SCALAR
    if features := processor_features():
        return ("avx512f" if variant == AVX512 else "avx2") in features
    return platform.machine().lower() in ("x86_64", "amd64")


def candidates(kind: str) -> list[KernelVariant]:
    """The variants to try on a device of this kind, fastest first. `HDRVID_KERNELS` caps them on a CPU."""
    names = [name.lower() for name in VARIANTS]
    wanted = os.environ.get("HDRVID_KERNELS", "").strip().lower() or names[0]
    if wanted not in names:
        raise UsageError(f"HDRVID_KERNELS is '{wanted}': {suggest(wanted, names)}")
    allowed = list(VARIANTS.values())[names.index(wanted) :] if kind == "CPU" else []
    return list(filter(_may_have, allowed)) or [SCALAR]
