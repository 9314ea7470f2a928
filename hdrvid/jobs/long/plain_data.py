"""Saving nested dicts and lists of numbers and arrays exactly, with no pickle.

A file is a NumPy `.npz`. Its entry `tree` is JSON, in which `{"array": [dtype, shape, offset]}` stands for
an array whose little-endian bytes are at that offset in the entry `bytes`.
"""

import json
import math
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hdrvid.errors import HdrvidError
from hdrvid.media.write.scratch import Scratch

DAMAGE = (ValueError, KeyError, TypeError, EOFError, NotImplementedError, RuntimeError, zipfile.BadZipFile)


def save(scratch: Scratch, path: Path, tree: Any, to_array: Callable[[Any], np.ndarray] = np.asarray) -> None:
    """`to_array` gives the values of anything that JSON has no form for."""
    data = bytearray()

    def place(value: Any) -> dict[str, Any]:
        array = to_array(value)
        array, offset = array.astype(array.dtype.newbyteorder("<"), copy=False), len(data)
        data.extend(array.tobytes() + bytes(-array.nbytes % 8))
        return {"array": [array.dtype.str, array.shape, offset]}

    text = json.dumps(tree, default=place)
    with scratch.replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, tree=np.frombuffer(text.encode(), np.uint8), bytes=np.frombuffer(data, np.uint8))


def load(path: Path) -> Any:
    def take(entry: dict[str, Any]) -> Any:
        if entry.keys() != {"array"}:
            return entry
        dtype, shape, offset = entry["array"]
        return np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape)

    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as entries:
            data = entries["bytes"]
            return json.loads(entries["tree"].tobytes(), object_hook=take)
    except (FileNotFoundError, *DAMAGE) as error:
        raise HdrvidError(
            f"{path}: this saved state is missing or damaged; give -y without --resume to start again"
        ) from error
