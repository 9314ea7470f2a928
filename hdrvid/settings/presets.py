"""Presets: settings in a TOML file, shipped or the user's own."""

import os
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hdrvid.errors import UsageError, suggest
from hdrvid.operators.parameters import Option, normalise
from hdrvid.operators.plugins import find_operator, parameter_names
from hdrvid.resources import PRESETS
from hdrvid.settings.table import OPTIONS
from hdrvid.settings.values import FILE, MASK, names_a_file
from hdrvid.text import decode, read_limited

FORMAT = 1
MAX_BYTES = 2**16


def _key(option: Option) -> str:
    return "name" if option.name == "operator" else option.name.removeprefix("display_")


TABLES: dict[str, dict[str, Option]] = {
    table: {_key(option): option for option in OPTIONS.values() if option.table == table}
    for table in dict.fromkeys(option.table for option in OPTIONS.values())
}


@dataclass(frozen=True)
class Preset:
    description: str
    values: dict[str, Any]
    """Settings by name, with the operator's own under "parameters"."""


def shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(PRESETS.glob("*.toml"))}


def path_of(name: str | os.PathLike[str]) -> Path:
    """A shipped preset by its name, or a file by its path."""
    if isinstance(name, str) and name in shipped():
        return shipped()[name]
    path = Path(name)
    if isinstance(name, str) and name == path.stem and not os.path.isfile(path):
        raise UsageError(f"there is no preset '{name}': {suggest(name, shipped())}")
    return path


def load(name: str | os.PathLike[str]) -> Preset:
    path = path_of(name)
    data = read_limited(path, "preset", MAX_BYTES)
    is_unicode = True
    try:
        text, is_unicode = decode(data)
        return _interpret(tomllib.loads(text), path.parent)
    except (ValueError, RecursionError) as error:
        cause = str(error) if isinstance(error, UsageError) else f"not a TOML preset: {error}"
        if not is_unicode:
            # In Shift-JIS or Big5, half of a letter can be a backslash.
            cause = f"its encoding is not UTF-8, but perhaps Shift-JIS; save it as UTF-8 ({cause})"
        raise UsageError(f"{path}: {cause}") from None


def _interpret(document: dict[str, Any], folder: Path) -> Preset:
    """A file that it names is looked for from `folder`, so that the two can be moved together."""
    if not document:
        raise UsageError("it is empty")
    document = {normalise(key): value for key, value in document.items()}
    description, version = document.pop("description", ""), document.pop("format", FORMAT)
    if str(version) != str(FORMAT):
        raise UsageError(f"format {version!r} is not one that this hdrvid reads; it reads format {FORMAT}")
    if not isinstance(description, str):
        raise UsageError("description must be text in quotes")

    values: dict[str, Any] = {"parameters": {}}
    for table, entries in document.items():
        if table not in TABLES:
            raise UsageError(
                f"unknown key '{table}': {_where_else(table) or suggest(table, [*TABLES, 'description'])}"
            )
        if not isinstance(entries, dict):
            raise UsageError(f"{table} must be a table, headed [{table}]")
        for written, value in entries.items():
            key = normalise(written)
            if option := TABLES[table].get(key) or TABLES[table].get(key.removeprefix(f"{table}_")):
                values[option.name] = option.parse(
                    _from_folder(option, value, folder), f"[{table}] {written}"
                )
            elif table == "operator":
                values["parameters"][key] = _parameter(entries.get("name"), key, value)
            else:
                raise UsageError(
                    f"unknown key '{written}' in [{table}]: {_where_else(key) or suggest(key, TABLES[table])}"
                )
    return Preset(description, values)


def _from_folder(option: Option, value: Any, folder: Path) -> Any:
    if option.name == "road" and isinstance(value, str) and value.startswith(MASK):
        return f"{MASK}{folder / value.removeprefix(MASK)}"
    is_path = names_a_file(value) if option.name == "field_loss" else option.kind is FILE
    return folder / value if is_path and value and isinstance(value, str) else value


def _where_else(key: str) -> str:
    return next((f"it belongs in [{table}]" for table, options in TABLES.items() if key in options), "")


def _parameter(operator: Any, key: str, value: Any) -> Any:
    """Check a parameter against the operator that the preset names. If it names none, any might be meant."""
    named = (
        None if operator is None else find_operator(OPTIONS["operator"].parse(operator, "[operator] name"))
    )
    known = list(named.options()) if named else parameter_names(key)
    if key not in known:
        raise UsageError(
            f"unknown key '{key}' in [operator]: {suggest(key, dict.fromkeys(['name', *known]))}"
        )
    return named.options()[key].parse(value, f"[operator] {key}") if named else value
