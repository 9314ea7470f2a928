"""Files that appear whole or not at all, and only while their run is still wanted.

A run makes every file in a scratch folder of its own, and renames it from there into its place. The next run
on the same output first removes that folder, and nothing makes it again. So a task that outlives its job on
some worker can still read, but can no longer change anything, whether or not the storage has locks.
"""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

UNSUPPORTED = (errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS, errno.ENOLCK)
"""The errors with which network storage reports that it has no locks, or cannot sync."""

_PREFIX = "run-"


def _unique() -> str:
    return uuid.uuid4().hex[:12]  # short, as Windows limits a path to 260 characters


def _sync(path: Path) -> None:
    with path.open("r+b") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in UNSUPPORTED:
                raise


@dataclass(frozen=True)
class Scratch:
    folder: Path

    @classmethod
    def within(cls, parent: Path) -> "Scratch":
        return cls(parent / f"{_PREFIX}{_unique()}")

    def take_over(self) -> None:
        """Make the folder, and shut out every other run. Of two that do so at once, at most one is left."""
        self.folder.mkdir()
        for other in self.folder.parent.glob(f"{_PREFIX}*"):
            if other != self.folder:
                Scratch(other).close()

    def close(self) -> None:
        """Remove the folder. It is renamed first, which stops all writers at one instant."""
        closed = self.folder.with_name(f"closed-{_unique()}")
        with suppress(FileNotFoundError):
            self.folder.rename(closed)
        shutil.rmtree(closed, ignore_errors=True)

    @property
    def is_open(self) -> bool:
        return os.path.isdir(self.folder)

    @contextmanager
    def replacing(self, path: Path) -> Iterator[Path]:
        """A temporary name, whose file becomes `path` if the block succeeds."""
        temporary = self.folder / _unique()
        try:
            yield temporary
            _sync(temporary)
            os.replace(temporary, path)
        finally:
            with suppress(OSError):
                temporary.unlink()

    def write(self, path: Path, data: bytes) -> None:
        with self.replacing(path) as temporary:
            temporary.write_bytes(data)

    def remove(self, path: Path) -> None:
        """Remove a file or a folder, if it is there."""
        taken = self.folder / _unique()
        with suppress(FileNotFoundError):
            os.rename(path, taken)
            shutil.rmtree(taken) if taken.is_dir() and not taken.is_symlink() else taken.unlink()
