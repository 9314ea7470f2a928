"""`hdrvid list`."""

import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import click

from hdrvid.cli.console import console, printable
from hdrvid.cli.flags import limits
from hdrvid.cli.streams import show
from hdrvid.errors import UsageError, naming
from hdrvid.operators import OPERATORS, plugins
from hdrvid.settings import OPTIONS, presets

Entry = tuple[dict[str, Any], str]
"""One item of a list, both as data for JSON and as text."""


def _operators() -> list[Entry]:
    entries = []
    for operator in [*OPERATORS.values(), *map(plugins.find_operator, plugins.installed())]:
        options = operator.options().values()
        flags = [option.flag for name, option in OPTIONS.items() if name in operator.honours]
        parameters = [
            {
                "name": o.name,
                "default": o.default,
                "unit": o.kind.unit,
                "range": o.kind.accepts,
                "help": o.help,
            }
            for o in options
        ]
        facts = {key: getattr(operator, key) for key in ("name", "source", "description")}
        paragraphs = [operator.description, *[f"Honours {' '.join(flags)}"] * bool(flags)]
        paragraphs += [
            f"--set {option.name}=...  {option.help} ".rstrip() + f" [{limits(option)}]" for option in options
        ]
        text = "".join(click.wrap_text(line, 108, " " * 4, " " * 8) + "\n" for line in paragraphs)
        entries.append(
            (
                {**facts, "honours": flags, "parameters": parameters},
                f"{operator.name} ({operator.source})\n{text}",
            )
        )
    return entries


def _presets() -> list[Entry]:
    loaded = {name: presets.load(name) for name in presets.shipped()}
    return [
        (
            {"name": name, "description": preset.description, "settings": preset.values},
            f"{name:<21}{preset.description}",
        )
        for name, preset in loaded.items()
    ]


def _devices() -> list[Entry]:
    from hdrvid.stages.backends import CHOOSER

    entries = []
    for device in CHOOSER.devices(afresh=True):
        cause, variant = CHOOSER.test_result(device, afresh=True)
        text = f"{device.index:<7}{device.name} ({device.kind}, {device.platform} {device.driver})"
        facts = {
            **asdict(device),
            "usable": not cause,
            "problem": cause or None,
            "kernels": None if cause else variant.name,
        }
        del facts["key"]
        outcome = f"unusable: {cause}" if cause else f"passed its test, with {variant.name} kernels"
        entries.append((facts, f"{text}: {outcome}"))
    fallback = {
        "index": None,
        "name": "numpy",
        "kind": "CPU",
        "usable": True,
        "problem": None,
        "kernels": None,
    }
    return [*entries, (fallback, "numpy  NumPy on the CPU: always there, and much slower")]


def _colour_spaces(config: str | None = None) -> list[Entry]:
    from hdrvid.media.read import colour_spaces

    with naming("the list of colour spaces", "read"):
        spaces = colour_spaces.listed(config and OPTIONS["ocio"].parse(config, "--ocio"))
    return [
        (own, printable(f"{own['short_name'] or '':<11}{own['name']:<36} {own['interop_id'] or ''}".rstrip()))
        for own in spaces
    ]


_LISTS: dict[str, Callable[[], list[Entry]]] = {
    "operators": _operators,
    "presets": _presets,
    "devices": _devices,
    "colorspaces": _colour_spaces,
}


@click.command("list")
@click.argument("what", type=click.Choice(list(_LISTS)))
@click.option("--json", "as_json", is_flag=True, help="Give the list as JSON.")
@click.option("--ocio", metavar="FILE", help="The OpenColorIO config whose colour spaces are listed.")
def list_command(what: str, as_json: bool, ocio: str | None) -> None:
    """Show the operators, the presets, the devices or the colour spaces."""
    with console():
        if ocio and what != "colorspaces":
            raise UsageError("--ocio is for 'list colorspaces'")
        entries = _colour_spaces(ocio) if ocio else _LISTS[what]()
    facts, texts = [own for own, _ in entries], [text for _, text in entries]
    show(json.dumps(facts, indent=2, default=str) if as_json else "\n".join(texts).rstrip())
