"""The command's arguments and standard streams, made to behave alike on every system."""

import atexit
import codecs
import gc
import io
import os
import sys
import unicodedata
from typing import Any

import click

from hdrvid import interrupts
from hdrvid.errors import reader_is_gone

IS_WINDOWS = os.name == "nt"

_PLAINER = {"°": " deg", "×": "x", "−": "-", "§": "section ", "σ": "sigma"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Spell out in plain letters a sign that the code page lacks. Any other character is escaped."""
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    plain = _PLAINER.get(sign) or unicodedata.normalize("NFKC", sign)
    return plain if plain.isascii() else ascii(sign)[1:-1], error.start + 1


SPELL_OUT = "hdrvid.spell_out"
codecs.register_error(SPELL_OUT, _spell_out)


def drop_unread_output() -> None:
    """Discard output that a closed pipe will not take, or Python complains about it on exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def show(text: str) -> None:
    """Print a command's result. It is no failure if the reader closes the pipe early, as `head` does."""
    try:
        print(text, flush=True)
    except OSError as error:
        if not reader_is_gone(error):
            raise
        drop_unread_output()


class Program(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except KeyboardInterrupt:  # after the work. Click would call that a failure
            sys.exit(interrupts.STATUS)

    def main(self, args: Any = None, *rest: Any, **options: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors=SPELL_OUT)
        if args is None:
            atexit.register(gc.freeze)  # or Python's last search for garbage takes a tenth of a second
        if args is None and IS_WINDOWS:
            # Left to itself, click would also turn f.*.exr into many arguments, and %NAME% into a variable.
            args = [os.path.expanduser(argument) for argument in sys.argv[1:]]
        return super().main(args, *rest, **options)
