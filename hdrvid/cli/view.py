"""`hdrvid view`."""

import logging
import sys
import threading
from contextlib import redirect_stdout
from typing import Any

import click

from hdrvid import startup
from hdrvid.cli.console import console
from hdrvid.cli.flags import Flag, GroupedCommand, setting_flags
from hdrvid.cli.job_flags import job_flags, panel_flag
from hdrvid.cli.streams import show
from hdrvid.settings.panels import split_assignment

log = logging.getLogger("hdrvid")

_OF_A_JOB = ("target", "targets", "without", "depth", "distance", "assignments", "preset", "quiet", "verbose")


def _view(
    input: str,
    port: int,
    browser: bool,
    assignments: tuple[str, ...],
    quiet: bool,
    verbose: bool,
    **options: Any,
) -> None:
    stdout = sys.stdout

    def announce(address: str) -> None:
        with redirect_stdout(stdout):
            show(address)
        log.info("Open that address in a browser on this computer. Ctrl-C ends the server")
        if browser:
            import webbrowser

            # With some browsers, the call does not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    with console(quiet=quiet, verbose=verbose):
        from hdrvid.view import view  # late, so that --help is quick

        startup.end()
        view(input, {**options, "parameters": dict(map(split_assignment, assignments))}, port, announce)


view = GroupedCommand(
    "view",
    callback=_view,
    params=[
        click.Argument(["input"]),
        panel_flag(),
        *setting_flags(),
        Flag(
            "--port",
            table="run",
            type=click.IntRange(0, 65535),
            default=0,
            metavar="N",
            help="The port on this computer, in place of any that is free.",
        ),
        Flag(
            "--no-browser",
            "browser",
            table="run",
            flag_value=False,
            default=True,
            help="Only print the address.",
        ),
        *(flag for flag in job_flags() if flag.name in _OF_A_JOB),
    ],
    help="""Look around in INPUT, live in a browser.

    The options of map say how it starts, and go into the command that the page copies.

    \b
      hdrvid view sample_media/room.exr
      hdrvid view drive.mp4 --age 75
      hdrvid view old/ --panel input=old/ --panel input=new/ --targets walkers.csv
    """,
)
