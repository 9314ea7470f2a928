"""Prints the table in docs/speed.md."""

import os
import tempfile
from pathlib import Path

import click
import imageio_ffmpeg

from benchmarks import inputs
from benchmarks.parts import Benchmark
from hdrvid.devices.variants import AVX2, AVX512
from hdrvid.stages.backends import open_backend

_PARTS = (
    "stream",
    "video",
    "frames",
    "cameras",
    "scenes",
    "questions",
    "mapping",
    "memory",
    "start",
    "looking",
    "pieces",
)


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@click.option("--picture", type=Path, help="An HDR photograph to pan over, in place of the sample tunnel.")
@click.option("--footage", type=Path, help="A 1080p HDR10 video to measure too, looped to 24 s.")
@click.option("--device", default="opencl", help="As for hdrvid map.")
@click.option("--rounds", default=3, help="Turns for each command; the median counts.")
@click.option(
    "--keep", type=Path, help="A new folder for the clips, or one that has them from an earlier run."
)
def main(
    parts: tuple[str, ...],
    picture: Path | None,
    footage: Path | None,
    device: str,
    rounds: int,
    keep: Path | None,
) -> None:
    """Measure hdrvid beside its peers, at 1080p: all of it, or the named PARTS."""
    name = open_backend(device).name
    forms = [AVX512.name, AVX2.name] if name.endswith(AVX512.name) else [os.environ.get("HDRVID_KERNELS", "")]
    with tempfile.TemporaryDirectory() as scratch:
        click.echo("Making the clips...", err=True)
        benchmark = Benchmark(
            inputs.make(keep or Path(scratch), picture), footage, Path(scratch), device, rounds, forms
        )
        benchmark.warm_up()
        click.echo(f"{name}; {os.cpu_count()} cores; FFmpeg {imageio_ffmpeg.get_ffmpeg_version()}\n")
        click.echo(f"| Measure | {' | '.join(form or 'Result' for form in forms)} | Figures |")
        click.echo("|---" * (len(forms) + 2) + "|")
        for part in parts or _PARTS:
            for measure, results, figures in getattr(benchmark, part)():
                click.echo(f"| {' | '.join([measure, *[*results, ''][: len(forms)], figures])} |")


if __name__ == "__main__":
    main()
