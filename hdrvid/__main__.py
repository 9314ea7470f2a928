"""The process of the `hdrvid` command."""

import atexit
import os
import sys
import threading
from contextlib import suppress

from hdrvid import startup


def _leave() -> None:
    """End as Python would, but without taking every module and driver apart, which takes long."""
    if threading.active_count() > 1 or sys.gettrace() or sys.getprofile():
        return
    atexit._run_exitfuncs()
    with suppress(OSError, ValueError, AttributeError):  # Python's own way out reports that
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(0)


def run() -> None:
    startup.begin()
    from hdrvid.cli import main

    try:
        main(prog_name="hdrvid")
    except SystemExit as ending:
        if not ending.code:
            _leave()
        raise


if __name__ == "__main__":
    run()
