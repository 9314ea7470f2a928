"""Render the gallery of comparison clips, and check them: python -m sample_media.gallery [FOLDER]"""

import html
import shlex
import subprocess
import sys
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import av
import click
import numpy as np
from PIL import Image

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
    status: int = 0

    def arguments(self, samples: Path) -> list[str]:
        panels = [word for panel in self.panels for word in ("--panel", _located(panel, samples))]
        return [
            "compare",
            str(samples / self.sample),
            f"{self.name}.mp4",
            *panels,
            *_words(self.options, samples),
        ]


def _located(text: str, samples: Path) -> str:
    return text.replace("SAMPLES", str(samples))


def _words(options: str, samples: Path) -> list[str]:
    return [_located(word, samples) for word in options.split()]


_AGES = ("age=25", "age=75")
_BOTH = tuple(f"operator={name},{age}" for age in _AGES for name in ("mollis", "local"))
_MARKED = tuple(f"{age},overlay=visibility,label={age.replace('=', ' ')}: lost edges" for age in _AGES)
_LEVELS = tuple(f"mean-luminance={level},label={level} cd/m²" for level in (1000, 10, 0.04, 0.001))
ASSESSMENT = (
    "assess SAMPLES/headlights --targets SAMPLES/headlights.csv "
    "--panel age=25 --panel age=75 --min-visibility 7"
)
"""The verdict of Getting started, in which the older observer fails."""
_APPROACH = "--target walker=mask:SAMPLES/street/mattes --distance walker=100 --speed 50 --min-visibility 13"
CLIPS = (
    Clip(
        "a-against-b",
        "A driver of 65 comes up to a pedestrian, under globes and under LED luminaires",
        "street/globes",
        tuple(
            f"input=SAMPLES/street/{name},without=SAMPLES/street/{name}-empty" for name in ("globes", "led")
        ),
        f"{_APPROACH} --age 65 --overlay targets --report a-against-b.html",
        18,
        (12, 13),
        status=3,
    ),
    Clip(
        "hazards",
        "Three steps without and with strips, for moderate low vision, as the light is dimmed",
        "stairs/plain.exr",
        ("input=SAMPLES/stairs/plain.exr", "input=SAMPLES/stairs/strips.exr"),
        "--fov 60 --depth Z --overlay hazards --preset low-vision-moderate --duration 2 --fps 2 --light "
        "1:0.003",
        4,
        (0, 3),
    ),
    Clip(
        "tunnel",
        "Through a tunnel and out again, at 25 and 75",
        "tunnel.mp4",
        _AGES,
        "--size 480x --report tunnel.html --stats tunnel.csv",
        336,
        (280, 80),
    ),
    Clip(
        "tunnel-lit",
        "Into a tunnel that is lit to CIE 88: the default eye at 25 and 75, and the thesis's",
        "tunnel-lit.mp4",
        (*_AGES, "eye=thesis"),
        "--duration 10",
        240,
        (120, 239),
    ),
    Clip(
        "tunnel-unlit",
        "Into the unlit one beside it",
        "tunnel-unlit.mp4",
        (*_AGES, "eye=thesis"),
        "--duration 10",
        240,
        (48, 120),
    ),
    Clip(
        "lost-edges",
        "The edges that are lost in the lit tunnel",
        "tunnel-lit.mp4",
        _MARKED,
        "--duration 6",
        144,
        (48, 100),
    ),
    Clip(
        "passing-car",
        "Headlights pass behind a pedestrian, at 25 and 75",
        "passing-car",
        _AGES,
        "",
        90,
        (89, 0),
    ),
    Clip(
        "low-vision",
        "A chart with normal, mild, moderate and severe low vision",
        "chart.exr",
        ("label=normal", *(f"preset=low-vision-{level}" for level in ("mild", "moderate", "severe"))),
        "--duration 1 --fps 4 --fov 20 --size 500x --light 0.5:0.003",
        4,
        (0, 3),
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
        "targets",
        "How well a pedestrian is seen as the headlights come on",
        "headlights",
        _AGES,
        "--targets SAMPLES/headlights.csv --overlay targets --min-visibility 7",
        48,
        (30, 10),
        status=3,
    ),
    Clip(
        "night-road",
        "A pedestrian crosses a lit road, with the exact level",
        "night-road/frames",
        _AGES,
        "--target walker=mask:SAMPLES/night-road/mattes --without SAMPLES/night-road/without "
        "--overlay targets --min-visibility 7",
        12,
        (7, 11),
        status=3,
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
        "room",
        "From a sunlit window to a dim corner, at 25 and 75",
        "room.exr",
        _AGES,
        "--look 1:0:0,2:-165:-8 --duration 5 --fps 12 --size 480x",
        60,
        (59, 24),
    ),
    Clip(
        "local-road",
        "The lit road, then at 3% of its light, by mollis and by local, at 25 and 75",
        "night-road/frames",
        _BOTH,
        "--columns 2 --light 1.7:0.03",
        12,
        (7, 11),
    ),
    Clip(
        "local-tunnel",
        "Through the tunnel and out again, by mollis and by local",
        "tunnel.mp4",
        _BOTH,
        "--columns 2 --size 400x --frames 24-287",
        264,
        (256, 36),
    ),
    Clip(
        "visual-field",
        "The periphery, macular degeneration, glaucoma and two kinds of colour blindness, by local",
        "room.exr",
        (
            "label=normal",
            "gaze=middle",
            "preset=macular-degeneration",
            "preset=glaucoma",
            "color-vision=deutan",
            "color-vision=tritan",
        ),
        "--operator local --look 1:0:0,1.5:110:-5 --duration 3 --fps 8 --size 400x --columns 3",
        24,
        (23, 0),
    ),
    Clip(
        "afterimages",
        "Passing headlights by local, without and with afterimages",
        "passing-car",
        ("label=local", "afterimages=true,label=afterimages"),
        "--operator local",
        90,
        (89, 0),
    ),
    Clip(
        "operators",
        "Every operator",
        "tunnel.mp4",
        tuple(f"operator={name}" for name in OPERATORS),
        "--columns 5 --size 256x --frames 24-275",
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
        + "<p>Reports: <a href='a-against-b.html'>two designs of a street</a>, "
        + "<a href='headlights.html'>a pedestrian beside headlights</a>, "
        + "and <a href='tunnel.html'>the tunnel</a>.</p>\n"
        + "\n".join(sections)
        + "\n"
    )


def _hdrvid(folder: Path, *arguments: str, status: int = 0) -> None:
    command = [sys.executable, "-m", "hdrvid", *arguments, "-y"]
    if (got := subprocess.run(command, cwd=folder).returncode) != status:
        raise click.ClickException(f"hdrvid {shlex.join(arguments)} ended with {got}, not {status}")


def _frame_of(video: Path, index: int) -> np.ndarray:
    with av.open(str(video)) as container:
        return next(islice(container.decode(video=0), index, None)).to_ndarray(format="rgb24")


_STILLS = {
    "a-against-b": [("a-against-b", 8)],
    "hazards": [("hazards", 0)],
    "tunnel-in": [("tunnel-lit", 110), ("tunnel-unlit", 110)],
    "passing-car": [("passing-car", 76)],
    "targets": [("night-road", 7)],
    "lost-edges": [("lost-edges", 110)],
    "low-vision": [("low-vision", 0)],
    "mollis-and-local": [("local-road", 7)],
    "visual-field": [("visual-field", 14)],
}


def _pictures_for_docs(gallery: Path, folder: Path) -> None:
    from sample_media.recovery_plot import draw

    folder.mkdir(parents=True, exist_ok=True)
    draw(folder / "recovery.png")
    for name, rows in _STILLS.items():
        image = Image.fromarray(
            np.vstack([_frame_of(gallery / f"{clip}.mp4", index) for clip, index in rows])
        )
        image.thumbnail((960, 960))
        image.save(folder / f"{name}.jpg", quality=85)
    for name in OPERATORS:
        for scene, sample, frame in (("day", "tunnel.mp4", "215"), ("night", "headlights", "40")):
            options = ("--frames", frame, "--size", "320x", "--operator", name, "-q")
            _hdrvid(folder, "map", str(SAMPLES / sample), f"operators/{name}-{scene}.jpg", *options)


@click.command()
@click.argument("folder", type=Path, default="out/gallery")
@click.option("--docs", is_flag=True, help="Also make the pictures in docs/pictures.")
def main(folder: Path, docs: bool) -> None:
    """Render the gallery into FOLDER, with an index page."""
    folder.mkdir(parents=True, exist_ok=True)
    for clip in CLIPS:
        _hdrvid(folder, *clip.arguments(SAMPLES), status=clip.status)
        check(clip, folder / f"{clip.name}.mp4")
    _hdrvid(folder, *_words(ASSESSMENT, SAMPLES), "--report", "headlights.html", status=3)
    (folder / "index.html").write_text(_index(), "utf-8")
    if docs:
        _pictures_for_docs(folder, SAMPLES.parent / "docs" / "pictures")
    click.echo(f"Open {folder / 'index.html'}")


if __name__ == "__main__":
    main()
