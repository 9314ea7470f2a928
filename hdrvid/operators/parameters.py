"""Declaring an option once: its kind, range, default and help serve flags, presets, panels and docs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from hdrvid.errors import UsageError

T = TypeVar("T")


@dataclass(frozen=True)
class Kind:
    """A set of values. `parse` takes text or a Python value, and raises ValueError if it is not one."""

    parse: Callable[[Any], Any]
    accepts: str
    metavar: str
    unit: str = ""


def number(low: float, high: float, unit: str = "", *, whole: bool = False) -> Kind:
    def parse(value: Any) -> float:
        result = math.nan if isinstance(value, bool) else float(value)
        if not low <= result <= high or (whole and result % 1):
            raise ValueError
        return int(result) if whole else result

    accepts = f"{'a whole number' if whole else 'a number'} from {low:g} to {high:g}"
    return Kind(parse, accepts, "N" if whole else "X", unit)


def choice(*names: str) -> Kind:
    def parse(value: Any) -> str:
        name = str(value).strip().lower()
        if name not in names:
            raise ValueError
        return name

    return Kind(parse, f"one of {', '.join(names)}", "NAME")


def _parse_switch(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError
    return word in ("true", "yes", "on", "1")


def _parse_text(value: Any) -> str:
    if not isinstance(value, str | int) or isinstance(value, bool) or value == "":
        raise ValueError
    return str(value)


SWITCH = Kind(_parse_switch, "true or false", "BOOL")
TEXT = Kind(_parse_text, "a name", "NAME")


@dataclass(frozen=True)
class Option:
    name: str
    kind: Kind
    default: Any
    help: str
    table: str
    """The table of a preset that holds it."""

    @property
    def flag(self) -> str:
        """How the command line changes it from its default."""
        return f"--{'no-' if self.default is True else ''}{self.name.replace('_', '-')}"

    @property
    def shown_default(self) -> str:
        return f"{self.default:g}" if isinstance(self.default, float) else str(self.default).lower()

    def parse(self, value: Any, where: str) -> Any:
        """The value, checked. `where` names it in an error."""
        try:
            return self.kind.parse(value)
        except (ValueError, TypeError, ArithmeticError):
            unit = f" ({self.kind.unit})" if self.kind.unit else ""
            raise UsageError(f"{where} must be {self.kind.accepts}{unit}, not {value!r:.80}") from None


def option(default: T, kind: Kind, help: str, table: str = "operator") -> T:
    """A field of a dataclass that users can set."""
    return field(default=default, metadata={"kind": kind, "help": help, "table": table})


def options_of(declared: type) -> dict[str, Option]:
    """The options of a dataclass, by name."""
    return {f.name: Option(f.name, default=f.default, **f.metadata) for f in fields(declared) if f.metadata}


def normalise(key: str) -> str:
    """A key as the code spells it: `Display-Max` is `display_max`."""
    return key.strip().lower().replace("-", "_")
