"""The panels of a comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hdrvid.errors import UsageError, suggest
from hdrvid.operators.parameters import SWITCH, normalise
from hdrvid.operators.plugins import parameter_names
from hdrvid.settings import expand, resolve
from hdrvid.settings.table import OPTIONS, SHARED_TABLES, Settings

MAX_PANELS = 64

_SWITCHES = {f"no_{name}": name for name, option in OPTIONS.items() if option.kind is SWITCH}
_WITH_COMMAS = ("label", "light", "look", "gaze", "field_loss", "illuminant", "set")


@dataclass(frozen=True)
class Panel:
    settings: Settings
    label: str


def split_assignment(text: str) -> tuple[str, str]:
    """KEY=VALUE, as `--set` takes it."""
    key, equals, value = text.partition("=")
    if not equals:
        raise UsageError(f"--set takes KEY=VALUE, not '{text}'; 'hdrvid list operators' shows the keys")
    return normalise(key), value.strip()


def _items(spec: str) -> list[list[str]]:
    """The keys and values of a panel's text. A part with no key continues a value that may have commas."""
    items: list[list[str]] = []
    for part in spec.split(","):
        key, equals, value = part.partition("=")
        if equals or normalise(key) in _SWITCHES:
            items.append([normalise(key), value if equals else "true"])
        elif items and items[-1][0] in _WITH_COMMAS:
            items[-1][1] += f",{part}"
        elif part.strip():
            raise UsageError(f"'{part}' is not KEY=VALUE")
    return items


def _parse(spec: str) -> dict[str, Any]:
    given: dict[str, Any] = {"preset": [], "parameters": {}}
    for key, text in _items(spec):
        value = text.strip()
        if key == "preset":
            given["preset"].append(value)
        elif key == "set":
            given["parameters"].update([split_assignment(value)])
        elif key in _SWITCHES:
            given[_SWITCHES[key]] = not OPTIONS[_SWITCHES[key]].parse(value, key)
        elif key in OPTIONS or key == "label":
            given[key] = value
        elif key in parameter_names(key):
            given["parameters"][key] = value
        else:
            raise UsageError(f"unknown setting '{key}': {suggest(key, [*OPTIONS, 'preset', 'set', 'label'])}")
    return given


def _describe(given: Mapping[str, Any]) -> str:
    """A default caption, made from the settings that were given for the panel."""
    names = given.get("preset", ())
    words = [Path(name).stem for name in (names if isinstance(names, list | tuple) else [names])]
    for key, value in {**given, **given.get("parameters", {})}.items():
        name = key.replace("_", " ")
        if key == "operator":
            words.append(getattr(value, "name", value))
        elif key not in ("preset", "parameters"):
            words.append(f"no {name}" if value is False else f"{name} {value}")
    return ", ".join(words)


def make_panels(
    common: Mapping[str, Any], specs: Sequence[str | Mapping[str, Any]], *, assessed: bool = False
) -> tuple[Panel, ...]:
    """Make the panels. Each has the common settings, overridden by its own."""
    if not 1 <= len(specs) <= MAX_PANELS:
        raise UsageError(f"a comparison takes 1 to {MAX_PANELS} panels, as in --panel age=25 --panel age=75")
    common, panels = expand(common), []
    for spec in specs:
        try:
            given = _parse(spec) if isinstance(spec, str) else dict(spec)
            label = given.pop("label", None)
            own = expand(given)
            for name in own.keys() & OPTIONS.keys():
                if OPTIONS[name].table in SHARED_TABLES:
                    raise UsageError(f"all panels share {OPTIONS[name].flag}; give it outside the panel")
            settings = resolve(common, own, assessed=assessed)
        except UsageError as error:
            raise UsageError(f"panel '{spec}': {error}") from None
        panels.append(
            Panel(settings, (_describe(given) or settings.operator) if label is None else str(label))
        )
    if len({panel.settings.is_looking for panel in panels}) > 1:
        raise UsageError("all panels have one shape, so give --look to all of them or to none")
    return tuple(panels)
