"""Readings that take several turns on a device. The host does other work, and does not wait for each."""

from collections.abc import Callable, Generator
from typing import Any, Generic, TypeVar

T = TypeVar("T")

Deferred = Callable[[], T]
"""A result that the device has been asked for. Calling it waits."""
ReadSteps = Generator[Deferred[Any], Any, T]
"""It yields each result that it needs, and is sent that result's value."""


class DeferredRead(Generic[T]):
    """Steps under way. The first is taken at once."""

    def __init__(self, steps: ReadSteps[T]) -> None:
        self._steps, self._taken = steps, 0
        self._awaited: Deferred[Any] | None = lambda: None
        self.advance_to(1)

    def advance_to(self, step: float) -> None:
        """Go on until the device has been given so many."""
        while self._awaited and self._taken < step:
            try:
                self._awaited, self._taken = self._steps.send(self._awaited()), self._taken + 1
            except StopIteration as end:
                self._awaited, self._result = None, end.value

    def result(self) -> T:
        self.advance_to(float("inf"))
        return self._result
