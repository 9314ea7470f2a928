"""The `hdrvid` command: parse, call the library, print."""

import os

# Before NumPy loads. Its matrices here are tiny, and its idle threads would spin on the encoder's cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import click

from hdrvid.cli.assess import assess
from hdrvid.cli.check import check
from hdrvid.cli.info import info
from hdrvid.cli.listing import list_command
from hdrvid.cli.mapping import compare, map_command
from hdrvid.cli.merge import merge
from hdrvid.cli.streams import Program
from hdrvid.cli.view import view
from hdrvid.version import VERSION


@click.group(cls=Program, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(VERSION, prog_name="hdrvid")
def main() -> None:
    """Turn HDR frames and video into ordinary video that shows what a person would see.

    \b
      hdrvid map frames/ out.mp4 --age 75
      hdrvid compare drive.mp4 out.mp4 --panel age=25 --panel age=75 --report out.html
      hdrvid assess frames/ --target child=410,220,14,40 --age 75 --min-visibility 7
      hdrvid view panorama.hdr
    """


for command in (map_command, compare, assess, view, merge, info, list_command, check):
    main.add_command(command)
