"""Finding the operators that other packages declare as entry points.

They are loaded only for a name that is not built in, or for a listing. A plug-in imports this package, so
loading one at import would be circular, and it would cost every run some start-up time.
"""

import logging
import sys
from contextlib import redirect_stdout
from functools import cache
from typing import TYPE_CHECKING, Any

from hdrvid.errors import HdrvidError, UsageError
from hdrvid.operators import OPERATORS
from hdrvid.operators.base import Operator
from hdrvid.operators.numpy_operator import NumpyOperator, adapter_for
from hdrvid.operators.parameters import Kind

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

log = logging.getLogger("hdrvid")

GROUP = "hdrvid.operators"
Plugin = type[NumpyOperator]

_ONCE_FREE = {"local", "spline"}
"""Built-in operators whose names a plug-in could have in an earlier release. It then keeps that name."""


def _entry_points() -> list["EntryPoint"]:
    from importlib.metadata import entry_points  # late, as it is slow to import

    return sorted(entry_points(group=GROUP), key=lambda entry: entry.name)


def _checked(plugin: Any) -> Plugin:
    if not (isinstance(plugin, type) and issubclass(plugin, NumpyOperator)):
        raise UsageError(f"{plugin!r:.80} is not a subclass of hdrvid.NumpyOperator")
    if (name := adapter_for(plugin).name).lower() in OPERATORS.keys() - _ONCE_FREE:
        raise UsageError(f"{plugin.__name__} has the name of the built-in operator {name}; give it another")
    return plugin


def _described(entry: "EntryPoint") -> str:
    return f"{entry.name} = {entry.value}" + (f", from {entry.dist.name}" if entry.dist else "")


def _load(entry: "EntryPoint") -> Plugin:
    try:
        with redirect_stdout(sys.stderr):  # standard output may carry video or JSON
            return _checked(entry.load())
    except (Exception, SystemExit) as error:
        cause = str(error) if isinstance(error, UsageError) else f"{type(error).__name__}: {error}"
        raise HdrvidError(f"the plug-in {_described(entry)} cannot be loaded: {cause}") from error


def installed() -> list[Plugin]:
    """Every plug-in that loads. A broken one is named in a warning."""
    plugins = []
    for entry in _entry_points():
        try:
            plugins.append(_load(entry))
        except HdrvidError as error:
            log.warning("%s", error)
    return list(dict.fromkeys(plugins))


def installed_names() -> list[str]:
    """The names of the entry points, for which no plug-in is loaded."""
    return [entry.name for entry in _entry_points() if entry.name.lower() not in OPERATORS]


def _named(name: str) -> Plugin | None:
    """The plug-in whose entry point has this name, or else the one whose class has it."""
    found = list(dict.fromkeys(_load(entry) for entry in _entry_points() if entry.name.lower() == name))
    found = found or [plugin for plugin in installed() if adapter_for(plugin).name.lower() == name]
    if len(found) > 1:
        sources = " and ".join(adapter_for(plugin).source for plugin in found)
        raise HdrvidError(f"the plug-ins {sources} are both named {name}; uninstall one")
    return found[0] if found else None


@cache
def _with_entry_point(name: str) -> Plugin | None:
    """This loads no other plug-in, and asks only once, as the answer is wanted for every frame."""
    return _named(name) if any(entry.name.lower() == name for entry in _entry_points()) else None


def plugin_for(operator: str | Plugin) -> Plugin | None:
    """The class behind a checked value of `--operator`, or None for a built-in operator."""
    if not isinstance(operator, str):
        return operator
    if operator in _ONCE_FREE:
        return _with_entry_point(operator)
    return None if operator in OPERATORS else _named(operator)


def find_operator(operator: str | Plugin) -> type[Operator]:
    """The operator for a checked value of `--operator`."""
    plugin = plugin_for(operator)
    return adapter_for(plugin) if plugin else OPERATORS[str(operator)]


def parameter_names(wanted: str) -> list[str]:
    """The parameters of the built-in operators, and of the plug-ins too if `wanted` is not among those."""
    names = [name for operator in OPERATORS.values() for name in operator.options()]
    return (
        names
        if wanted in names
        else names + [name for each in installed() for name in adapter_for(each).options()]
    )


def _parse(value: Any) -> str | Plugin:
    if isinstance(value, type) and issubclass(value, NumpyOperator):
        try:
            return _checked(value)
        except UsageError as error:
            raise HdrvidError(
                str(error)
            ) from None  # or its text would give way to that of `OPERATOR.accepts`
    name = str(value).strip().lower()
    if name not in OPERATORS and not (isinstance(value, str) and _named(name)):
        raise ValueError
    return name


OPERATOR = Kind(_parse, f"one of {', '.join(OPERATORS)}, or a plug-in from 'hdrvid list operators'", "NAME")
"""The values of `--operator`: a name, or in Python a subclass of `NumpyOperator`."""
