"""The cache of built kernels and of the devices' self-tests. A run goes on if it cannot be written."""

import atexit
import logging
import os
import shutil
import stat
import tempfile
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

log = logging.getLogger("hdrvid")


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # `tempfile` will not do: on Windows it mistakes a refusal for a name clash, and keeps trying.
        marker = folder / f".{uuid.uuid4().hex}"
        marker.touch(exist_ok=False)
        marker.unlink()
    except OSError:
        return False
    return True


def _private() -> Path | None:
    """A lasting folder among the temporary files. Built kernels are code, so no one else may write to it."""
    user = os.getuid() if hasattr(os, "getuid") else None  # on Windows, each user has their own such files
    with suppress(OSError):
        path = Path(tempfile.gettempdir(), "hdrvid-cache" + f"-{user}" * (user is not None))
        path.mkdir(0o700, exist_ok=True)
        status = path.lstat()
        is_own = user is None or (status.st_uid == user and not status.st_mode & 0o077)
        if is_own and stat.S_ISDIR(status.st_mode) and _is_writable(path):
            return path
    return None


@cache
def folder() -> Path:
    """The user's cache folder. Failing that, it is a private temporary one, or one for this run alone."""
    usual = Path("~")
    with suppress(RuntimeError):  # there is no home folder
        usual = Path(os.environ.get("HDRVID_CACHE_DIR") or user_cache_path("hdrvid"))
        usual = usual.expanduser().absolute()
        if _is_writable(usual) and _is_writable(usual / "pocl"):
            return usual
    where = path = _private()
    if path is None:
        path = Path(tempfile.mkdtemp(prefix="hdrvid-"))
        atexit.register(shutil.rmtree, path, ignore_errors=True)
    log.warning(
        "the cache folder %s cannot be written, so kernels are %s; set HDRVID_CACHE_DIR to choose another",
        usual,
        f"kept in {where}" if where else "built for this run alone, which takes seconds",
    )
    return path


def prepare_drivers() -> None:
    """Set up the drivers' environment. Call this before pyopencl is imported.

    PoCL offers no device unless it has a cache folder, and pyopencl fails if its own cache cannot be written.
    """
    os.environ.setdefault("PYOPENCL_NO_CACHE", "1")
    # Otherwise PoCL compiles each kernel a second time, for its group size, and it runs no faster.
    os.environ.setdefault("POCL_WORK_GROUP_SPECIALIZATION", "0")
    if not ((own := os.environ.get("POCL_CACHE_DIR")) and _is_writable(Path(own))):
        os.environ["POCL_CACHE_DIR"] = str(folder() / "pocl")


def read(name: str) -> bytes | None:
    with suppress(OSError):
        return (folder() / name).read_bytes()
    return None


def write(name: str, data: bytes) -> None:
    """Write a file atomically, since other runs may be reading it."""
    with suppress(OSError), tempfile.TemporaryDirectory(dir=folder()) as staging:
        Path(staging, name).write_bytes(data)
        Path(staging, name).replace(folder() / name)


def remove(pattern: str) -> None:
    for path in folder().glob(pattern):
        with suppress(OSError):
            path.unlink()
