"""The process of the `hdrvid` command."""

import atexit
import os
import sys
import threading
from contextlib import suppress

from hdrvid import interrupts


def _leave(status: int) -> None:
    """End as Python would, but without taking every module and driver apart.

    That takes long, and aborts if a thread that was interrupted is still inside a library.
    """
    if (threading.active_count() > 1 and not status) or sys.gettrace() or sys.getprofile():
        return
    atexit._run_exitfuncs()
    with suppress(OSError, ValueError, AttributeError):  # Python's own way out reports that
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)


def run() -> None:
    interrupts.begin()
    from hdrvid import startup

    startup.begin()
    from hdrvid.cli import main

    try:
        main(prog_name="hdrvid")
    except KeyboardInterrupt:  # a second one, or one after the work
        _leave(interrupts.STATUS)
        sys.exit(interrupts.STATUS)
    except SystemExit as ending:
        if ending.code in (None, 0, interrupts.STATUS):
            _leave(int(ending.code or 0))
        raise


if __name__ == "__main__":
    run()
