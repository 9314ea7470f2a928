"""The errors that reach users. Each message names the file, the cause and what to try."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class HdrvidError(Exception):
    """A job that cannot be done: bad input, a failed write, no device."""


class UsageError(HdrvidError, ValueError):
    """Settings that are malformed, out of range or at odds with each other."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A hint for a word that is not among `known`: the nearest one, else all of them."""
    known = list(known)
    nearest = get_close_matches(word.lower(), known, n=1)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return f"choose from {', '.join(known)}" if known else "there are none"


@contextmanager
def naming(path: object, action: str) -> Iterator[None]:
    """Report an operating system error as "PATH: cannot ACTION: cause"."""
    try:
        yield
    except OSError as error:
        raise HdrvidError(f"{path}: cannot {action}: {error.strerror or error}") from error
