"""What the user sees of a run: a few lines, one message for a failure, and the exit status."""

import logging
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout

from hdrvid import interrupts
from hdrvid.cli.streams import SPELL_OUT, drop_unread_output
from hdrvid.errors import HdrvidError, UsageError, VisibilityError

log = logging.getLogger("hdrvid")

UNDER_THE_LEVEL = 3


def printable(text: str) -> str:
    """Escape control codes. A file's name or header may hold some, and a terminal would obey them."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


class _LineHandler(logging.Handler):
    """Prints each distinct message once, above the progress bar."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        line = printable(("Warning: " if record.levelno == logging.WARNING else "") + record.getMessage())
        if line in self._said:
            return
        self._said.add(line)
        if "tqdm" in sys.modules:
            sys.modules["tqdm"].tqdm.write(line, sys.stderr)
        else:
            print(line, file=sys.stderr)
        sys.stderr.flush()


@contextmanager
def _libraries_silenced() -> Iterator[None]:
    """Silence descriptor 2, to which OpenEXR, encoders and drivers write. Python's stream stays open."""
    if sys.stderr is not sys.__stderr__ or sys.stderr is None:
        yield
        return
    with (
        open(os.dup(2), "w", 1, sys.stderr.encoding, SPELL_OUT) as own,
        open(os.devnull, "w") as nowhere,
    ):
        os.dup2(nowhere.fileno(), 2)
        try:
            with redirect_stderr(own):
                yield
        finally:
            os.dup2(own.fileno(), 2)


@contextmanager
def _logging(level: int) -> Iterator[None]:
    handler, before = _LineHandler(), log.level
    log.addHandler(handler)
    log.setLevel(level)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(before)


def _explain(error: BaseException) -> tuple[str, int]:
    notes = getattr(error, "__notes__", ())
    if isinstance(error, KeyboardInterrupt):
        return " ".join([interrupts.MESSAGE, *notes]), interrupts.STATUS
    if isinstance(error, VisibilityError):
        return str(error), UNDER_THE_LEVEL
    if isinstance(error, HdrvidError):
        return ". ".join([f"Error: {error}", *notes]), 2 if isinstance(error, UsageError) else 1
    return f"Error: unexpected {type(error).__name__}: {error}; -v shows where", 1


@contextmanager
def console(*, quiet: bool = False, verbose: bool = False, streaming: bool = False) -> Iterator[None]:
    """Run a command's work. `streaming` says that standard output carries the video."""
    try:
        with ExitStack() as stack:
            stack.enter_context(
                _logging(logging.DEBUG if verbose else logging.ERROR if quiet else logging.INFO)
            )
            if threading.current_thread() is threading.main_thread():
                # SIGTERM, which batch systems send, is handled like Ctrl-C.
                stack.callback(
                    signal.signal,
                    signal.SIGTERM,
                    signal.signal(signal.SIGTERM, interrupts.raise_outside_imports),
                )
                interrupts.allow_tidying()
            if not verbose:
                stack.enter_context(_libraries_silenced())
            if not streaming:
                stack.enter_context(
                    redirect_stdout(stack.enter_context(open(os.devnull, "w", errors="ignore")))
                )
            yield
    except (Exception, KeyboardInterrupt) as error:
        if verbose and not isinstance(error, VisibilityError):
            traceback.print_exc()
        message, status = _explain(error)
        print(printable(message), file=sys.stderr, flush=True)
        sys.exit(status)
    finally:
        if streaming:
            drop_unread_output()
