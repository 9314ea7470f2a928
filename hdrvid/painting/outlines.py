"""`--overlay targets`: each target's outline, name and level, painted on an encoded picture."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw

from hdrvid.assessment import answers
from hdrvid.assessment.regions import TARGET, Region
from hdrvid.devices.backend import Planes
from hdrvid.painting.fonts import fitted, font_for
from hdrvid.stages.picture import Size
from hdrvid.stages.screen import Encoding, encode
from hdrvid.state import Values

_Colour = tuple[int, int, int]
_Rectangle = tuple[int, int, int, int]
"""Left, top, right and bottom."""

# Sky blue, orange and white, which people with a colour deficiency can tell apart.
_COLOURS = {answers.PASS: (110, 205, 255), answers.FAIL: (255, 130, 40), answers.CANNOT_TELL: (255, 255, 255)}
_DARK = (0, 0, 0)


@dataclass(frozen=True)
class Placing:
    """How the input's pixels lie on a picture."""

    input_size: Size
    size: tuple[float, float]
    """The size to which the whole input is scaled."""
    margins: tuple[float, float]
    """The pixels that are then cut off at its left and top."""
    wraps: bool

    def of(self, x: float, y: float) -> tuple[float, float]:
        across, down = (
            at * side / whole - margin
            for at, side, whole, margin in zip((x, y), self.size, self.input_size, self.margins, strict=True)
        )
        return across, down


def paint(
    planes: Planes, encoding: Encoding, cover: np.ndarray, left: int, top: int, colour: _Colour
) -> None:
    """Paint a colour with the opacity `cover`, which is from 0 to 1 and may reach past the picture."""
    height, width = planes[0].shape
    cover = cover[max(-top, 0) : max(height - top, 0), max(-left, 0) : max(width - left, 0)]
    if not cover.size:
        return
    left, top = max(left, 0), max(top, 0)
    display = np.tile((np.array(colour, np.float32)[:, None, None] / 255) ** encoding.gamma, (1, 2, 2))
    inks = encode(display, encoding.for_graphics)
    for plane, ink, (down, across) in zip(planes, inks, encoding.shifts, strict=True):
        before = top & down, left & across
        share = np.pad(
            cover,
            [
                (n, (n + side) & half)
                for n, side, half in zip(before, cover.shape, (down, across), strict=True)
            ],
        )
        share = share.reshape(len(share) >> down, 1 + down, -1, 1 + across).mean(axis=(1, 3))
        part = plane[top >> down :, left >> across :][: share.shape[0], : share.shape[1]]
        part[...] = part * (1 - share) + ink[0, 0] * share + 0.5 * (encoding.coding != "linear")


def _grown(mask: np.ndarray, reach: int) -> np.ndarray:
    """Dilate a mask by `reach` rows, and add that many rows at each end."""
    counts = np.pad(mask, ((2 * reach + 1, 2 * reach), (0, 0))).cumsum(axis=0, dtype=np.int16)
    return counts[2 * reach + 1 :] > counts[: -2 * reach - 1]


def _shape(region: Region, placing: Placing) -> tuple[np.ndarray, int, int]:
    """The target's pixels on the picture, and their left and top."""
    own = Image.fromarray(region.labels == TARGET).convert("L")
    x0, y0, x1, y1 = bounds = own.getbbox() or (0, 0, 1, 1)
    left, top = (math.floor(at + 0.01) for at in placing.of(region.left + x0, region.top + y0))
    right, bottom = (math.ceil(at - 0.01) for at in placing.of(region.left + x1, region.top + y1))
    scaled = own.crop(bounds).resize((max(right - left, 1), max(bottom - top, 1)), Image.Resampling.BOX)
    return np.asarray(scaled) > 0, left, top


def _label(name: str, level: str, size: int, room: int) -> np.ndarray:
    digits = font_for(size, "")
    text, font = fitted(name, size, room - round(digits.getlength(f"  {level}")))
    start = size // 3 + font.getlength(f"{text}  ")
    image = Image.new("L", (math.ceil(start + digits.getlength(level)) + size // 3, round(1.4 * size)))
    draw = ImageDraw.Draw(image)
    draw.text((size // 3, image.height // 2), text, 255, font, "lm")
    draw.text((start, image.height // 2), level, 255, digits, "lm")
    return np.asarray(image) / np.float32(255)


def _free_place(beside: _Rectangle, size: Size, picture: Size, taken: list[_Rectangle]) -> _Rectangle:
    """A place for a label that covers as little else as possible. Above the target is tried first."""
    left = min(max((beside[0] + beside[2] - size[0]) // 2, 0), max(picture[0] - size[0], 0))
    tops = (top for n in range(4) for top in (beside[1] - (n + 1) * size[1], beside[3] + n * size[1]))
    places = [
        (left, y, left + size[0], y + size[1])
        for top in tops
        for y in [max(min(top, picture[1] - size[1]), 0)]
    ]

    def covered(a: _Rectangle) -> int:
        return sum(
            max(min(a[2], b[2]) - max(a[0], b[0]), 0) * max(min(a[3], b[3]) - max(a[1], b[1]), 0)
            for b in taken
        )

    return min(places, key=covered)


def outline_targets(
    planes: Planes,
    encoding: Encoding,
    placing: Placing,
    regions: Mapping[str, Region],
    figures_by_name: Mapping[str, Values],
    needed: float,
) -> None:
    """Paint outlines and labels. An outline keeps clear of its target, which must be judged by eye too."""
    height, width = planes[0].shape
    line, text_size = max(round(width / 800), 1), max(round(width / 64), 10)
    figures_by_name = {name: figures for name, figures in figures_by_name.items() if name in regions}
    taken, colours = list[_Rectangle](), []
    for name, figures in figures_by_name.items():
        shape, left, top = _shape(regions[name], placing)
        colours.append(_COLOURS[answers.answer(figures, needed)])
        gap, inner, outer = (
            np.pad(_grown(_grown(shape, reach).T, reach).T, 4 * line - reach)
            for reach in (2 * line, 3 * line, 4 * line)
        )
        left, top = left - 4 * line, top - 4 * line
        for x in (left - width, left, left + width) if placing.wraps else (left,):
            paint(planes, encoding, 0.6 * (outer & ~inner), x, top, _DARK)
            paint(planes, encoding, 1.0 * (inner & ~gap), x, top, colours[-1])
        taken.append((left, top, left + outer.shape[1], top + len(outer)))

    for (name, figures), beside, colour in zip(figures_by_name.items(), list(taken), colours, strict=True):
        text = _label(name, answers.label(figures, needed), text_size, width // 2)
        taken.append(_free_place(beside, (text.shape[1], len(text)), (width, height), taken))
        paint(planes, encoding, np.full_like(text, 0.75), *taken[-1][:2], _DARK)
        paint(planes, encoding, text, *taken[-1][:2], colour)
