"""How well the hidden ground is estimated on real scenes: python -m benchmarks.estimates [PICTURE...]

Walkers and empty outlines are put at seeded random places in the sample night road and in each picture. It
prints the table in docs/assessing.md.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from PIL import Image

import hdrvid
from hdrvid.assessment import answers
from hdrvid.devices.backend import NumpyBackend
from hdrvid.media.read import open_source
from hdrvid.pipeline.scenes import Scenes
from hdrvid.settings import Settings
from hdrvid.vision.colour import LUMINANCE
from sample_media import night_road, props

GATE, CLOSE = 7.0, 0.2
"""The needed level, and the log units within which an estimate counts as right."""
PLAIN = 2 * GATE
"""The exact level from which a walker counts as plainly visible."""
OUTLINES = ("box", "matte", "loose box")
_WALKERS = (
    props.walker("#808080", "#808080"),
    props.walker("#606060", "#a0a0a0"),
    props.walker("#909090", "#707070", "#606060"),
)

Row = dict[str, Any]


class Trial(NamedTuple):
    """The rows of one place, by outline. The box is on the walker's coat, and the loose one holds all."""

    empty: dict[str, Row]
    estimated: dict[str, Row]
    exact: dict[str, Row]


def luminance_of(path: Path) -> np.ndarray:
    picture, backend = open_source(path, Settings()).first, NumpyBackend()
    return backend.download(Scenes(backend, picture.size).get(picture, Settings(), 1.0).luminance)[0]


def road() -> np.ndarray:
    return night_road.frame(5, 1280, has_pedestrian=False) @ np.array(LUMINANCE, np.float32)


def at_mean(ground: np.ndarray, luminance: float) -> np.ndarray:
    """With this log-average."""
    return ground * np.float32(luminance / np.exp(np.log(ground[ground > 0]).mean()))


def _resized(plane: np.ndarray, width: int, height: int) -> np.ndarray:
    return np.asarray(Image.fromarray(plane).resize((width, height), Image.Resampling.BOX))


def trials(ground: np.ndarray, count: int, seed: int = 0) -> Iterator[Trial]:
    """Walkers 24 to 110 pixels high, 1.3 to 4 times lighter or darker than the ground's median there."""
    random, bare, mapper = (
        np.random.default_rng(seed),
        *(hdrvid.Mapper(operator="linear", adaptation="off") for _ in range(2)),
    )
    bare.push(ground, 0)
    for index in range(count):
        height = round(24 * (110 / 24) ** random.random())
        width, walker = round(0.4 * height), _WALKERS[index % len(_WALKERS)]
        x, y = (
            int(random.integers(side - own))
            for side, own in zip(ground.shape[::-1], (width, height), strict=True)
        )
        cover, pattern = (
            _resized(plane, width, height) for plane in (walker[..., 3], walker[..., 1] * walker[..., 3])
        )
        window, contrast = (
            np.s_[y : y + height, x : x + width],
            random.uniform(1.3, 4) ** random.choice([-1, 1]),
        )
        picture, matte = ground.copy(), np.zeros_like(ground)
        level = contrast * np.median(ground[window]) * cover.sum() / pattern.sum()
        picture[window], matte[window] = ground[window] * (1 - cover) + level * pattern, cover
        coat = x + 0.26 * width, y + 0.16 * height, 0.48 * width, 0.44 * height
        outlines: dict[str, Any] = dict(zip(OUTLINES, (coat, matte, (x, y, width, height)), strict=True))
        mapper.push(picture, index)
        rows: list[Any] = [
            bare.assess(outlines),
            mapper.assess(outlines),
            mapper.assess(outlines, without=ground),
        ]
        yield Trial(*rows)


def passes(row: Row) -> bool:
    return answers.answer(row, GATE) == answers.PASS


class Shares(NamedTuple):
    empty_passing: float
    close: float
    plain_passing: float
    """Of the walkers whose exact level is `PLAIN`."""

    @classmethod
    def of(cls, found: Sequence[Trial], outline: str) -> "Shares":
        estimated, exact = (
            np.array([getattr(trial, kind)[outline]["visibility_level"] for trial in found]) + 1e-3
            for kind in ("estimated", "exact")
        )
        passed = np.array([passes(trial.estimated[outline]) for trial in found])
        each = (
            np.array([passes(trial.empty[outline]) for trial in found]),
            np.abs(np.log10(estimated / exact)) <= CLOSE,
            passed[exact >= PLAIN],
        )
        return cls(*(float(values.mean()) if len(values) else np.nan for values in each))


def _line(name: str, found: Sequence[Trial]) -> str:
    columns = zip(*(Shares.of(found, outline) for outline in OUTLINES), strict=True)
    cells = (" / ".join(f"{100 * share:.0f}".replace("nan", "–") for share in shares) for shares in columns)
    return f"| {name} | {' | '.join(cells)} |"


@click.command()
@click.argument("pictures", nargs=-1, type=Path)
@click.option("--places", default=100, help="In each scene, at each of 1 and 100 cd/m².")
@click.option("--seed", default=0)
def main(pictures: tuple[Path, ...], places: int, seed: int) -> None:
    """Print shares in per cent, each for a box, a matte and a loose box."""
    click.echo("| Scene | Empty outlines that pass | Within 0.2 log | Pass, of those plain to see |")
    click.echo("|---" * 4 + "|")
    every: list[Trial] = []
    for name, ground in {
        "The night road": road(),
        **{path.stem: luminance_of(path) for path in pictures},
    }.items():
        found = [
            trial
            for index, level in enumerate((1, 100))
            for trial in trials(at_mean(ground, level), places, 2 * seed + index)
        ]
        every += found
        click.echo(_line(name, found))
    click.echo(_line("All", every))
    for outline in OUTLINES:
        faint = [each.estimated[outline] for each in every if each.exact[outline]["visibility_level"] < GATE]
        click.echo(
            f"{outline}: {sum(map(passes, faint))} of {len(faint)} with an exact level under the gate pass"
        )


if __name__ == "__main__":
    main()
