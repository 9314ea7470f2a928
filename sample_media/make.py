"""Render the sample scenes: python -m sample_media.make [--width PIXELS] [--into FOLDER] [SCENE ...]"""

from pathlib import Path

import click
import OpenEXR
from tqdm import trange

from sample_media import scenes
from sample_media.writers import hdr10_frame, write_exr, write_hdr10

RATE = 24


def _tunnel(folder: Path, width: int) -> None:
    size = width // 2 * 2, round(width * 9 / 32) * 2
    frames = (
        hdr10_frame(scenes.render(scenes.tunnel, *size, n / RATE)) for n in trange(14 * RATE, disable=None)
    )
    write_hdr10(folder / "tunnel.mp4", frames, RATE, crf="12", preset="medium")


def _headlights(folder: Path, width: int) -> None:
    (folder / "headlights").mkdir(exist_ok=True)
    for n in trange(2 * RATE, disable=None):
        light = scenes.render(scenes.headlights, width, round(width * 9 / 16), n / RATE)
        write_exr(folder / "headlights" / f"{n + 1:04d}.exr", light, 10.0, OpenEXR.DWAA_COMPRESSION)


def _chart(folder: Path, width: int) -> None:
    write_exr(folder / "chart.exr", scenes.render(scenes.chart, width, round(width * 0.7), 0))


_SAMPLES = {"tunnel": (_tunnel, 640), "headlights": (_headlights, 480), "chart": (_chart, 1000)}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(_SAMPLES)))
@click.option("--width", type=click.IntRange(32, 8192), help="Pixels across, in place of the small default.")
@click.option("--into", type=Path, default=Path(__file__).parent, help="The folder to write to.")
def main(names: tuple[str, ...], width: int | None, into: Path) -> None:
    """Render the named scenes, or all three."""
    into.mkdir(parents=True, exist_ok=True)
    for name in names or _SAMPLES:
        write, usual_width = _SAMPLES[name]
        write(into, width or usual_width)


if __name__ == "__main__":
    main()
