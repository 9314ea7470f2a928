"""The outline of a road's field and the points of its grid, painted on an encoded picture."""

import math

import numpy as np
from PIL import Image, ImageDraw

from hdrvid.devices.backend import Planes
from hdrvid.painting.outlines import paint
from hdrvid.stages.screen import Encoding

_OUTLINE, _POINTS = (110, 205, 255), (255, 225, 60)
_FINE = 4
"""The marks are drawn this many times as large and then reduced, as they lie between pixels."""


def mark_grid(planes: Planes, encoding: Encoding, outline: np.ndarray, points: np.ndarray) -> None:
    """Both are the picture's x and y, shaped (2, n). They are NaN for what is behind the observer."""
    size = np.array(planes[0].shape[::-1])
    if not np.isfinite(outline).all():
        return
    low, high = (
        np.clip(end, 0, size).astype(int) for end in (outline.min(axis=1) - 4, outline.max(axis=1) + 5)
    )
    if (high <= low).any():
        return
    line = max(round(size[0] / 1600), 1)
    radius = _FINE * min(max(math.sqrt(np.prod(high - low) / points.shape[1]) / 12, 0.45), 3 * line)
    for colour, marks in ((_OUTLINE, outline), (_POINTS, points)):
        image = Image.new("L", tuple(_FINE * (high - low)))
        draw, places = ImageDraw.Draw(image), [tuple(place) for place in _FINE * (marks.T - low)]
        if marks is outline:
            draw.line(places, 200, line * _FINE // 2)
        for x, y in places if marks is points else ():
            draw.ellipse((x - radius - 0.5, y - radius - 0.5, x + radius - 0.5, y + radius - 0.5), 255)
        paint(
            planes,
            encoding,
            np.asarray(image.reduce(_FINE)) / np.float32(255),
            int(low[0]),
            int(low[1]),
            colour,
        )
