"""Sparing the command's start-up the search for garbage, of which imports leave next to none."""

import gc

_is_starting = False


def begin() -> None:
    """Only the command calls this. A program that uses the API keeps its collector as it is."""
    global _is_starting
    _is_starting = True
    gc.disable()


def end() -> None:
    """Call this before work that goes on for long. Later searches pass over all that there is by now."""
    global _is_starting
    if _is_starting:
        _is_starting = False
        gc.freeze()
        gc.enable()
