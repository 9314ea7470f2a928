"""`hdrvid merge`."""

from typing import Any

import click

from hdrvid import startup
from hdrvid.cli.console import console
from hdrvid.cli.flags import setting_flags, verbosity_flags
from hdrvid.devices.failures import explaining_failures
from hdrvid.settings import resolve

_SETTINGS = ("spot", "fov", "projection", "clip_level", "transfer", "primaries", "colorspace", "ocio")


@click.command(params=[*setting_flags(_SETTINGS), *verbosity_flags()])
@click.argument("pictures", nargs=-1, required=True, metavar="PICTURE...")
@click.argument("output", metavar="OUTPUT.exr")
@click.option("-y", "--overwrite", is_flag=True, help="Replace an output that exists.")
def merge(
    pictures: tuple[str, ...], output: str, overwrite: bool, quiet: bool, verbose: bool, **options: Any
) -> None:
    """Join the brackets of a camera on a tripod into one calibrated HDR picture.

    The pictures are raw files or JPEGs with their Exif data, or a folder of them.

    \b
      hdrvid merge IMG_*.CR3 room.exr --projection equisolid --spot 2710,1830,60,60=42
    """
    with console(quiet=quiet, verbose=verbose), explaining_failures(pictures[0]):
        from hdrvid.jobs import merge as job  # late, so that --help is quick

        startup.end()
        job.merge(pictures, output, resolve(options), overwrite=overwrite)
