"""The strip under a panel, with its label and the observer's clock."""

import numpy as np
from PIL import Image, ImageDraw

from hdrvid.devices.backend import Planes
from hdrvid.painting.fonts import INK, PAPER, fitted, font_for
from hdrvid.painting.layout import blank
from hdrvid.stages.picture import Size
from hdrvid.stages.screen import Encoding, encode


def clock(seconds: float) -> str:
    """Seconds written as m:ss.s."""
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def caption(label: str, time: str, size: Size, encoding: Encoding) -> Planes:
    (width, height), text_size = size, round(size[1] * 0.62)
    margin, digits = height // 3, font_for(text_size, "")
    clock_room = round(max(map(digits.getlength, ("00:00.0", time)))) + margin
    strip = Image.new("L", size, PAPER)
    draw = ImageDraw.Draw(strip)
    text, font = fitted(label, text_size, width - 2 * margin - clock_room)
    draw.text((margin, height // 2), text, INK, font, "lm")
    draw.text((width - margin, height // 2), time, INK, digits, "rm")
    draw.line((width - 1, 0, width - 1, height), INK // 3)

    signal = np.asarray(strip) / np.float32(255)
    if encoding.coding == "linear":
        return (signal**encoding.gamma,) * 3
    if encoding.coding == "rgb":
        return (np.asarray(strip),) * 3
    if encoding.is_pq:
        return encode(np.array([signal**encoding.gamma] * 3), encoding.for_graphics)
    planes = blank(encoding, size)
    planes[0][...] = (16.5 + 219 * signal) * (1 << (encoding.depth - 8))
    return planes
