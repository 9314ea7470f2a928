"""The errors that reach users. Each message names the file, the cause and what to try."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class HdrvidError(Exception):
    """A job that cannot be done: bad input, a failed write, no device."""


class UsageError(HdrvidError, ValueError):
    """Settings that are malformed, out of range or at odds with each other."""


class VisibilityError(HdrvidError):
    """A target did not pass `--min-visibility`, or a road `--road-class`. Every output has been written."""


class UnreadableError(Exception):
    """What is wrong with a file's contents. `naming` adds the file's name."""


def needs_extra(what: str, extra: str) -> str:
    return f"{what} needs the extra '{extra}': pip install 'hdrvid[{extra}]'"


def suggest(word: str, known: Iterable[str]) -> str:
    """A hint for a word that is not among `known`: the nearest one, else all of them."""
    from difflib import get_close_matches

    known = list(known)
    nearest = get_close_matches(word.lower(), known, n=1)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return f"choose from {', '.join(known)}" if known else "there are none"


def reader_is_gone(error: OSError) -> bool:
    """Whether a write to standard output failed because its pipe is closed. Windows calls that EINVAL."""
    return error.errno in (errno.EPIPE, errno.EINVAL)


@contextmanager
def about(name: object) -> Iterator[None]:
    """Put an input's name on an error that was raised without it."""
    try:
        yield
    except HdrvidError as error:
        raise type(error)(f"{name}: {error}") from None


@contextmanager
def naming(path: object, action: str, *also: type[Exception]) -> Iterator[None]:
    """Put a file's name on an error: "PATH: cause" for its contents, else "PATH: cannot ACTION: cause".

    `also` are a library's errors that have a `strerror`, as those of the operating system do.
    """
    failures: tuple[type[Exception], ...] = (OSError, *also)
    try:
        yield
    except UnreadableError as error:
        raise HdrvidError(f"{path}: {error}") from error
    except failures as error:
        raise HdrvidError(f"{path}: cannot {action}: {getattr(error, 'strerror', None) or error}") from error
