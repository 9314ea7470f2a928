"""Flags made from the table of settings, and help that shows them in groups."""

from collections.abc import Iterable
from typing import Any

import click

from hdrvid.operators.parameters import SWITCH, Option
from hdrvid.settings import OPTIONS

_HEADINGS = {
    "compare": "Panels",
    "targets": "Targets",
    "approach": "Stopping in time",
    "road": "The road's class",
    "operator": "Operator",
    "observer": "Observer",
    "effects": "Effects",
    "time": "Time",
    "scene": "Scene",
    "display": "Display",
    "input": "Input",
    "output": "Output",
    "run": "Running",
}


class Flag(click.Option):
    def __init__(self, *names: str, table: str, **attributes: Any) -> None:
        super().__init__(names, **attributes)
        self.table = table


class GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [flag for flag in self.get_params(ctx) if isinstance(flag, click.Option)]
        for table, heading in _HEADINGS.items():
            flags = [flag for flag in options if getattr(flag, "table", "run") == table]
            if records := [record for flag in flags if (record := flag.get_help_record(ctx))]:
                with formatter.section(heading):
                    formatter.write_dl(records)


def limits(option: Option) -> str:
    """An option's range, unit and default, in words."""
    accepts = option.kind.accepts.removeprefix("a number from ").removeprefix("one of ")
    facts = [f"{accepts} {option.kind.unit}".strip() if accepts[0] in "-0123456789" else accepts] * (
        accepts != "a name"
    )
    return "; ".join(facts + [f"default {option.shown_default}"] * (option.default not in (None, ())))


def _flag(option: Option) -> Flag:
    # Values stay text here. The library checks them, as it does those of presets and panels.
    if option.kind is SWITCH:
        given = not option.default
        return Flag(
            option.flag, option.name, table=option.table, flag_value=given, default=None, help=option.help
        )
    facts = f" [{limits(option)}]" if limits(option) else ""
    return Flag(option.flag, table=option.table, metavar=option.kind.metavar, help=option.help + facts)


def setting_flags(names: Iterable[str] = OPTIONS) -> list[click.Parameter]:
    return [_flag(OPTIONS[name]) for name in names]


def verbosity_flags() -> list[click.Parameter]:
    return [
        Flag("-q", "--quiet", table="run", is_flag=True, help="Say nothing but errors."),
        Flag(
            "-v",
            "--verbose",
            table="run",
            is_flag=True,
            help="Give details, the time in each stage, and tracebacks.",
        ),
    ]
