"""The type of loosely structured data."""

from typing import Any

Values = dict[str, Any]
"""Named numbers and small arrays: plain data, which can be saved or sent to another machine.

Where an operator keeps its summary or state in one, its keys are part of the format that `--resume` stores.
"""
