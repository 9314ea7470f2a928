"""Writing without loss. Output is made in a hidden folder beside its place, and moved there when whole."""

import errno
import logging
import os
import shutil
import signal
import threading
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from hdrvid.errors import HdrvidError, naming
from hdrvid.media.numbering import Pattern

log = logging.getLogger("hdrvid")

MANIFEST = "job.json"
"""A staging folder with this file holds work that `--resume` can go on with."""

_UNSUPPORTED = (errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS, errno.ENOLCK)
"""How network storage says that it has no locks, or no way to sync."""


def _sync(path: Path) -> None:
    with path.open("r+b") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name of its own, whose file becomes `path` if the block succeeds."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield temporary
        _sync(temporary)
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def write_whole(path: Path, data: bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(data)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C and a request to end, for a moment in which stopping would leave a mixture."""
    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {
        number: signal.signal(number, signal.SIG_IGN)
        for number in signals
        if signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _identity(path: Path) -> object:
    """What is equal for two names of one file. Some Windows drives give every file the number 0."""
    with suppress(OSError):
        status = path.stat()
        return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))
    return None


class Staging:
    """The way to one output file, or to the files of a pattern. As a context, it holds the folder."""

    def __init__(self, path: Path, pattern: Pattern | None = None) -> None:
        self.name, self._pattern = str(path), pattern
        # A link is written through, not replaced.
        self.final = (
            Path(os.path.realpath(path.parent)) / path.name if pattern else Path(os.path.realpath(path))
        )
        name = os.fsencode(self.final.name)
        short = self.final.name if len(name) < 200 else f"{zlib.crc32(name):08x}"
        self.folder = self.final.with_name(f".{short}.hdrvid-part")
        self.target = self.folder / ("frames" if pattern else "output")
        """Where to write: a file, or a folder for the files of a pattern."""
        self._lock = FileLock(self.folder / "lock")
        self._made: list[Path] = []
        self._keep = False

    def existing(self) -> list[Path]:
        """The files that are in the output's place."""
        if not self._pattern:
            return [self.final] if os.path.lexists(self.final) else []
        if not os.path.isdir(self.final.parent):
            return []
        with naming(self.name, "write"):
            names = sorted(os.listdir(self.final.parent))
        return [self.final.parent / name for name in names if self._takes_the_place_of(name, self._pattern)]

    def _takes_the_place_of(self, name: str, pattern: Pattern) -> bool:
        if pattern.number(name) is not None:
            return True
        # Where the file system ignores case, as on Windows and macOS, Shot_1.png is in the way of shot_1.png.
        number = Pattern(pattern.before.lower(), pattern.digits, pattern.after.lower()).number(name.lower())
        return number is not None and os.path.lexists(self.final.parent / pattern.name(number))

    def check(self, inputs: Iterable[Path], overwrite: bool) -> None:
        """Refuse an output that would replace an input, or anything else unless asked to."""
        if not (existing := self.existing()):
            return
        if set(map(_identity, existing)) & set(map(_identity, inputs)) - {None}:
            raise HdrvidError(f"{self.name}: the output would replace the input; choose another name")
        if odd := [path for path in existing if os.path.exists(path) and not os.path.isfile(path)]:
            raise HdrvidError(f"{self.name}: cannot write: {odd[0].name} is a folder or a device")
        if not overwrite:
            what = f"{existing[0].name} exists" if self._pattern else "it exists"
            raise HdrvidError(f"{self.name}: {what} already; give -y to replace it, or choose another name")

    @property
    def is_resumable(self) -> bool:
        return os.path.isfile(self.folder / MANIFEST)

    def __enter__(self) -> "Staging":
        self._made = [folder for folder in self.folder.parents if not os.path.lexists(folder)]
        try:
            with naming(self.name, "write"):
                self.folder.mkdir(parents=True, exist_ok=True)
                try:
                    self._lock.acquire(blocking=False)
                except Timeout:
                    self._keep = True
                    raise HdrvidError(
                        f"{self.name}: another run is writing it; wait for that, or stop it"
                    ) from None
                except NotImplementedError:
                    log.debug("%s: this file system has no locks", self.folder)
                if not self.is_resumable:
                    self.clear()
        except BaseException:
            self.__exit__()
            raise
        return self

    def clear(self) -> None:
        """Remove what an earlier run left."""
        with naming(self.name, "write"):
            (self.folder / MANIFEST).unlink(missing_ok=True)
            for path in self.folder.iterdir():
                if path.is_dir() and not path.is_symlink():
                    shutil.rmtree(path)
                elif path.name != "lock":
                    path.unlink()
            if self._pattern:
                self.target.mkdir()

    def sync(self) -> None:
        """Make sure that the disk has taken it all. The files of a pattern are synced as they are written."""
        if not self._pattern:
            with naming(self.name, "write"):
                _sync(self.target)

    def commit(self) -> None:
        """Move the output into its place."""
        stale = set(self.existing()) if self._pattern else set()
        with naming(self.name, "write"):
            if self._pattern:
                names = sorted(
                    name for name in os.listdir(self.target) if self._pattern.number(name) is not None
                )
                moves = [(self.target / name, self.final.parent / name) for name in names]
            else:
                moves = [(self.target, self.final)]
            for staged, final in moves:
                with suppress(OSError):
                    shutil.copymode(final, staged)
                os.replace(staged, final)
                stale.discard(final)
            (self.folder / MANIFEST).unlink(missing_ok=True)
        if stale:
            log.warning(
                "%s: %d frames of an earlier run are still there, such as %s",
                self.name,
                len(stale),
                min(stale).name,
            )

    def __exit__(self, *_: object) -> None:
        with uninterrupted():
            self._lock.release()
            if self._keep or self.is_resumable:
                return
            shutil.rmtree(self.folder, ignore_errors=True)
            for folder in self._made:
                with suppress(OSError):
                    folder.rmdir()
