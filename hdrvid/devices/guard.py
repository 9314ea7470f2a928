"""Holding each build of a kernel to its reference before its first use on a device, and remembering that.

A driver that gets the self-test right may still miscompile another kernel, or the same with other macros.
"""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass

from hdrvid.devices import cache
from hdrvid.devices.backend import Backend, Stage
from hdrvid.errors import HdrvidError
from hdrvid.version import VERSION

log = logging.getLogger("hdrvid")

FaultFinder = Callable[[Backend, Stage, dict[str, int]], str]
"""Says how a kernel with these macros differs from its reference. The text is empty if it does not."""


def _entry(program: str, stage: Stage) -> str:
    subject = f"{program} {stage.reference.__name__} {VERSION}"
    return f"kernel-{hashlib.sha256(subject.encode()).hexdigest()[:32]}"


def remember(program: str, stage: Stage, fault: str) -> None:
    """`program` identifies the source, its macros, the device and the driver."""
    cache.write(_entry(program, stage), f"{fault}\n".encode())


def forget_all() -> None:
    cache.remove("kernel-*")


@dataclass(frozen=True)
class Guard:
    find_fault: FaultFinder
    falls_back: bool = True
    """Whether the reference may stand in for a faulty kernel. If not, such a kernel is an error."""

    def admits(
        self, unguarded: Callable[[], Backend], program: str, stage: Stage, macros: dict[str, int]
    ) -> bool:
        known = cache.read(_entry(program, stage)) or b""
        if known.endswith(b"\n"):
            fault = known.decode(errors="replace").strip()
        else:
            fault = self.find_fault(unguarded(), stage, macros)
            remember(program, stage, fault)
        if not fault:
            return True
        what = f"{unguarded().name} gets the kernel {stage.reference.__name__} wrong: {fault}"
        remedy = "A newer driver may mend it, and 'hdrvid check' tests it again"
        if not self.falls_back:
            raise HdrvidError(f"{what}. With --device auto, NumPy does that step. {remedy}")
        log.warning("%s. NumPy does that step, which is slower. %s", what, remedy)
        return False
