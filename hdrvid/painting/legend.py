"""The strip under a picture in false colour, which says what each colour stands for."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw

from hdrvid.devices.backend import Planes
from hdrvid.operators.falsecolor import Ends, scale
from hdrvid.painting.fonts import INK, PAPER, font_for
from hdrvid.stages.picture import Size
from hdrvid.stages.screen import Encoding, encode

_UNIT = "cd/m²"


def _written(luminance: float) -> str:
    return (
        f"{luminance:.4g}"
        if 1e-4 <= luminance < 1e4
        else f"{luminance:.0f}"
        if 1 < luminance < 1e6
        else f"{luminance:.3g}"
    )


def ticks(ends: Ends) -> list[float]:
    """Luminances to mark, the most wanted first: the ends, the decades, and what is round between those."""
    powers = range(math.floor(math.log10(ends[0])), math.ceil(math.log10(ends[1])) + 1)
    steps = (
        (1,)
        if len(powers) > 5
        else (1, 3)
        if len(powers) > 3
        else (1, 2, 5)
        if ends[1] > 3 * ends[0]
        else range(1, 10)
    )
    between = (step * 10.0**power for step in steps for power in powers)
    return [*ends, *(tick for tick in between if 1.001 * ends[0] < tick < 0.999 * ends[1])]


@lru_cache(maxsize=8)
def legend(ends: Ends, size: Size, encoding: Encoding) -> Planes:
    (width, height), text_size = size, round(size[1] * 0.36)
    font, margin = font_for(text_size, _UNIT), height // 4
    unit = _UNIT if width > 12 * text_size else ""
    left = min(margin, width // 8)
    length = max(width - 2 * left - round(font.getlength(unit) + margin) * bool(unit), 1)
    top, bottom = height // 8, height // 2 - 1

    strip = Image.new("L", size, PAPER)
    draw, taken = ImageDraw.Draw(strip), list[tuple[float, float]]()
    draw.text((width - margin, (top + bottom) // 2), unit, INK, font, "rm")
    for tick in ticks(ends):
        x = left + round((length - 1) * math.log(tick / ends[0]) / math.log(ends[1] / ends[0]))
        draw.line((x, bottom, x, bottom + height // 12), INK)
        half = font.getlength(_written(tick)) / 2
        middle = min(max(x, half + 1), width - half - 1)
        if all(abs(middle - other) > half + reach + text_size / 2 for other, reach in taken):
            draw.text((middle, height - height // 10), _written(tick), INK, font, "ms")
            taken.append((middle, half))

    display = np.tile((np.asarray(strip) / np.float32(255)) ** encoding.gamma, (3, 1, 1))
    places = np.linspace(0, scale.STEPS, length)
    for plane, values in zip(display, scale.colours(), strict=True):
        plane[top:bottom, left : left + length] = np.interp(places, range(len(values)), values)
    return encode(display, replace(encoding, dither=False))
