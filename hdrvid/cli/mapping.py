"""`hdrvid map` and `hdrvid compare`."""

from typing import Any

import click

from hdrvid.cli.console import console
from hdrvid.cli.flags import Flag, GroupedCommand, setting_flags, verbosity_flags
from hdrvid.settings.panels import split_assignment

_FILES = """
    INPUT is a folder of frames, a pattern (f.%04d.exr, f.####.exr, 'f.*.exr'), one picture, or a video.
    OUTPUT is a video (.mp4 .mov .mkv .webm), a picture (.png .jpg .exr), a pattern of pictures
    (out/%04d.png), or - for Y4M on standard output.
"""


def _shared_parameters() -> list[click.Parameter]:
    return [
        click.Argument(["input"]),
        click.Argument(["output"]),
        *setting_flags(),
        Flag(
            "--set",
            "assignments",
            table="operator",
            metavar="KEY=VALUE",
            multiple=True,
            help="A parameter of the operator; 'hdrvid list operators' shows them. Repeatable.",
        ),
        Flag(
            "--preset",
            table="operator",
            metavar="NAME|FILE",
            multiple=True,
            help="One from 'hdrvid list presets', or a TOML file. Later ones win, and flags win over all.",
        ),
        Flag(
            "--stats",
            table="output",
            metavar="FILE.csv",
            help="Write luminance, threshold and visibility for each frame.",
        ),
        Flag("--report", table="output", metavar="FILE.html", help="Write one page of plots and key frames."),
        Flag("-y", "--overwrite", table="output", is_flag=True, help="Replace outputs that exist."),
        Flag(
            "--workers", table="run", type=int, metavar="N", help="Spread the job over N local Dask workers."
        ),
        Flag(
            "--scheduler",
            table="run",
            metavar="ADDRESS",
            help="Spread it over a Dask cluster with shared storage.",
        ),
        Flag(
            "--resume",
            table="run",
            is_flag=True,
            help="Keep finished work, and go on from it after an interruption.",
        ),
        *verbosity_flags(),
    ]


def _call(
    function: str, output: str, assignments: tuple[str, ...], quiet: bool, verbose: bool, **options: Any
) -> None:
    with console(quiet=quiet, verbose=verbose, streaming=output == "-"):
        from hdrvid import api  # late, so that --help is quick

        parameters = dict(map(split_assignment, assignments))
        getattr(api, function)(output=output, parameters=parameters, progress=not quiet, **options)


map_command = GroupedCommand(
    "map",
    callback=lambda **options: _call("map_file", **options),
    params=_shared_parameters(),
    help=f"""Show what an observer would see of INPUT.
    {_FILES}
    \b
      hdrvid map frames/ out.mp4 --age 75
      hdrvid map room.hdr dark.mp4 --duration 10 --time-scale 120 --light 60:1e-5
    """,
)

compare = GroupedCommand(
    "compare",
    callback=lambda **options: _call("compare_file", **options),
    params=[
        Flag(
            "--panel",
            "panels",
            table="compare",
            metavar="SPEC",
            multiple=True,
            help="Settings of map, as in age=75,overlay=visibility,label=Driver. Repeatable.",
        ),
        Flag(
            "--columns",
            table="compare",
            type=int,
            metavar="N",
            help="Panels in a row. [default up to 3, or a grid]",
        ),
        Flag(
            "--no-labels",
            "labels",
            table="compare",
            flag_value=False,
            default=True,
            help="Leave out the captions.",
        ),
        *_shared_parameters(),
    ],
    help=f"""Show several observers or operators side by side.
    {_FILES}
    \b
      hdrvid compare drive.mp4 out.mp4 --panel age=25 --panel age=75 --report out.html
      hdrvid compare room.exr out.png --panel operator=bt2390,label=Camera --panel preset=cataract
    """,
)
