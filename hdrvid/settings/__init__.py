"""From what a user gives (presets, flags, panels or keyword arguments) to checked `Settings`."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hdrvid.errors import UsageError, suggest
from hdrvid.operators import OPERATORS
from hdrvid.operators.base import EYE_AND_DISPLAY, FIELD, LENS, MEMORY, SPECTRUM
from hdrvid.operators.parameters import normalise
from hdrvid.operators.plugins import find_operator, plugin_for
from hdrvid.settings import presets
from hdrvid.settings.table import CALIBRATIONS, OPTIONS, Settings
from hdrvid.vision.view import LENSES, WIDEST

__all__ = ["ALTERNATIVES", "OPTIONS", "Settings", "expand", "ignored_by_operator", "resolve"]

ALTERNATIVES = {
    "calibration": CALIBRATIONS,
    "luminance of clipped pixels": ("clipped_luminance", "illuminance"),
    "straylight": ("straylight", "added_straylight"),
}
"""Settings for one quantity. A later layer's replaces any other of an earlier layer."""
_OF_THE_OBSERVER = {name for name, option in OPTIONS.items() if option.table == "observer"}
_OPERATORS_CONCERN = _OF_THE_OBSERVER | EYE_AND_DISPLAY | FIELD | SPECTRUM
_OF_THE_EYE = (_OF_THE_OBSERVER | MEMORY | {"between"}) - LENS - SPECTRUM
"""The settings that act on the figures with any operator.

The lens is not one, as it tints the picture too. Nor is colour vision, as the figures are of luminance.
"""
_HDR10_WHITE = 1000.0
_ASK_NOTHING = (("adaptation", "off"), ("cuts", "reset"), ("between", "step"))
"""What an observer with no memory does anyway."""


def _merge(values: dict[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    for quantity, names in ALTERNATIVES.items():
        if len(flags := [OPTIONS[name].flag for name in names if name in later]) > 1:
            raise UsageError(f"{flags[0]} and {flags[1]} both set the {quantity}; give one of them")
    replaced = [name for names in ALTERNATIVES.values() if later.keys() & names for name in names]
    kept = {name: value for name, value in values.items() if name not in replaced}
    return {**kept, **later, "parameters": {**values.get("parameters", {}), **later.get("parameters", {})}}


def expand(given: Mapping[str, Any]) -> dict[str, Any]:
    """One layer of settings with its presets read and its values checked. None means "not given"."""
    given = {name: value for name, value in given.items() if value is not None}
    names = given.pop("preset", ())
    values: dict[str, Any] = {}
    for name in [names] if isinstance(names, str | os.PathLike) else names:
        values = _merge(values, presets.load(name).values)

    own: dict[str, Any] = {
        "parameters": {normalise(key): v for key, v in given.pop("parameters", {}).items()}
    }
    for name, value in given.items():
        if name not in OPTIONS:
            raise UsageError(f"unknown setting '{name}': {suggest(name, [*OPTIONS, 'preset', 'parameters'])}")
        own[name] = OPTIONS[name].parse(value, OPTIONS[name].flag)
    return _merge(values, own)


def ignored_by_operator(settings: Settings) -> list[str]:
    """The settings that were given, and that do not act on the operator's picture."""
    concern = _OPERATORS_CONCERN - settings.operator_class.honours
    concern -= {"display_max"} if settings.hdr10 else set()  # which then sets the output's white
    return [
        name
        for name, value in settings.changed().items()
        if name in concern and (name, value) not in _ASK_NOTHING
    ]


def _as_moments(settings: Settings) -> Settings:
    """The settings of an observer who has no past."""
    given = settings.changed()
    for name in ("adaptation", "adapted_to", "between"):
        if name in given and (name, given[name]) not in _ASK_NOTHING:
            raise UsageError(
                f"--moments are unrelated in time, so {OPTIONS[name].flag} has nothing to act on"
            )
    return replace(settings, adaptation="off")


def _check_approach(settings: Settings) -> None:
    if settings.speed and settings.moments:
        raise UsageError("--speed is for an approach, and --moments are unrelated in time; leave one out")
    for name in ("reaction", "braking", "grade"):
        if name in settings.changed() and not settings.speed:
            raise UsageError(f"{OPTIONS[name].flag} acts on the stopping distance; give --speed too")
    if settings.stopping.deceleration <= 0:
        raise UsageError(
            f"with --braking {settings.braking:g} on a --grade of {settings.grade:g} %, "
            "the vehicle never stops"
        )


def _check_road(settings: Settings) -> None:
    for name in ("lanes", "lane", "spacing", "road_class"):
        if name in settings.changed() and not settings.road_field:
            raise UsageError(f"{OPTIONS[name].flag} is about the grid on a road; give --road-field too")
    if (settings.lane or 0) > settings.lanes:
        raise UsageError(f"--lane is {settings.lane}, but --lanes is {settings.lanes}")


def _check_input(settings: Settings) -> None:
    if settings.colorspace and (settings.transfer or settings.primaries):
        raise UsageError(
            "--colorspace gives the curve and the primaries; leave out --transfer and --primaries"
        )
    if settings.projection and (settings.fov or 0) > (widest := WIDEST[LENSES[settings.projection]]):
        raise UsageError(
            f"--projection {settings.projection} reaches {widest:g}° at most; give a smaller --fov"
        )


def resolve(*layers: Mapping[str, Any], assessed: bool = False, takes_glance: bool = False) -> Settings:
    """Settings from layers, of which later ones win. Within a layer, its own values win over its presets.

    `assessed` says that there will be figures. They come from the eye, whichever operator draws.
    `takes_glance` says only that targets may be assessed later.
    """
    values: dict[str, Any] = {"parameters": {}}
    for layer in layers:
        values = _merge(values, expand(layer))
    if values.get("hdr10"):
        values.setdefault("display_max", _HDR10_WHITE)
        if "gamma" in values or values.get("bit_depth") == "8":
            raise UsageError("--hdr10 is PQ in 10 bits; leave out --gamma and --bit-depth")
    chosen = values.pop("operator", Settings.operator)
    plugin = plugin_for(chosen)
    operator = find_operator(plugin or chosen)
    settings = Settings(operator.name, operator.parse_parameters(values.pop("parameters")), plugin, **values)

    _check_approach(settings)
    _check_road(settings)
    _check_input(settings)
    settings = _as_moments(settings) if settings.moments else settings
    if (settings.mean_luminance or 0) >= (settings.max_luminance or math.inf):
        raise UsageError("--max-luminance must be above --mean-luminance")
    if settings.adapted_to is not None and settings.adaptation == "off":
        raise UsageError("with --adaptation off the observer has no past for --adapted-to; leave one out")
    # The figures of a road are for an observer of some age, whichever operator draws.
    is_assessed = assessed or settings.overlay != "none" or settings.has_road
    for name in ignored_by_operator(settings):
        if name == "glance" and takes_glance:
            continue
        if name == "glance" and not is_assessed:
            raise UsageError("--glance acts only on figures; give --target, --stats or --overlay too")
        if not (is_assessed and name in _OF_THE_EYE):
            able = ", ".join(other.name for other in OPERATORS.values() if name in other.honours)
            raise UsageError(
                f"the {operator.name} operator has nothing for {OPTIONS[name].flag} to act on; "
                f"leave it out, or choose one of {able}"
            )
    return settings
