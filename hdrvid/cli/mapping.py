"""`hdrvid map` and `hdrvid compare`."""

from typing import Any

import click

from hdrvid.cli.console import console
from hdrvid.cli.flags import Flag, GroupedCommand, setting_flags
from hdrvid.cli.job_flags import job_flags, panel_flag
from hdrvid.cli.scheduling import as_a_batch
from hdrvid.settings.panels import split_assignment

_FILES = """
    INPUT is a folder of frames, a pattern (f.%04d.exr, f.####.exr, 'f.*.exr'), one picture, a video,
    or - for a video on standard input.
    OUTPUT is a video (.mp4 .mov .mkv .webm), a picture (.png .jpg .exr), a pattern of pictures
    (out/%04d.png), or - for Y4M on standard output.
    With {name} in OUTPUT, each of several inputs is mapped by itself, as in 'card/*.MOV' 'out/{name}.mp4'.
"""


def _parameters() -> list[click.Parameter]:
    inputs = click.Argument(["input"], nargs=-1, required=True, metavar="INPUT")
    return [inputs, click.Argument(["output"]), *setting_flags(), *job_flags()]


def _call(
    function: str, output: str, assignments: tuple[str, ...], quiet: bool, verbose: bool, **options: Any
) -> None:
    with console(quiet=quiet, verbose=verbose, streaming=output == "-"), as_a_batch():
        from hdrvid import api  # late, so that --help is quick

        parameters = dict(map(split_assignment, assignments))
        getattr(api, function)(output=output, parameters=parameters, progress=not quiet, **options)


map_command = GroupedCommand(
    "map",
    callback=lambda **options: _call("map_file", **options),
    params=_parameters(),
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
        panel_flag(),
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
        *_parameters(),
    ],
    help=f"""Show several observers or operators side by side.
    {_FILES}
    \b
      hdrvid compare drive.mp4 out.mp4 --panel age=25 --panel age=75 --report out.html
      hdrvid compare room.exr out.png --panel operator=bt2390,label=Camera --panel preset=cataract
    """,
)
