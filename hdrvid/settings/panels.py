"""The panels of a comparison."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from hdrvid.errors import UsageError, suggest
from hdrvid.operators.parameters import normalise
from hdrvid.operators.plugins import find_operator, parameter_names
from hdrvid.settings import expand, presets, resolve
from hdrvid.settings.calibration import EXIF, EXPOSURE_KEYS
from hdrvid.settings.table import OPTIONS, SHARED, Settings

MAX_PANELS = 64

_SWITCHES = {f"no_{name}": name for name, option in OPTIONS.items() if option.default is True}
_FILES = ("input", "without", "depth")
_PATHS = (*_FILES, "preset", "ocio", "field_loss")
_MOST_COMMAS = 16
_ONCE_FREE = {
    *_FILES,
    *(
        "moments",
        "projection",
        "colorspace",
        "ocio",
        "range",
        "exposure",
        "spot",
        "illuminance",
        "gain_map",
        "hdr10",
    ),
    *(name for name, own in OPTIONS.items() if own.table in ("approach", "road")),
}
_WITH_COMMAS = (
    *_FILES,
    "preset",
    "ocio",
    "colorspace",
    "layer",
    "label",
    "light",
    "look",
    "gaze",
    "field_loss",
    "road_field",
    "illuminant",
    "set",
    "spot",
)


@dataclass(frozen=True)
class Panel:
    settings: Settings
    label: str
    input: str | None = None
    """The panel's own, in place of the job's. So are `without` and `depth`."""
    without: str | None = None
    depth: str | None = None
    is_calibrated_apart: bool = False
    """Whether `--mean-luminance` or `--spot` was given in the panel, and so is measured on its input."""
    setting_files: tuple[Path, ...] = ()
    """Those that its settings were read from."""
    repeats: int = 0
    """How many earlier panels asked for the same label."""

    @property
    def asked_label(self) -> str:
        return self.label.removesuffix(_mark_of(self.repeats))


def _mark_of(repeats: int) -> str:
    return f" ({repeats + 1})" * bool(repeats)


def split_assignment(text: str) -> tuple[str, str]:
    """KEY=VALUE, as `--set` takes it."""
    key, equals, value = text.partition("=")
    if not equals:
        raise UsageError(f"--set takes KEY=VALUE, not '{text}'; 'hdrvid list operators' shows the keys")
    return normalise(key), value.strip()


def _goes_on(earlier: str, value: str, key: str) -> bool:
    """Whether a KEY=VALUE is the rest of the setting before it."""
    if earlier == "exposure":
        return "=" in value and key in EXPOSURE_KEYS
    return earlier == "spot" and value.count(",") == 2


def _parts_of_a_path(parts: list[str]) -> int:
    """How many parts name a file together, if several do. Its name may then have an equals sign too."""
    lengths = range(min(len(parts), _MOST_COMMAS), 1, -1)
    return next((n for n in lengths if os.path.exists(",".join(parts[:n]).strip())), 0)


def _items(spec: str) -> list[list[str]]:
    """The keys and values of a panel's text. A part with no key continues a value that may have commas."""
    items: list[list[str]] = []
    parts, covered = spec.split(","), 0
    for index, part in enumerate(parts):
        key, equals, value = part.partition("=")
        if index < covered:
            continue
        if equals and normalise(key) in _PATHS and (length := _parts_of_a_path([value, *parts[index + 1 :]])):
            items.append([normalise(key), ",".join([value, *parts[index + 1 : index + length]])])
            covered = index + length
        elif equals and items and _goes_on(items[-1][0], items[-1][1], normalise(key)):
            items[-1][1] += f",{part}"
        elif equals or normalise(key) in _SWITCHES:
            items.append([normalise(key), value if equals else "true"])
        elif items and items[-1][0] in _WITH_COMMAS:
            items[-1][1] += f",{part}"
        elif part.strip():
            raise UsageError(f"'{part}' is not KEY=VALUE")
    return items


def _is_of_a_camera(key: str, text: str) -> bool:
    """`ledda` has an `exposure` of its own, which is a number."""
    return key == "exposure" and ("=" in text or text.strip().lower() == EXIF)


def _of_a_plugin(items: list[list[str]], common: Mapping[str, Any]) -> set[str]:
    """The keys that were not yet settings when plug-ins came, and that the panel's operator has too."""
    if not (keys := {key for key, text in items if not _is_of_a_camera(key, text)} & _ONCE_FREE):
        return set()
    own = {
        "preset": [text.strip() for key, text in items if key == "preset"],
        "operator": dict(items).get("operator"),
    }
    return (
        keys
        & find_operator((expand(common) | expand(own)).get("operator", Settings.operator)).options().keys()
    )


def parse_panel(spec: str, common: Mapping[str, Any]) -> dict[str, Any]:
    """What a panel's text gives, not yet checked. `common` are the settings outside the panel."""
    given: dict[str, Any] = {"preset": [], "parameters": {}}
    parameters = _of_a_plugin(items := _items(spec), common)
    for key, text in items:
        value = text.strip()
        if key in parameters and not _is_of_a_camera(key, text):
            given["parameters"][key] = value
        elif key == "preset":
            given["preset"].append(value)
        elif key == "set":
            given["parameters"].update([split_assignment(value)])
        elif key in _SWITCHES:
            given[_SWITCHES[key]] = not OPTIONS[_SWITCHES[key]].parse(value, key)
        elif key in OPTIONS or key in ("label", *_FILES):
            given[key] = value
        elif key in parameter_names(key):
            given["parameters"][key] = value
        else:
            raise UsageError(
                f"unknown setting '{key}': {suggest(key, [*OPTIONS, 'preset', 'set', 'label', *_FILES])}"
            )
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


def _take_files(given: dict[str, Any]) -> dict[str, str]:
    files = {key: value for key in _FILES if (value := given.pop(key, None)) is not None}
    for key, value in files.items():
        if not (isinstance(value, str | os.PathLike) and os.fspath(value)):
            raise UsageError(f"{key} must be a path, not {value!r:.80}")
    return {key: os.fspath(value) for key, value in files.items()}


def design_names(paths: Sequence[str]) -> list[str]:
    """A short name for each input: the parts of its path that the others do not share."""
    whole = [Path(os.path.abspath(path)) for path in paths]
    is_one_kind = len({path.suffix for path in whole}) == 1
    parts = [(*path.parent.parts, path.stem if is_one_kind else path.name) for path in whole]
    if len(set(parts)) == 1:
        return [""] * len(paths)
    from_both_ends = (zip(*(own[::step] for own in parts), strict=False) for step in (1, -1))
    start, end = (len(list(takewhile(lambda each: len(set(each)) == 1, row))) for row in from_both_ends)
    return ["/".join(own[start : len(own) - end]) or own[-1] for own in parts]


def setting_files(settings: Settings, *layers: Mapping[str, Any]) -> tuple[Path, ...]:
    given = (layer.get("preset") or () for layer in layers)
    names = [name for own in given for name in ([own] if isinstance(own, str | os.PathLike) else own)]
    others = settings.ocio, getattr(settings.field_loss, "source", None)
    return (*map(presets.path_of, names), *map(Path, filter(None, others)))


def _labelled(panels: Sequence[Panel], labels: Sequence[str]) -> tuple[Panel, ...]:
    """The panels with labels that differ, since a label is all that tells whose a figure is."""
    taken, result = set[str](), []
    for panel, label in zip(panels, labels, strict=True):
        others = taken | set(labels) if label in taken and label else set()
        repeats = next(n for n in count() if label + _mark_of(n) not in others)
        result.append(replace(panel, label=label + _mark_of(repeats), repeats=repeats))
        taken.add(result[-1].label)
    return tuple(result)


def make_panels(
    common: Mapping[str, Any],
    specs: Sequence[str | Mapping[str, Any]],
    input_name: str = "",
    *,
    assessed: bool = False,
) -> tuple[Panel, ...]:
    """Make the panels. Each has the common settings, overridden by its own."""
    if not 1 <= len(specs) <= MAX_PANELS:
        raise UsageError(f"a comparison takes 1 to {MAX_PANELS} panels, as in --panel age=25 --panel age=75")
    outside, common, panels, labels = common, expand(common), [], []
    for spec in specs:
        try:
            given = parse_panel(spec, common) if isinstance(spec, str) else dict(spec)
            label, files = given.pop("label", None), _take_files(given)
            own = expand(given)
            for name in own.keys() & SHARED:
                raise UsageError(f"all panels share {OPTIONS[name].flag}; give it outside the panel")
            settings = resolve(common, own, assessed=assessed)
        except UsageError as error:
            raise UsageError(f"panel '{spec}': {error}") from None
        panels.append(
            Panel(
                settings,
                _describe(given),
                input=files.get("input"),
                without=files.get("without"),
                depth=files.get("depth"),
                is_calibrated_apart=bool(own.keys() & {"mean_luminance", "spot"}),
                setting_files=setting_files(settings, outside, given),
            )
        )
        labels.append(label)
    if len({panel.settings.is_looking for panel in panels}) > 1:
        raise UsageError("all panels have one shape, so give --look to all of them or to none")
    designs = design_names([panel.input or input_name for panel in panels])
    defaults = (
        ", ".join(filter(None, (design, panel.label))) for design, panel in zip(designs, panels, strict=True)
    )
    asked = [
        default or panel.settings.operator if label is None else str(label)
        for panel, label, default in zip(panels, labels, defaults, strict=True)
    ]
    return _labelled(panels, asked)
