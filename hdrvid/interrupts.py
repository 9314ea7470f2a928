"""Ctrl-C in the command's own process. A program that uses the API keeps Python's way.

Python raises `KeyboardInterrupt` wherever the main thread is. In a library's import that may abort the
process or come out as another error, and in a finaliser it is dropped.
"""

import _thread
import os
import signal
import sys
import time
from types import FrameType

STATUS = 130
MESSAGE = "Interrupted; no output was changed."
_AGAIN_AFTER = 0.02


def _leave_at_once(_number: int, _frame: FrameType | None) -> None:
    os.write(2, f"{MESSAGE}\n".encode())
    os._exit(STATUS)


def _again_soon(number: int) -> None:
    def again() -> None:
        time.sleep(_AGAIN_AFTER)
        # A real signal also wakes the main thread if it is waiting by then.
        signal.pthread_kill(main, number) if hasattr(signal, "pthread_kill") else _thread.interrupt_main()

    main = _thread.get_ident()
    _thread.start_new_thread(again, ())


def _is_importing(frame: FrameType | None) -> bool:
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return frame is not None


def raise_outside_imports(number: int, frame: FrameType | None) -> None:
    """A handler for signals."""
    if not _is_importing(frame):
        raise KeyboardInterrupt
    _again_soon(number)


def _on_dropped_error(dropped: "sys.UnraisableHookArgs") -> None:
    if isinstance(dropped.exc_value, KeyboardInterrupt):
        _again_soon(signal.SIGINT)
    else:
        sys.__unraisablehook__(dropped)


def begin() -> None:
    """Until `allow_tidying`, there is nothing to tidy. A background job that ignores Ctrl-C goes on so."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _leave_at_once)
    sys.unraisablehook = _on_dropped_error


def allow_tidying() -> None:
    if signal.getsignal(signal.SIGINT) is _leave_at_once:
        signal.signal(signal.SIGINT, raise_outside_imports)
