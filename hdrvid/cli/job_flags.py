"""The flags of `map`, `compare` and `assess` that are not in the table of settings."""

import click

from hdrvid.cli.flags import Flag, verbosity_flags


def job_flags() -> list[click.Parameter]:
    return [
        Flag(
            "--target",
            table="targets",
            metavar="NAME=X,Y,W,H",
            multiple=True,
            help="A box in the upright input's stored pixels, from the top left. "
            "Or NAME=mask:PATH, for the non-zero pixels of a picture or a sequence. Repeatable.",
        ),
        Flag(
            "--targets",
            table="targets",
            metavar="FILE.csv",
            help="Boxes that move, in the columns name,frame,x,y,w,h, and perhaps distance in metres.",
        ),
        Flag(
            "--without",
            table="targets",
            metavar="PATH",
            help="The same frames without the targets, or one such picture. It makes the levels exact.",
        ),
        Flag(
            "--depth",
            table="targets",
            metavar="LAYER|PATH",
            help="A depth pass in metres, as in Z. It gives the targets' distances, and the hazards.",
        ),
        Flag(
            "--distance",
            table="approach",
            metavar="NAME=M",
            multiple=True,
            help="A target's metres away in the first frame, which fall at --speed. Repeatable.",
        ),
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
            help="Write luminance, threshold, lost edges and glare for each frame.",
        ),
        Flag(
            "--target-stats",
            table="output",
            metavar="FILE.csv",
            help="Write each target's visibility level for each frame.",
        ),
        Flag(
            "--report",
            table="output",
            metavar="FILE.html",
            help="Write one page with the answer, plots and key frames.",
        ),
        Flag("--title", table="output", metavar="TEXT", help="The report's heading."),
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


def panel_flag() -> Flag:
    return Flag(
        "--panel",
        "panels",
        table="compare",
        metavar="SPEC",
        multiple=True,
        help="Settings of map, as in age=75,overlay=visibility,label=Driver. "
        "With input=PATH it shows another design, whose frames without the targets are without=PATH. "
        "Repeatable.",
    )
