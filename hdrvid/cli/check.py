"""`hdrvid check`."""

import json
import sys
from collections.abc import Iterator
from typing import Any

import click

from hdrvid.cli.console import console, printable
from hdrvid.cli.flags import setting_flags, verbosity_flags
from hdrvid.cli.streams import show
from hdrvid.devices.failures import explaining_failures
from hdrvid.settings import resolve


def _lines(result: dict[str, Any]) -> Iterator[str]:
    yield f"Device   {result['device']}"
    if result["builds"]:
        right = result["builds"] - len(result["faults"])
        yield "Kernels  {right} of {builds} builds of {kernels} kernels agree with NumPy".format(
            right=right, **result
        )
    for fault in result["faults"]:
        macros = "".join(f" {macro}={value}" for macro, value in fault["macros"].items())
        yield f"Fault    {fault['kernel']}{macros}: {fault['fault']}"
    if result["faults"]:
        yield "A run uses no kernel that is wrong. Try a newer driver, or another --device."
    elif time := result["milliseconds_a_frame"]:
        yield f"Speed    {time:.1f} ms a frame ({1000 / time:.0f} a second): mollis on 1080p HDR10, no codecs"


@click.command(params=[*setting_flags(["device"]), *verbosity_flags()])
@click.option("--json", "as_json", is_flag=True, help="Give the result as JSON.")
def check(as_json: bool, quiet: bool, verbose: bool, **options: Any) -> None:
    """Hold every kernel to its NumPy reference on a device, and time that device.

    The first time, this takes a minute or two. The exit status is 1 if a kernel is wrong.
    """
    with console(quiet=quiet, verbose=verbose):
        from hdrvid.jobs.device_check import check_device

        with explaining_failures("the check"):
            result = check_device(resolve(options).device, shows_progress=not quiet)
    show(json.dumps(result, indent=2) if as_json else printable("\n".join(_lines(result))))
    if result["faults"]:
        sys.exit(1)
