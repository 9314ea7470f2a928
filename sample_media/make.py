"""Render the sample scenes: python -m sample_media.make [--width PIXELS] [--into FOLDER] [SCENE ...]"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import product
from pathlib import Path

import click
import numpy as np
import OpenEXR
from PIL import Image
from tqdm import tqdm, trange

from sample_media import night_road, office, radiance, roads, scenes, stairs, street
from sample_media.panorama import panorama
from sample_media.writers import hdr10_frame, write_exr, write_hdr10

RATE = 24


def _video(name: str, scene: Callable[..., np.ndarray], seconds: int, folder: Path, width: int) -> None:
    size = width // 2 * 2, round(width * 9 / 32) * 2
    frames = (
        hdr10_frame(scenes.render(scene, *size, n / RATE)) for n in trange(seconds * RATE, disable=None)
    )
    write_hdr10(folder / f"{name}.mp4", frames, RATE, crf="12", preset="medium")


def _frames(name: str, scene: Callable[..., np.ndarray], seconds: float, folder: Path, width: int) -> None:
    """OpenEXR, for lamps that are brighter than PQ can hold."""
    (folder / name).mkdir(exist_ok=True)
    for n in trange(round(seconds * RATE), disable=None):
        light = scenes.render(scene, width, round(width * 9 / 16), n / RATE)
        write_exr(folder / name / f"{n + 1:04d}.exr", light, 10.0, OpenEXR.DWAA_COMPRESSION)


def _write_matte(path: Path, cover: np.ndarray) -> None:
    Image.fromarray((255 * cover).round().astype(np.uint8)).save(path, optimize=True)


def _night_road(folder: Path, width: int) -> None:
    """The frames, the same frames without the pedestrian, and the pedestrian's mattes."""
    folders = [folder / "night-road" / name for name in ("frames", "without", "mattes")]
    for each in folders:
        each.mkdir(parents=True, exist_ok=True)
    for n in trange(night_road.FRAMES, disable=None):
        for each, has_pedestrian in zip(folders, (True, False), strict=False):
            light, rate = night_road.frame(n, width, has_pedestrian=has_pedestrian), Fraction(night_road.RATE)
            write_exr(each / f"{n + 1:02d}.exr", light, 10.0, OpenEXR.DWAA_COMPRESSION, framesPerSecond=rate)
        _write_matte(folders[2] / f"{n + 1:02d}.png", night_road.matte(n, width))


def _street(folder: Path, width: int) -> None:
    """The approach under each design, with and without the pedestrian, and the pedestrian's mattes."""
    cameras = {f"{n + 1:02d}": street.driver(n, width) for n in range(street.FRAMES)}
    for design, (suffix, walker) in product(street.DESIGNS, (("", street.walker()), ("-empty", ""))):
        (own := folder / "street" / f"{design}{suffix}").mkdir(parents=True, exist_ok=True)
        with radiance.compiled(street.scene(design) + walker, street.FUNCTIONS) as scene:
            for name, camera in tqdm(cameras.items(), disable=None):
                light, rate = street.light(scene, camera), Fraction(street.RATE)
                write_exr(own / f"{name}.exr", light, 10.0, OpenEXR.DWAA_COMPRESSION, framesPerSecond=rate)
    (folder / "street" / "mattes").mkdir(exist_ok=True)
    for name, camera in cameras.items():
        _write_matte(folder / "street" / "mattes" / f"{name}.png", street.matte(camera))


def _survey(folder: Path, width: int) -> None:
    """The empty street under each design, from the place of the standard's observer."""
    (folder / "street").mkdir(exist_ok=True)
    for design in street.DESIGNS:
        with radiance.compiled(street.scene(design), street.FUNCTIONS) as scene:
            light = street.light(scene, street.surveyor(width))
        write_exr(folder / "street" / f"{design}.exr", light, 10.0, OpenEXR.DWAA_COMPRESSION)


def _stairs(folder: Path, width: int) -> None:
    (folder / "stairs").mkdir(exist_ok=True)
    for name, has_strips in (("plain", False), ("strips", True)):
        light, depth = stairs.render(stairs.camera(width), has_strips=has_strips)
        write_exr(folder / "stairs" / f"{name}.exr", light, 100.0, OpenEXR.DWAA_COMPRESSION, depth)


def _office(folder: Path, width: int) -> None:
    (folder / "office").mkdir(exist_ok=True)
    for number, moment in tqdm(office.MOMENTS.items(), disable=None):
        (folder / "office" / f"{number:04d}.hdr").write_bytes(office.fisheye(moment, width))


def _chart(folder: Path, width: int) -> None:
    write_exr(folder / "chart.exr", scenes.render(scenes.chart, width, round(width * 0.7), 0))


def _room(folder: Path, width: int) -> None:
    light = panorama(width // 2 * 2)
    write_exr(folder / "room.exr", light, 100.0, OpenEXR.DWAA_COMPRESSION, envmap=OpenEXR.ENVMAP_LATLONG)


_SAMPLES: dict[str, tuple[Callable[[Path, int], None], int]] = {
    "tunnel": (partial(_video, "tunnel", scenes.tunnel, 14), 640),
    "tunnel-lit": (partial(_video, "tunnel-lit", partial(roads.twin_tunnels, True), 14), 480),
    "tunnel-unlit": (partial(_video, "tunnel-unlit", partial(roads.twin_tunnels, False), 14), 480),
    "headlights": (partial(_frames, "headlights", scenes.headlights, 2), 480),
    "passing-car": (partial(_frames, "passing-car", roads.passing_car, 3.75), 400),
    "night-road": (_night_road, 640),
    "street": (_street, 640),
    "survey": (_survey, 1600),
    "stairs": (_stairs, 512),
    "office": (_office, 128),
    "chart": (_chart, 1000),
    "room": (_room, 3072),
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(_SAMPLES)))
@click.option("--width", type=click.IntRange(32, 8192), help="Pixels across, in place of the small default.")
@click.option("--into", type=Path, default=Path(__file__).parent, help="The folder to write to.")
def main(names: tuple[str, ...], width: int | None, into: Path) -> None:
    """Render the named scenes, or all of them."""
    into.mkdir(parents=True, exist_ok=True)
    for name in names or _SAMPLES:
        write, usual_width = _SAMPLES[name]
        write(into, width or usual_width)


if __name__ == "__main__":
    main()
