"""Writing without loss. Output is made in a hidden folder beside its place, and moved there when whole."""

import logging
import os
import shutil
import signal
import threading
import zlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from hdrvid.errors import HdrvidError, naming
from hdrvid.media.numbering import Pattern
from hdrvid.media.write.scratch import UNSUPPORTED, Scratch

log = logging.getLogger("hdrvid")

MANIFEST = "job.json"
"""A staging folder with this file holds work that `--resume` can go on with."""

_LOCK = "lock"


class InTheWayError(HdrvidError):
    """A finished output could not take its place, as on Windows while a player has the old one open."""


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
    """A value that is the same for two names of one file. Some Windows drives give every file inode 0."""
    with suppress(OSError):
        status = path.stat()
        return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))
    return None


class Staging:
    """The staging folder of one output file, or of a pattern's files. As a context, it locks the folder."""

    def __init__(self, path: Path, pattern: Pattern | None = None, *, is_void: bool = False) -> None:
        """If `is_void`, the folder only keeps a job's work, and no output file results."""
        self.name, self._pattern, self._is_void = str(path), pattern, is_void
        # A link is written through, not replaced.
        self.final = (
            Path(os.path.realpath(path.parent)) / path.name if pattern else Path(os.path.realpath(path))
        )
        name = os.fsencode(self.final.name)
        short = self.final.name if len(name) < 200 else f"{zlib.crc32(name):08x}"
        self.folder = self.final.with_name(f".{short}.hdrvid-part")
        self.target = self.folder / ("frames" if pattern else "output")
        """Where to write: a file, or a folder for the files of a pattern."""
        self.scratch = Scratch.within(self.folder)
        # A lock that is only a file would outlive a kill, and refuse the run that resumes.
        self._lock = FileLock(self.folder / _LOCK, fallback_to_soft=False)
        self._made: list[Path] = []
        self._has_begun = self._is_kept = False

    def existing(self) -> list[Path]:
        """The files that are in the output's place."""
        if not self._pattern:
            return [self.final] if os.path.lexists(self.final) and not self._is_void else []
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
                self._acquire()
                self.scratch.take_over()
                self._has_begun = True
                if not self.is_resumable:
                    self.clear()
        except BaseException:
            self.__exit__()
            raise
        return self

    def _acquire(self) -> None:
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            raise HdrvidError(f"{self.name}: another run is writing it; wait for that, or stop it") from None
        except OSError as error:
            if error.errno not in UNSUPPORTED:
                raise
            log.debug("%s: this storage has no locks, so a later run would take over from this", self.name)

    def _empty(self) -> None:
        # The manifest goes first, so that a kill leaves no job that lacks some of its work.
        for name in (MANIFEST, *os.listdir(self.folder)):
            if name not in (_LOCK, self.scratch.folder.name):
                self.scratch.remove(self.folder / name)

    def clear(self) -> None:
        """Remove what an earlier run left."""
        with naming(self.name, "write"):
            self._empty()
            if self._pattern:
                self.target.mkdir()

    def moves(self) -> list[tuple[Path, Path]]:
        """Each file that is ready, and its place."""
        if not self._pattern:
            return [] if self._is_void else [(self.target, self.final)]
        names = sorted(name for name in os.listdir(self.target) if self._pattern.number(name) is not None)
        return [(self.target / name, self.final.parent / name) for name in names]

    def check_complete(self, frames: int, placed: Collection[Path]) -> None:
        """Refuse a pattern whose files, here or `placed` already, are not those of so many frames."""
        if self._pattern:
            with naming(self.name, "write"):
                found = {final for _, final in self.moves()} | set(self.existing()).intersection(placed)
            if len(found) != frames:
                raise HdrvidError(
                    f"{self.name}: frames are missing from {self.target}, or were added: it has {len(found)} "
                    f"of {frames}; see that nothing else changes that folder, and run again"
                )

    def _set_aside(self) -> Path:
        """Move what is finished to a free name beside the output, and give the place where it then is."""
        stem, ending = ("frames", "") if self._pattern else os.path.splitext(self.final.name)
        names = (self.final.with_name(f"{stem[:200]}.new{f'-{n}' * (n > 1)}{ending}") for n in count(1))
        free = next(name for name in names if not os.path.lexists(name))
        try:
            os.rename(self.target, free)
        except OSError:
            self._is_kept = True
            return self.target
        return free

    def _in_the_way(self, refused: dict[Path, tuple[Path, OSError]]) -> "InTheWayError":
        (final, error), *others = refused.values()
        what = final.name + f" and {len(others)} more" * bool(others) if self._pattern else "it"
        place = self.target if self.is_resumable else self._set_aside()
        kept = "The new frames that are not in place are" if self._pattern else "The finished output is"
        remedy = "close any program that has it open, and " + (
            "give --resume" if self.is_resumable else "rename that"
        )
        return InTheWayError(
            f"{self.name}: cannot replace {what}: {error.strerror or error}. {kept} kept as {place}; {remedy}"
        )

    def commit(self, placed: Collection[Path] = ()) -> None:
        """Move the output into its place, where the files in `placed` are already.

        A file whose place cannot be taken is kept all the same, and an `InTheWayError` says where.
        """
        refused: dict[Path, tuple[Path, OSError]] = {}
        stale = set(self.existing()).difference(placed) if self._pattern else set()
        with naming(self.name, "write"):
            for staged, final in self.moves():
                self.scratch.folder.stat()  # else these are the files of a later run
                with suppress(OSError):
                    shutil.copymode(final, staged)
                try:
                    os.replace(staged, final)
                except OSError as error:
                    self.scratch.folder.stat()
                    staged.stat()
                    refused[staged] = final, error
                stale.discard(final)
            if refused:
                raise self._in_the_way(refused)
            self.scratch.remove(self.folder / MANIFEST)
        if stale:
            log.warning(
                "%s: %d frames of an earlier run are still there, such as %s",
                self.name,
                len(stale),
                min(stale).name,
            )

    def __exit__(self, _: object = None, error: BaseException | None = None, *_traceback: object) -> None:
        with uninterrupted():
            is_own = self.scratch.is_open
            is_over = is_own and not (self.is_resumable or self._is_kept)
            with suppress(OSError):
                if is_over:
                    self._empty()
                self.scratch.close()
            self._lock.release()
            if is_over:
                with suppress(OSError):
                    (self.folder / _LOCK).unlink()
            for folder in (self.folder, *self._made):
                with suppress(OSError):
                    folder.rmdir()
        if self._has_begun and not is_own and isinstance(error, Exception):
            raise HdrvidError(
                f"{self.name}: another run has taken it over, or {self.folder} was removed"
            ) from error
