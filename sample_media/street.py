"""A street at night under two kinds of luminaire on the same columns, traced by Radiance.

The road is matt, and bounced light is one constant. So the scene is plausible, and no photometric reference.
"""

import math
from collections.abc import Iterator

import numpy as np

from sample_media.radiance import EFFICACY, Pinhole, ball, box, compiled, rod, trace

SPACING, HALF_WIDTH, _HEIGHT, _RADIUS = 30.0, 3.5, 8.0, 0.2
RATE, FRAMES, SPEED, START = 3, 18, 50 / 3.6, 100.0
"""The approach: frames a second, their number, metres a second, and the metres to the pedestrian at first."""
_WALKER = (2.6, 97.0)
OPTIONS = "-av .0012 .0013 .0016 -dt 0 -ds 0 scene.oct"

# A shadow ray goes up to its lamp, so Dz is the cosine of the angle from straight down.
FUNCTIONS = """
globe = if(Dz - .05, 1, .8);
cutoff = if(Dz - .45, Dz^-2.4, if(Dz - .3, .45^-2.4 * (.08 + .92 * sq((Dz - .3) / .15)), .1 + 1.5 * sq(Dz)));
asphalt = (1 + .12 * fnoise3(2 * Px, .3 * Py, 0)) * (1 - .06 * sq(cos(3.6 * Px)));
slabs = if(mod(Py, 1.5) - .05, 1, .6) * (1 + .15 * fnoise3(Px, .5 * Py, 0));
"""
DESIGNS = {"globes": ("globe", 1500, (1.25, 0.96, 0.55)), "led": ("cutoff", 1150, (1.04, 1, 0.92))}
"""Each has its distribution, its candela straight down, and its colour."""
_COLOURS = {
    "paint": (0.6, 0.6, 0.58),
    "steel": (0.2, 0.21, 0.22),
    "grass": (0.06, 0.1, 0.04),
    "brick": (0.22, 0.12, 0.09),
    "plaster": (0.3, 0.28, 0.22),
    "glass": (0.02, 0.025, 0.03),
    "coat": (0.1, 0.1, 0.13),
    "trousers": (0.06, 0.07, 0.1),
    "skin": (0.4, 0.27, 0.2),
}


def _houses() -> Iterator[str]:
    random = np.random.default_rng(5)
    for side, y in ((side, y) for side in (-1, 1) for y in range(-10, 300, 16)):
        front, height = side * random.uniform(11, 13), random.uniform(6, 10)
        wall = str(random.choice(["brick", "plaster"]))
        yield box(wall, (front, front + 9 * side), (y, y + 13), (0, height))
        for x, z in ((x, z) for x in (1.5, 5) for z in (1, 3.8)):
            pane = "lit" if random.random() < 0.25 else "glass"
            yield box(pane, (front + x * side, front + (x + 1.2) * side), (y - 0.02, y), (z, z + 1.4))
            yield box(pane, (front - 0.02 * side, front), (y + 2 * x, y + 2 * x + 1.6), (z, z + 1.4))


def _ground() -> Iterator[str]:
    along = (-40.0, 330.0)
    yield box("grass", (-400, 400), (-40, 760), (-0.2, -0.1))
    yield box("road", (-HALF_WIDTH, HALF_WIDTH), along, (-0.1, 0))
    for side in (-1, 1):
        yield box("pavement", (side * HALF_WIDTH, side * 6.0), along, (-0.1, 0.12))
    yield from (box("paint", (-0.06, 0.06), (y, y + 3), (0, 0.002)) for y in range(0, 320, 9))


def _lamps() -> Iterator[str]:
    for y in np.arange(-30, 300, SPACING):
        yield rod("steel", (4.2, y + 0.4, 0), (4.2, y + 0.4, _HEIGHT + 0.3), 0.07)
        yield rod("steel", (4.2, y + 0.4, _HEIGHT + 0.3), (2, y, _HEIGHT + 0.3), 0.04)
        yield ball("lamp", 2, y, _HEIGHT, _RADIUS)


def walker() -> str:
    x, y = _WALKER
    parts = [ball("skin", x, y, 1.66, 0.11), ball("coat", x, y, 1.36, 0.2)]
    parts += [rod("coat", (x, y, 0.75), (x, y, 1.36), 0.2)]
    for side in (-1, 1):
        parts += [rod("trousers", (x + 0.2 * side, y, 0), (x + 0.08 * side, y, 0.8), 0.085)]
        parts += [rod("coat", (x + 0.28 * side, y, 0.82), (x + 0.19 * side, y, 1.42), 0.055)]
    return "".join(parts)


def _materials() -> str:
    return "".join(f"void plastic {name} 0 0 5 {r} {g} {b} 0 0\n" for name, (r, g, b) in _COLOURS.items())


def scene(design: str) -> str:
    """The street with nobody in it."""
    distribution, candela, colour = DESIGNS[design]
    radiance = np.multiply(colour, candela / (math.pi * _RADIUS**2) / EFFICACY)
    special = (
        f"void brightfunc beam 2 {distribution} scene.cal 0 0\n"
        f"beam light lamp 0 0 3 {' '.join(map(str, radiance))}\n"
        "void brightfunc grain 2 asphalt scene.cal 0 0\ngrain plastic road 0 0 5 .2 .2 .205 0 0\n"
        "void brightfunc joints 2 slabs scene.cal 0 0\njoints plastic pavement 0 0 5 .26 .25 .24 0 0\n"
        "void glow lit 0 0 4 .016 .011 .005 0\n"
        "void glow dusk 0 0 4 .00016 .0002 .00036 0\ndusk source sky 0 0 4 0 0 1 360\n"
    )
    return "".join([_materials(), special, *_ground(), *_houses(), *_lamps()])


def light(folder: str, camera: Pinhole, samples: int = 2) -> np.ndarray:
    return EFFICACY * camera.filtered(trace(folder, OPTIONS, camera.rays(samples)))


def driver(number: int, width: int) -> Pinhole:
    """The camera of a frame of the approach, counted from 0."""
    return Pinhole((1.4, _WALKER[1] - START + SPEED * number / RATE, 1.3), (width, width * 9 // 16), 40, 1)


def matte(camera: Pinhole) -> np.ndarray:
    with compiled(_materials() + walker()) as folder:
        return camera.filtered(trace(folder, "-oL scene.oct", camera.rays(3)) < 1e9)[..., 0]


def surveyor(width: int) -> Pinhole:
    """The observer of EN 13201-3, in the right lane and 60 m before a field that begins at y = 60."""
    return Pinhole((HALF_WIDTH / 2, 0, 1.5), (width, width * 15 // 16), 46, 1)


def field(camera: Pinhole) -> list[float]:
    """That field's corners in pixels, as `--road-field` takes them."""
    corners = ((-1, 0), (1, 0), (1, 1), (-1, 1))
    return [at for x, y in corners for at in camera.pixel((x * HALF_WIDTH, 60 + y * SPACING, 0))]
