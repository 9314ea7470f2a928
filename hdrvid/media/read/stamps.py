"""Noticing that a file was rewritten during a run, whose frames would then be of two versions."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hdrvid.errors import HdrvidError

Stamp = tuple[int, int]
"""A file's size, and the microsecond at which it was last written. Shares do not agree on finer times."""


def stamp_of(path: Path) -> Stamp | None:
    with suppress(OSError):
        status = os.stat(path)
        return status.st_size, status.st_mtime_ns // 1000
    return None


class ChangedError(HdrvidError):
    """A file is not as it was when the run began."""

    path: Path
    stamp: Stamp | None
    """The one that it had then."""

    @classmethod
    def of(cls, path: Path, stamp: Stamp | None) -> "ChangedError":
        error = cls(
            f"{path}: it has changed since the run began, so old and new frames would be mixed; "
            "wait until it is written, and start again"
        )
        error.path, error.stamp = path, stamp
        return error


class Stamps:
    """Those that some files had when they were first found."""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        self._stamps = {path: stamp_of(path) for path in paths}

    def check(self, *paths: Path) -> None:
        """A file that has gone is left to its reader."""
        for path in paths:
            if path in self._stamps and stamp_of(path) not in (None, self._stamps[path]):
                raise ChangedError.of(path, self._stamps[path])

    @contextmanager
    def reading(self, path: Path) -> Iterator[None]:
        """Check a file once it has been read. A change is also the truer cause of any error in that."""
        try:
            yield
        except HdrvidError:
            self.check(path)
            raise
        self.check(path)
