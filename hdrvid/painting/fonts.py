"""Fonts for the text on frames."""

from contextlib import suppress
from functools import lru_cache

from PIL import ImageFont

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont

PAPER, INK = 24, 235
"""The codes of a strip under a picture, and of its text."""

# For text that Pillow's own font cannot spell. It looks for these among the system's fonts.
_WIDER_FONTS = ("DejaVuSans.ttf", "NotoSansCJK-Regular.ttc", "Arial Unicode.ttf", "arial.ttf", "msyh.ttc")
_SMALLEST = 9


def _lacks(font: Font, text: str) -> int:
    """How many letters come out as the box that stands for an unknown one."""
    box = bytes(font.getmask("\uffff"))
    return sum(bytes(font.getmask(letter)) == box for letter in set(text) if not letter.isascii())


@lru_cache(maxsize=256)
def font_for(size: int, text: str) -> Font:
    fonts = [ImageFont.load_default(size)]
    for name in _WIDER_FONTS:
        if not _lacks(fonts[-1], text):
            break
        with suppress(OSError):
            fonts.append(ImageFont.truetype(name, size))
    return min(fonts, key=lambda font: _lacks(font, text))


@lru_cache(maxsize=64)
def fitted(label: str, size: int, room: int) -> tuple[str, Font]:
    """A label and its font, made to fit. One that is too long is first shrunk, and then cut short."""
    text = " ".join(label[:200].encode(errors="replace").decode().split())
    while size > _SMALLEST and font_for(size, text).getlength(text) > room:
        size -= 1
    font = font_for(size, text)
    while text.rstrip(".") and font.getlength(text) > room:
        text = text.rstrip(".")[:-1] + "..."
    return text, font
