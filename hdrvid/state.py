"""The form of every summary and state."""

from typing import Any

Values = dict[str, Any]
"""Named numbers and small arrays: plain data, which can be saved or sent to another machine.

The names in a state are part of the format that `--resume` stores.
"""
