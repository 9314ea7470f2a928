"""Telling devices apart, from one process to another and while their list changes."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass

GONE = "it is no longer there"
"""The result of the self-test for a device that was listed earlier and has since gone."""

_KINDS = ("GPU", "accelerator", "CPU")
_EMULATORS = re.compile("emulat|simulat|basic render", re.IGNORECASE)
"""Intel's FPGA tools, Oclgrind and Windows each offer a device that the CPU only imitates."""


@dataclass(frozen=True)
class Device:
    index: int
    """Its place in the present list of devices, which may differ in the next run."""
    name: str
    kind: str
    platform: str
    driver: str
    key: str
    """A hash that identifies the device and its driver, wherever they are in the list."""

    @property
    def rank(self) -> tuple[bool, int, bool]:
        """A sort key, in which faster devices come first. Mesa's llvmpipe is the slowest of its kind."""
        is_emulated = bool(_EMULATORS.search(f"{self.name} {self.platform}"))
        return is_emulated, _KINDS.index(self.kind), "llvmpipe" in self.name.lower()


def identify(descriptions: Iterable[dict[str, str]]) -> list[Device]:
    """Devices from what their drivers say. Several cards of one model are told apart by their order."""
    every = list(descriptions)
    keys = (ascii((sorted(facts.items()), every[:i].count(facts))) for i, facts in enumerate(every))
    return [
        Device(index, **every[index], key=hashlib.sha256(key.encode()).hexdigest()[:16])
        for index, key in enumerate(keys)
    ]
