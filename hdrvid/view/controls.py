"""What a page may ask for. Every value is checked here, and none is ever taken as the name of a file."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hdrvid.errors import UsageError
from hdrvid.operators.parameters import SWITCH, Kind, Option, choice, number
from hdrvid.settings import OPTIONS, presets
from hdrvid.settings.panels import MAX_PANELS
from hdrvid.view.composing import MOST_ZOOM, Zoom
from hdrvid.vision.gaze import Gaze

LONGEST_MESSAGE = 4096
MOST_OBSERVERS = 2


def with_presets(options: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """The options with later presets, which win over them."""
    replaced = {key for name in names for key in presets.load(name).values} - {"parameters"}
    own = {key: value for key, value in options.items() if key not in replaced}
    return own | ({"preset": (*own.get("preset", ()), *names)} if names else {})


@dataclass(frozen=True)
class Choice:
    """One observer's controls. None leaves it to the command line, or to the preset."""

    age: float | None = None
    preset: tuple[str, ...] = ()
    operator: str | None = None
    design: int = 0
    """The index of the command line's panel that it starts from."""

    def on(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options with this choice. Parameters stay with the operator that they were given for."""
        own = with_presets(options, self.preset)
        if self.operator and self.operator != own.get("operator", OPTIONS["operator"].default):
            own.pop("parameters", None)
        return own | {
            name: value for name in ("age", "operator") if (value := getattr(self, name)) is not None
        }


def _checked(name: str, kind: Kind) -> Callable[[Any], Any]:
    return lambda value: Option(name, kind, None, "", "").parse(value, name)


def _numbers(name: str, *kinds: Kind, optional: bool = False) -> Callable[[Any], tuple[float, ...] | None]:
    def parse(values: Any) -> tuple[float, ...] | None:
        if values is None and optional:
            return None
        if not isinstance(values, list) or len(values) != len(kinds):
            raise UsageError(f"{name} must be {len(kinds)} numbers")
        return tuple(_checked(name, kind)(value) for kind, value in zip(kinds, values, strict=True))

    return parse


def _presets(value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, list) else [value]
    return tuple(dict.fromkeys(map(choice(*presets.shipped()).parse, names)))


def _observers(values: Any) -> tuple[Choice, ...]:
    kinds = {
        "age": OPTIONS["age"].kind,
        "preset": replace(choice(*presets.shipped()), parse=_presets),
        "design": number(0, MAX_PANELS - 1, whole=True),
        "operator": OPTIONS["operator"].kind,
    }
    if not (isinstance(values, list) and 0 < len(values) <= MOST_OBSERVERS):
        raise UsageError(f"there can be 1 to {MOST_OBSERVERS} observers")
    if not all(isinstance(own, dict) and own.keys() <= kinds.keys() for own in values):
        raise UsageError(f"an observer has only {', '.join(kinds)}")
    return tuple(
        Choice(**{key: _checked(key, kinds[key])(value) for key, value in own.items() if value is not None})
        for own in values
    )


_SHARE = number(0, 1)
_CONTROLS: dict[str, Callable[[Any], Any]] = {
    "gaze": lambda value: Gaze(*_numbers("the gaze", number(-1e6, 1e6), number(-90, 90))(value) or ()),
    "pointer": _numbers("the pointer", _SHARE, _SHARE, optional=True),
    "pointer_panel": _checked("the pointer's panel", number(0, MOST_OBSERVERS - 1, whole=True)),
    "zoom": lambda value: Zoom(*_numbers("the zoom", number(1, MOST_ZOOM), _SHARE, _SHARE)(value) or ()),
    "overlay": _checked("the overlay", choice("none", "visibility", "hazards")),
    "marks": _checked("marks", SWITCH),
    "false_color": _checked("false colour", SWITCH),
    "adapting": _checked("adapting", SWITCH),
    "save": _checked("save", SWITCH),
    "fixation": _numbers("the place looked at", _SHARE, _SHARE, optional=True),
    "target": _numbers("the target", *[_SHARE] * 4, optional=True),
    "observers": _observers,
    "light": _checked("the light's gain", number(0, 1e15)),
    "speed": _checked("the time scale", OPTIONS["time_scale"].kind),
    "playing": _checked("playing", SWITCH),
    "seek": _checked("the frame", number(0, 1e9, whole=True)),
    "restart": _checked("restart", SWITCH),
    "copy": _checked("copy", SWITCH),
    "shown": _checked("the picture's number", number(0, 1e15, whole=True)),
    "stamp": _checked("the stamp", number(0, 1e15)),
}
"""Places are shares of a panel's sides. A `stamp` comes back with the first picture that reflects it."""


def parse(message: str) -> dict[str, Any]:
    try:
        asked = json.loads(message)
    except (ValueError, RecursionError):
        asked = None
    if not isinstance(asked, dict):
        raise UsageError("a message must be a JSON object")
    for name in asked.keys() - _CONTROLS.keys():
        raise UsageError(f"there is no control {name!r:.40}")
    return {name: _CONTROLS[name](value) for name, value in asked.items()}
