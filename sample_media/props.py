"""The cut-outs that stand in the road scenes."""

import numpy as np
from PIL import ImageDraw, ImageFont

from sample_media.camera import cut_out


def car(colour: str) -> np.ndarray:
    def paint(draw: ImageDraw.ImageDraw) -> None:
        for left in (8, 142):
            draw.rounded_rectangle((left, 105, left + 30, 145), 6, "#222222")
        draw.polygon([(32, 0), (148, 0), (168, 56), (12, 56)], colour)
        draw.polygon([(39, 8), (141, 8), (155, 50), (25, 50)], "#2c3640")
        draw.rounded_rectangle((0, 52, 180, 122), 14, colour)
        draw.rectangle((4, 104, 176, 118), "#444444")
        draw.rectangle((64, 82, 116, 96), "#eeeeee")
        for left in (10, 138):
            draw.rounded_rectangle((left, 64, left + 32, 80), 4, "#b06050")

    return cut_out(1.8, 1.45, paint)


def walker(coat: str, trousers: str = "#4a5570", stripes: str | None = None) -> np.ndarray:
    def paint(draw: ImageDraw.ImageDraw) -> None:
        for foot in (14, 58):
            draw.line([(36, 95), ((36 + foot) // 2 + 3, 135), (foot, 178)], trousers, 15, "curve")
        for hand in (9, 63):
            draw.line([(36, 34), (hand, 92)], coat, 10)
        draw.rounded_rectangle((19, 27, 53, 102), 11, coat)
        draw.ellipse((25, 0, 47, 26), "#d0a088")
        for top in range(40, 90, 16) if stripes else ():
            draw.rectangle((22, top, 50, top + 7), stripes)

    return cut_out(0.72, 1.8, paint)


def _cone(draw: ImageDraw.ImageDraw) -> None:
    draw.polygon([(19, 0), (26, 0), (39, 70), (6, 70)], "#f06018")
    draw.polygon([(15, 24), (30, 24), (33, 42), (12, 42)], "#f0f0f0")
    draw.rectangle((0, 69, 45, 75), "#303030")


def _sign(draw: ImageDraw.ImageDraw) -> None:
    draw.rectangle((46, 90, 54, 300), "#909090")
    draw.ellipse((0, 0, 99, 99), "#f4f4f4", "#d02020", 12)
    draw.text((50, 50), "80", "#101010", ImageFont.load_default(52), "mm", stroke_width=1)


def _tree(draw: ImageDraw.ImageDraw) -> None:
    random = np.random.default_rng(7)
    draw.rectangle((138, 420, 162, 700), "#584434")
    for _ in range(900):
        y = 560 * random.random() ** 0.6
        x = 150 + random.uniform(-1, 1) * (0.2 * y + 3) * (0.65 + 0.35 * (y % 80) / 80)
        shade = random.uniform(0.55, 1) * (1 + (150 - x) / 500)
        draw.polygon(
            [(x, y), (x + 22, y + 34), (x - 22, y + 34)], (int(74 * shade), int(118 * shade), int(66 * shade))
        )


CONE, SIGN, TREE = cut_out(0.45, 0.75, _cone), cut_out(1, 3, _sign), cut_out(3, 7, _tree)
POLE = cut_out(0.14, 8, lambda draw: draw.rectangle((0, 0, 14, 800), "#808080"))
