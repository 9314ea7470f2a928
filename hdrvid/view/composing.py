"""Putting the panels of a tab side by side, zoomed, as one picture."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image

from hdrvid.devices.backend import Planes
from hdrvid.media.write.pictures import encode_picture
from hdrvid.operators.falsecolor import Ends
from hdrvid.painting.captions import caption
from hdrvid.painting.layout import PanelGrid, blank, paste
from hdrvid.painting.legend import legend
from hdrvid.stages.picture import Size
from hdrvid.stages.screen import Encoding

MOST_ZOOM = 16

Window = tuple[int, int, int, int]
"""The left, top, right and bottom of what is shown of a panel, in its pixels."""

_RGB = Encoding("rgb")


@dataclass(frozen=True)
class Zoom:
    factor: float = 1.0
    x: float = 0.5
    y: float = 0.5
    """The middle of what is shown, as shares of a panel's sides."""

    def window(self, size: Size) -> Window:
        spans = []
        for middle, side in zip((self.x, self.y), size, strict=True):
            length = math.ceil(side / self.factor)
            start = min(max(round(middle * side - length / 2), 0), side - length)
            spans.append((start, start + length))
        (left, right), (top, bottom) = spans
        return left, top, right, bottom


def _panel(planes: Planes, bars: Size, window: Window) -> Image.Image:
    """What the window has beyond the planes is black, as the bars are."""
    left, top, right, bottom = np.subtract(window, bars * 2).tolist()
    return Image.merge("RGB", [Image.fromarray(plane) for plane in planes]).crop((left, top, right, bottom))


def jpeg(panels: Sequence[Planes], bars: Sequence[Size], window: Window) -> bytes:
    width, height = window[2] - window[0], window[3] - window[1]
    whole, data = Image.new("RGB", (len(panels) * width, height)), io.BytesIO()
    for index, (planes, own) in enumerate(zip(panels, bars, strict=True)):
        whole.paste(_panel(planes, own, window), (index * width, 0))
    whole.save(data, "JPEG", quality=93)
    return data.getvalue()


def png(
    panels: Sequence[Planes],
    bars: Sequence[Size],
    window: Window,
    labels: Sequence[str],
    legends: Sequence[Ends | None],
    time: str,
) -> bytes:
    """A picture to keep, with the captions and legends that `compare` would give it."""
    width, height = window[2] - window[0], window[3] - window[1]
    grid = PanelGrid.of((width, height), len(panels), None, captions=True, legends=any(legends))
    canvas = blank(_RGB, grid.size)
    for index, (planes, own, label, ends) in enumerate(zip(panels, bars, labels, legends, strict=True)):
        x = index * width
        paste(canvas, tuple(map(np.asarray, _panel(planes, own, window).split())), _RGB, x, 0)
        if ends:
            paste(canvas, legend(ends, (width, grid.legend_height), _RGB), _RGB, x, height)
        paste(
            canvas,
            caption(label, time, (width, grid.caption_height), _RGB),
            _RGB,
            x,
            height + grid.legend_height,
        )
    return encode_picture(canvas, ".png")
