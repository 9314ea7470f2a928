"""The strip under a panel, with its label and the observer's clock."""

from contextlib import suppress
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hdrvid.devices.backend import Planes
from hdrvid.pipeline.layout import blank
from hdrvid.pipeline.scenes import Size
from hdrvid.stages.screen import Encoding

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont

# For labels that Pillow's own font cannot spell. It looks for these among the system's fonts.
_WIDER_FONTS = ("DejaVuSans.ttf", "NotoSansCJK-Regular.ttc", "Arial Unicode.ttf", "arial.ttf", "msyh.ttc")
_PAPER, _INK = 24, 235
_SMALLEST = 9


def clock(seconds: float) -> str:
    """m:ss.s"""
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def _lacks(font: Font, text: str) -> int:
    """How many letters come out as the box that stands for an unknown one."""
    box = bytes(font.getmask("\uffff"))
    return sum(bytes(font.getmask(letter)) == box for letter in set(text) if not letter.isascii())


@lru_cache(maxsize=256)
def _font(size: int, text: str) -> Font:
    fonts = [ImageFont.load_default(size)]
    for name in _WIDER_FONTS:
        if not _lacks(fonts[-1], text):
            break
        with suppress(OSError):
            fonts.append(ImageFont.truetype(name, size))
    return min(fonts, key=lambda font: _lacks(font, text))


@lru_cache(maxsize=64)
def _fitted(label: str, size: int, room: int) -> tuple[str, Font]:
    """A label that is too long shrinks, and then loses its end."""
    text = " ".join(label[:200].encode(errors="replace").decode().split())
    while size > _SMALLEST and _font(size, text).getlength(text) > room:
        size -= 1
    font = _font(size, text)
    while text.rstrip(".") and font.getlength(text) > room:
        text = text.rstrip(".")[:-1] + "..."
    return text, font


def caption(label: str, seconds: float, size: Size, encoding: Encoding) -> Planes:
    (width, height), text_size = size, round(size[1] * 0.62)
    margin, digits = height // 3, _font(text_size, "")
    clock_room = round(digits.getlength("00:00.0")) + margin
    strip = Image.new("L", size, _PAPER)
    draw = ImageDraw.Draw(strip)
    text, font = _fitted(label, text_size, width - 2 * margin - clock_room)
    draw.text((margin, height // 2), text, _INK, font, "lm")
    draw.text((width - margin, height // 2), clock(seconds), _INK, digits, "rm")
    draw.line((width - 1, 0, width - 1, height), _INK // 3)

    signal = np.asarray(strip) / np.float32(255)
    if encoding.coding == "linear":
        return (signal**encoding.gamma,) * 3
    if encoding.coding == "rgb":
        return (np.asarray(strip),) * 3
    planes = blank(encoding, size)
    planes[0][...] = (16.5 + 219 * signal) * (1 << (encoding.depth - 8))
    return planes
