"""`hdrvid assess`."""

import json
from typing import Any

import click

from hdrvid.cli.console import console, printable
from hdrvid.cli.flags import Flag, GroupedCommand, setting_flags
from hdrvid.cli.job_flags import job_flags, panel_flag
from hdrvid.cli.scheduling import as_a_batch
from hdrvid.cli.streams import show
from hdrvid.settings import OPTIONS
from hdrvid.settings.panels import split_assignment


def _assess(as_json: bool, assignments: tuple[str, ...], quiet: bool, verbose: bool, **options: Any) -> None:
    with console(quiet=quiet, verbose=verbose), as_a_batch():
        from hdrvid import api  # late, so that --help is quick
        from hdrvid.reporting import findings, table

        parameters = dict(map(split_assignment, assignments))
        verdict = api.assess_file(parameters=parameters, progress=not quiet, **options)
    show(json.dumps(verdict, indent=2) if as_json else printable(table.in_words(verdict)))
    with console():
        findings.enforce(verdict)


assess = GroupedCommand(
    "assess",
    callback=_assess,
    params=[
        click.Argument(["input"]),
        panel_flag(),
        *setting_flags(
            name for name, option in OPTIONS.items() if option.table != "output" or name == "size"
        ),
        Flag("--json", "as_json", table="output", is_flag=True, help="Give the result as JSON."),
        *job_flags(),
    ],
    help="""Say how well observers see targets in INPUT, and how much glare there is.

    It prints each target's lowest visibility level: 1 is just visible to someone who looks straight at it.
    No video is drawn; the operator, the display and --size are for the report's pictures.

    \b
      hdrvid assess frames/ --target child=410,220,14,40 --panel age=25 --panel age=75
      hdrvid assess drive.mp4 --targets walkers.csv --min-visibility 7 --report drive.html
      hdrvid assess office.hdr --json
    """,
)
