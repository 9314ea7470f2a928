"""A room with a sunlit window and a dim corner, as a scene for Radiance.

Lengths are in metres: x is east, y is north and z is up. The window is in the south wall.
"""

from collections.abc import Iterator

import numpy as np

from sample_media.radiance import ball, box

_WEST, _EAST, _SOUTH, _NORTH, _CEILING = -2.4, 2.4, -2.9, 4.6, 2.7
BOUNDS = (_WEST, _SOUTH, 0), (_EAST, _NORTH, _CEILING)
_LEFT, _RIGHT, _SILL, _LINTEL = -0.8, 0.8, 0.85, 2.25

# A pattern's three functions are the factors of red, green and blue.
PATTERNS = """
plank = floor(Px / .14); board = rand(plank * 7.3 + floor(Py / 1.3 + rand(plank)) * 3.1);
wood = if(mod(Px, .14) - .004, (.75 + .4 * board) * (1 + .12 * fnoise3(40 * Px, 2 * Py + plank, 0)), .4);
ring = floor(sqrt(sq(Px - .2) + sq(Py - .6)) / .12); weave = if(mod(ring, 3) - .5, 1, 3.5);
rug_r = if(mod(ring, 3) - .5, 1, 1.5); leaves = 1 + .7 * fnoise3(2 * Px, 2 * Py, 2 * Pz);
"""
_COLOURS = {
    "wall": (0.62, 0.58, 0.50),
    "white": (0.8, 0.8, 0.78),
    "green": (0.10, 0.16, 0.13),
    "oak": (0.32, 0.18, 0.08),
    "walnut": (0.10, 0.055, 0.03),
    "blue": (0.07, 0.14, 0.30),
    "red": (0.45, 0.06, 0.04),
    "yellow": (0.65, 0.45, 0.06),
    "leaf": (0.07, 0.22, 0.06),
    "ink": (0.03, 0.03, 0.03),
    "brick": (0.42, 0.22, 0.15),
    "card": (0.07, 0.11, 0.09),
}


def _shell() -> Iterator[str]:
    across, along, up, outer = (_WEST, _EAST), (_SOUTH, _NORTH), (0.0, _CEILING), (_SOUTH - 0.25, _SOUTH)
    yield box("floor", across, along, (-0.1, 0))
    yield box("white", across, along, (_CEILING, _CEILING + 0.1))
    yield box("wall", (_WEST - 0.1, _WEST), along, up) + box("wall", (_EAST, _EAST + 0.1), along, up)
    yield box("green", across, (_NORTH, _NORTH + 0.1), up)
    for x, z in (((_WEST, _LEFT), up), ((_RIGHT, _EAST), up)):
        yield box("wall", x, outer, z)
    for z in ((0.0, _SILL), (_LINTEL, _CEILING)):
        yield box("wall", (_LEFT, _RIGHT), outer, z)
    frame = (_SOUTH - 0.2, _SOUTH - 0.15)
    yield from (box("white", (x - 0.025, x + 0.025), frame, (_SILL, _LINTEL)) for x in (_LEFT, 0, _RIGHT))
    yield from (box("white", (_LEFT, _RIGHT), frame, (z - 0.02, z + 0.02)) for z in (_SILL, 1.8, _LINTEL))
    # A partition shades the north-east corner.
    yield box("wall", (0.9, _EAST), (2.2, 2.3), up) + box("green", (_EAST - 0.01, _EAST), (2.3, _NORTH), up)
    for x in ((_WEST, _WEST + 0.02), (_EAST - 0.02, _EAST)):
        yield box("white", x, along, (0, 0.1))


def _chart(left: float, top: float) -> Iterator[str]:
    """Rows of tumbling Es on the north wall, each a third smaller than the one above."""
    random, face = np.random.default_rng(3), (_NORTH - 0.025, _NORTH)
    yield box("white", (left, left + 0.8), (_NORTH - 0.02, _NORTH), (top - 1.05, top))
    for row in range(5):
        side, letters = 0.25 / 1.5**row, row + 1
        top -= side + 0.07
        for place in range(letters):
            x, step = left + 0.4 + (1.5 * (place - (letters - 1) / 2) - 0.5) * side, side / 5
            letter = np.rot90(np.array([[1] * 5, [1, 0, 0, 0, 0]] * 2 + [[1] * 5]), int(random.integers(4)))
            for j, i in np.argwhere(letter) * step:
                yield box("ink", (x + i, x + i + step), face, (top + j, top + j + step))


def _furniture() -> Iterator[str]:
    random = np.random.default_rng(1)
    yield "rug ring carpet 0 0 8 .2 .6 .005 0 0 1 0 1.2\n"
    yield box("oak", (-2.2, -0.9), (-2.5, -1.7), (0.72, 0.76))
    yield from (
        box("oak", (x, x + 0.05), (y, y + 0.05), (0, 0.72)) for x in (-2.18, -0.97) for y in (-2.48, -1.77)
    )
    yield from (
        ball(c, -1.25 - 0.13 * n, -2 - 0.07 * (n % 2), 0.81, 0.05)
        for n, c in enumerate(("red", "yellow", "leaf"))
    )
    # A sofa under three pictures, and shelves of books.
    yield box("blue", (1.5, 2.35), (-1.6, 0.6), (0.1, 0.45)) + box(
        "blue", (2.1, 2.38), (-1.6, 0.6), (0.45, 0.9)
    )
    yield from (box("blue", (1.5, 2.35), (y, y + 0.2), (0.1, 0.65)) for y in (-1.8, 0.6))
    yield box("yellow", (1.95, 2.1), (-1.4, -1.0), (0.45, 0.8))
    for y, colour in ((-1.4, "red"), (-0.75, "yellow"), (-0.1, "leaf")):
        yield box("walnut", (2.37, _EAST), (y, y + 0.5), (1.3, 1.95)) + box(
            "white", (2.365, _EAST), (y + 0.02, y + 0.48), (1.32, 1.93)
        )
        yield box(colour, (2.36, _EAST), (y + 0.1, y + 0.4), (1.42, 1.83))
    yield from (box("oak", (_WEST, -2.08), (y, y + 0.03), (0, 2.03)) for y in (0, 1.0, 2.0))
    for z in np.arange(0, 2.1, 0.4):
        yield box("oak", (_WEST, -2.08), (0, 2.03), (z, z + 0.03))
        for y in np.arange(0.05, 1.95, 0.05)[random.random(38) < 0.75 * (z < 1.9)]:
            colour = str(random.choice(["red", "blue", "yellow", "white", "leaf", "walnut"]))
            yield box(colour, (_WEST, -2.14), (y, y + 0.045), (z, z + random.uniform(0.22, 0.34)))
    # In the dim corner: a faint card, and a case on the floor to trip over.
    yield from _chart(-1.3, 2.1)
    yield box("card", (1.0, 1.4), (_NORTH - 0.01, _NORTH), (1.3, 1.7))
    yield box("walnut", (0.7, 1.3), (3.3, 3.55), (0, 0.42)) + box(
        "ink", (0.9, 1.1), (3.4, 3.44), (0.42, 0.47)
    )


def _garden() -> Iterator[str]:
    random = np.random.default_rng(2)
    yield "grass ring lawn 0 0 8 0 -63.2 -.2 0 0 1 0 60\n"
    yield box("brick", (-14, -2), (-36, -28), (-0.2, 5.5))
    yield from (
        box("white", (x, x + 1.2), (-28, -27.9), (z, z + 1.3)) for x in (-10, -7, -4.3) for z in (0.8, 3.3)
    )
    for x, y, size in ((3.2, -16, 1.0), (1.5, -38, 1.4), (9, -30, 1.3)):
        yield box("walnut", (x - 0.12, x + 0.12), (y, y + 0.24), (-0.2, 2.5 * size))
        for offset in random.normal(0, 0.6 * size, (150, 3)):
            yield ball("foliage", x + offset[0], y + offset[1], 3 * size + offset[2], 0.25 * size)


def _materials() -> Iterator[str]:
    yield from (f"void plastic {name} 0 0 5 {r} {g} {b} 0 0\n" for name, (r, g, b) in _COLOURS.items())
    for name, functions, colour in (
        ("floor", "wood wood wood", ".24 .14 .07"),
        ("rug", "rug_r weave weave", ".3 .07 .05"),
        ("foliage", "leaves leaves leaves", ".09 .2 .04"),
        ("grass", "leaves leaves leaves", ".1 .18 .04"),
    ):
        yield f"void colorfunc {name}_pattern 4 {functions} scene.cal 0 0\n"
        yield f"{name}_pattern plastic {name} 0 0 5 {colour} 0 0\n"


def surfaces() -> str:
    """They need `PATTERNS` in a file scene.cal."""
    return "".join([*_materials(), *_shell(), *_furniture(), *_garden()])


def daylight() -> str:
    """To follow gensky's sky. The window stands in for what is behind it, which spares most of the rays."""
    corners = ((_LEFT, _SILL), (_LEFT, _LINTEL), (_RIGHT, _LINTEL), (_RIGHT, _SILL))
    return (
        "skyfunc glow sky_glow 0 0 4 .8 1.02 1.4 0\nsky_glow source sky 0 0 4 0 0 1 360\n"
        "skyfunc illum daylight 1 void 0 3 .65 .7 .8\n"
        f"daylight polygon window 0 0 12 {' '.join(f'{x} {_SOUTH} {z}' for x, z in corners)}\n"
    )
