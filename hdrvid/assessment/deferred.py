"""Deferred reads: measurements that take several round trips to a device, while the host does other work."""

from collections.abc import Callable, Generator
from typing import Any, Generic, TypeVar

T = TypeVar("T")

Deferred = Callable[[], T]
"""A result that the device has been asked for. Calling it waits."""
ReadSteps = Generator[Deferred[Any], Any, T]
"""A generator that yields each deferred result it needs, and is sent that result's value."""


class DeferredRead(Generic[T]):
    """A measurement in progress. Its first step is queued when it is made."""

    def __init__(self, steps: ReadSteps[T]) -> None:
        self._steps, self._taken = steps, 0
        self._awaited: Deferred[Any] | None = lambda: None
        self.advance_to(1)

    def advance_to(self, step: float) -> None:
        """Go on until this many steps have been queued on the device."""
        while self._awaited and self._taken < step:
            try:
                self._awaited, self._taken = self._steps.send(self._awaited()), self._taken + 1
            except StopIteration as end:
                self._awaited, self._result = None, end.value

    def result(self) -> T:
        self.advance_to(float("inf"))
        return self._result
