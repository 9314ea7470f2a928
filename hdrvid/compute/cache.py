"""Where built kernels and the verdicts on devices are kept. A cache that cannot be written stops nothing."""

import atexit
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def folder() -> Path:
    """The user's cache, or else a temporary one that lasts for this run."""
    usual = Path(os.environ.get("HDRVID_CACHE_DIR") or user_cache_path("hdrvid"))
    if _is_writable(usual):
        return usual
    temporary = tempfile.mkdtemp(prefix="hdrvid-")
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return Path(temporary)


def prepare_drivers() -> None:
    """Call before pyopencl is imported. PoCL has no device without a cache, and pyopencl fails on its own."""
    os.environ.setdefault("PYOPENCL_NO_CACHE", "1")
    if not ((own := os.environ.get("POCL_CACHE_DIR")) and _is_writable(Path(own))):
        os.environ["POCL_CACHE_DIR"] = str(folder() / "pocl")


def read(name: str) -> bytes | None:
    with suppress(OSError):
        return (folder() / name).read_bytes()
    return None


def write(name: str, data: bytes) -> None:
    """Whole or not at all, since other runs may be reading."""
    with suppress(OSError), tempfile.TemporaryDirectory(dir=folder()) as staging:
        Path(staging, name).write_bytes(data)
        Path(staging, name).replace(folder() / name)
