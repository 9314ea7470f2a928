"""`hdrvid info`."""

import json
from typing import Any

import click

from hdrvid.cli.console import console, printable
from hdrvid.cli.flags import setting_flags, verbosity_flags
from hdrvid.cli.streams import show
from hdrvid.devices.failures import explaining_failures
from hdrvid.settings import resolve

_SETTINGS = (
    "scale",
    "mean_luminance",
    "exposure",
    "spot",
    "illuminance",
    "max_luminance",
    "clip_level",
    "fov",
    "projection",
    "fps",
    "frames",
    "layer",
    "transfer",
    "primaries",
    "colorspace",
    "ocio",
    "range",
    "gain_map",
    "missing",
)


def _lines(facts: dict[str, Any]) -> dict[str, str]:
    levels = ", ".join(f"{name.replace('_', '-')} {value:.4g}" for name, value in facts["luminance"].items())
    return {
        "Size": "{width}x{height}".format(**facts),
        "Frames": "{frames} at {fps:.5g} fps, {duration:.4g} s".format(**facts)
        + ", with sound" * facts["audio"],
        "Colour": "{transfer}, {primaries}".format(**facts),
        "Light": facts["calibration"],
        "Exposure": facts["exposure"] or "",
        "Luminance": f"{levels} cd/m², in the first frame",
        "Clipped": f"{facts['clipped_pixels']} pixels in the first frame" * bool(facts["clipped_pixels"]),
        "View": "{projection}, {fov:.3g}° across".format(**facts),
        "Bars": f"{max(facts['bars'])} pixels on each of two sides" * any(facts["bars"]),
        "Notes": "; ".join(facts["notes"]),
    }


@click.command(params=[*setting_flags(_SETTINGS), *verbosity_flags()])
@click.argument("input")
@click.option("--json", "as_json", is_flag=True, help="Give the facts as JSON.")
def info(input: str, as_json: bool, quiet: bool, verbose: bool, **options: Any) -> None:
    """Say how INPUT is read, and how bright it is."""
    with console(quiet=quiet, verbose=verbose):
        from hdrvid.jobs.input_facts import inspect

        with explaining_failures(input):
            facts = inspect(input, resolve(options))
    lines = (f"{name:<10} {printable(text)}" for name, text in _lines(facts).items() if text)
    show(json.dumps(facts, indent=2) if as_json else "\n".join(lines))
