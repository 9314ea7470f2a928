"""Telling devices apart, from one process to another and while their list changes."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

GONE = "it is no longer there"
"""The verdict on a device that was listed earlier."""

_KINDS = ("GPU", "accelerator", "CPU")


@dataclass(frozen=True)
class Device:
    index: int
    """Its place in today's list, which is all that the index means."""
    name: str
    kind: str
    platform: str
    driver: str
    key: str
    """The same for this device and driver wherever it is in the list."""

    @property
    def rank(self) -> tuple[int, bool]:
        """Less is faster. Mesa's llvmpipe imitates a GPU on the CPU, at a fraction of PoCL's speed."""
        return _KINDS.index(self.kind), "llvmpipe" in self.name.lower()


def identify(descriptions: Iterable[dict[str, str]]) -> list[Device]:
    """Devices from what their drivers say. Several cards of one model are told apart by their order."""
    every = list(descriptions)
    keys = (ascii((sorted(facts.items()), every[:i].count(facts))) for i, facts in enumerate(every))
    return [
        Device(index, **every[index], key=hashlib.sha256(key.encode()).hexdigest()[:16])
        for index, key in enumerate(keys)
    ]
