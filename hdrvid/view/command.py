"""The command line that renders what a tab has just shown."""

import os
import shlex
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hdrvid.settings import OPTIONS, expand, ignored_by_operator, resolve
from hdrvid.settings.table import SHARED

Options = Mapping[str, Any]

_OF_A_RUN = ("target", "targets", "without", "depth", "distance", "input")


def of_settings(options: Options) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key not in _OF_A_RUN}


def _text(value: Any) -> str:
    if isinstance(value, tuple) and value and isinstance(value[0], tuple):
        return ",".join(":".join(map(_text, key)) for key in value)
    return f"{value:.9g}" if isinstance(value, float) else str(value)


def _pairs(options: Options) -> Iterator[tuple[str, str | None]]:
    """Flags without their dashes, and their values."""
    for name, value in options.items():
        if name == "parameters":
            yield from (("set", f"{key}={_text(own)}") for key, own in value.items())
        elif name in ("preset", "target", "distance"):
            yield from ((name, own) for own in value)
        elif isinstance(value, bool):
            yield from [(OPTIONS[name].flag[2:], None)] * (value != OPTIONS[name].default)
        elif value != ():
            yield name.replace("_", "-"), _text(value)


def _words(options: Options) -> Iterator[str]:
    for flag, value in _pairs(options):
        if value is None or value.startswith("-"):
            yield f"--{flag}" + f"={value}" * (value is not None)
        else:
            yield from (f"--{flag}", value)


def _honoured(options: Options) -> dict[str, Any]:
    """The options without those that act only on figures, which `map` refuses if there are none."""
    has_targets = options.get("target") or options.get("targets")
    settings = resolve(own := of_settings(options), assessed=True)
    is_assessed = has_targets or options.get("depth") or settings.has_road
    idle = set() if is_assessed or settings.overlay != "none" else set(ignored_by_operator(settings))
    idle |= set() if has_targets else {"without"}
    idle |= set() if is_assessed else {"source_threshold"}
    presets = tuple(name for name in own.get("preset", ()) if not idle & expand({"preset": name}).keys())
    return {name: value for name, value in {**options, "preset": presets}.items() if name not in idle}


def command_line(name: str, panels: Sequence[Options]) -> str:
    """`panels` has all the options of each observer."""
    first, *others = panels = [_honoured(options) for options in panels]
    if all(other.get("input") == first.get("input") for other in others):
        name = [options.pop("input", name) for options in panels].pop()
    common = {
        key: value
        for key, value in first.items()
        if all(other.get(key) == value for other in others) or key in SHARED
    }
    source = os.path.abspath(name)
    stem = (
        "".join(c if c.isalnum() or c in "-_" else "_" for c in Path(source).name.partition(".")[0])
        or "hdrvid"
    )
    words = [
        "hdrvid",
        "compare" if others else "map",
        source,
        f"{stem.lstrip('-')}-view.mp4",
        *_words(common),
    ]
    for options in panels if others else ():
        own = {key: value for key, value in options.items() if key not in common}
        parts = [flag if value is None else f"{flag}={value}" for flag, value in _pairs(own)]
        words += [
            "--panel",
            ",".join(parts) or f"operator={resolve(of_settings(options), assessed=True).operator}",
        ]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
