"""Render the gallery of comparison clips, and check them: python -m sample_media.gallery [FOLDER]"""

import html
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import av
import click
import numpy as np

from hdrvid.operators import OPERATORS

SAMPLES = Path(__file__).parent


@dataclass(frozen=True)
class Clip:
    name: str
    title: str
    sample: str
    panels: tuple[str, ...]
    options: str
    frames: int
    brighter: tuple[int, int]
    """Two frames, of which the first must be the brighter; or, in a still clip, two rows of panels."""

    def arguments(self, samples: Path) -> list[str]:
        panels = [word for panel in self.panels for word in ("--panel", panel)]
        return ["compare", str(samples / self.sample), f"{self.name}.mp4", *panels, *self.options.split()]


_AGES = ("age=25", "age=75")
_MARKED = tuple(f"{age},overlay=visibility,label={age.replace('=', ' ')}: lost edges" for age in _AGES)
_LEVELS = tuple(f"mean-luminance={level},label={level} cd/m²" for level in (1000, 10, 0.04, 0.001))
CLIPS = (
    Clip(
        "tunnel",
        "A tunnel at 25 and 75, at 8 times the speed",
        "tunnel.mp4",
        _AGES,
        "--time-scale 8 --size 480x --report tunnel.html --stats tunnel.csv",
        336,
        (280, 80),
    ),
    Clip(
        "lost-edges",
        "The edges that each of them has lost",
        "tunnel.mp4",
        _MARKED,
        "--time-scale 8 --size 480x --duration 7",
        168,
        (0, 80),
    ),
    Clip(
        "headlights",
        "Headlights at 25, at 75 and with a cataract",
        "headlights",
        (*_AGES, "age=75,preset=cataract"),
        "",
        48,
        (30, 10),
    ),
    Clip(
        "lights-off",
        "The lights go out: 35 minutes in time-lapse",
        "chart.exr",
        _AGES,
        "--mean-luminance 1000 --light 60:1e-5 --duration 12 --fps 8 --time-scale 180 --size 600x",
        96,
        (95, 4),
    ),
    Clip(
        "chart",
        "A chart at four light levels",
        "chart.exr",
        _LEVELS,
        "--duration 1 --fps 4 --fov 20",
        4,
        (0, 1),
    ),
    Clip(
        "operators",
        "Every operator",
        "tunnel.mp4",
        tuple(f"operator={name}" for name in OPERATORS),
        "--columns 4 --size 320x --frames 24-275",
        252,
        (251, 56),
    ),
)


def check(clip: Clip, path: Path) -> None:
    """Decode a clip, and fail unless it is whole and its light changes as it should."""
    with av.open(str(path)) as container:
        halves = [
            [half.mean() for half in np.array_split(frame.to_ndarray(format="gray"), 2)]
            for frame in container.decode(video=0)
        ]
    if len(halves) != clip.frames:
        raise click.ClickException(f"{path} has {len(halves)} frames, not {clip.frames}")
    levels = np.mean(halves, axis=0 if clip.name == "chart" else 1)
    if not levels[clip.brighter[0]] > levels[clip.brighter[1]] + 2:
        raise click.ClickException(f"{path} is not brighter at {clip.brighter[0]} than at {clip.brighter[1]}")


def _index() -> str:
    sections = [
        f"<h2>{html.escape(clip.title)}</h2>\n<video src='{clip.name}.mp4' "
        "controls loop muted width='100%'></video>\n"
        f"<p><code>hdrvid {html.escape(shlex.join(clip.arguments(Path(SAMPLES.name))))}</code></p>"
        for clip in CLIPS
    ]
    head = "<!doctype html>\n<meta charset='utf-8'>\n<title>hdrvid gallery</title>\n"
    body = "<body style='font-family: system-ui, sans-serif; max-width: 80rem; margin: auto'>\n"
    body += "<h1>hdrvid gallery</h1>\n"
    return (
        head
        + body
        + "<p>The tunnel has <a href='tunnel.html'>a report</a> too.</p>\n"
        + "\n".join(sections)
        + "\n"
    )


def _hdrvid(folder: Path, *arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "hdrvid", *arguments, "-y"], cwd=folder, check=True)


def _still_from(video: Path, index: int, picture: Path) -> None:
    with av.open(str(video)) as container:
        image = next(frame for n, frame in enumerate(container.decode(video=0)) if n == index).to_image()
    image.thumbnail((800, 800))
    image.save(picture, quality=85)


def _pictures_for_docs(gallery: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, clip, index in (
        ("tunnel-in", "tunnel", 158),
        ("tunnel-out", "tunnel", 256),
        ("lost-edges", "lost-edges", 158),
    ):
        _still_from(gallery / f"{clip}.mp4", index, folder / f"{name}.jpg")
    for name in OPERATORS:
        for scene, sample, frame in (("day", "tunnel.mp4", "215"), ("night", "headlights", "40")):
            options = ("--frames", frame, "--size", "320x", "--operator", name, "-q")
            _hdrvid(folder, "map", str(SAMPLES / sample), f"{name}-{scene}.jpg", *options)


@click.command()
@click.argument("folder", type=Path, default="out/gallery")
@click.option("--docs", is_flag=True, help="Also make the pictures in docs/pictures.")
def main(folder: Path, docs: bool) -> None:
    """Render the gallery into FOLDER, with an index page."""
    folder.mkdir(parents=True, exist_ok=True)
    for clip in CLIPS:
        _hdrvid(folder, *clip.arguments(SAMPLES))
        check(clip, folder / f"{clip.name}.mp4")
    (folder / "index.html").write_text(_index(), "utf-8")
    if docs:
        _pictures_for_docs(folder, SAMPLES.parent / "docs" / "pictures")
    click.echo(f"Open {folder / 'index.html'}")


if __name__ == "__main__":
    main()
