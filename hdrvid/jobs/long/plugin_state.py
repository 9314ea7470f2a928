"""Saving the state of a `NumpyOperator`, so that it comes back with the very types that it had.

JSON alone would turn a tuple into a list, a NumPy scalar into a float, and a number that is a key into text.
"""

from typing import Any

import numpy as np

from hdrvid.errors import HdrvidError


def tagged(value: Any, operator: str) -> Any:
    """The value in a form that `plain_data` saves. `operator` is the name to give in an error."""
    if type(value) is np.ndarray and value.dtype.kind in "biufc":
        return value
    if isinstance(value, np.number | np.bool_):
        return {"scalar": np.asarray(value)}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in (list, tuple, dict):
        items = value.items() if isinstance(value, dict) else value
        return {type(value).__name__: [tagged(item, operator) for item in items]}
    raise HdrvidError(
        f"the state of the operator {operator} holds a {type(value).__name__}, which cannot be saved; "
        "build it of numbers, text, arrays, lists, tuples and dicts, or leave out --resume and any workers"
    )


def untagged(saved: Any) -> Any:
    if isinstance(saved, np.ndarray):
        return saved.copy()  # a loaded array is read-only
    if not isinstance(saved, dict):
        return saved
    ((kind, content),) = saved.items()
    return (
        content[()]
        if kind == "scalar"
        else {"list": list, "tuple": tuple, "dict": dict}[kind](map(untagged, content))
    )
