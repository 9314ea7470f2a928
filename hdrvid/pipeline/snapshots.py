"""Small pictures for the report."""

import base64
import io
import math
from typing import Any

import numpy as np
from PIL import Image

from hdrvid.devices.backend import Planes
from hdrvid.pipeline.panel import FrameResult
from hdrvid.stages.scene import Scene
from hdrvid.vision.colour import weigh

_KEY_FRAME_SIDE = 400


def _tone_curve(scene: Scene, display: Scene) -> list[list[float]]:
    """Scene luminance against display value, measured from the picture, so that it serves any operator."""
    inside = scene.inside(scene.samples)
    level, shown = scene.sample_luminance[inside], weigh(display.samples)[inside]
    level, shown = level[level > 0], shown[level > 0]
    bins = np.floor(6 * np.log10(level))
    return [
        [float(np.median(values[bins == b])) for values in (level, shown)]
        for b in np.unique(bins)
        if (bins == b).sum() > 3
    ]


def small_codes(result: FrameResult, gamma: float, longest: int) -> Planes:
    """R', G' and B' of the picture, with at most so many pixels a side."""
    scene, backend = result.scene, result.scene.backend
    factor = min(longest / max(scene.width, scene.height), 1)
    size = math.ceil(scene.width * factor), math.ceil(scene.height * factor)
    small = Scene(backend, result.shown.shaded(backend), scene.view).means(*size)
    return tuple((255 * (small * scene.inside(small)) ** (1 / gamma) + 0.5).astype(np.uint8))


def as_jpeg(codes: Planes) -> str:
    data = io.BytesIO()
    Image.fromarray(np.stack(codes, axis=-1)).save(data, "JPEG", quality=88, subsampling=0)
    return base64.b64encode(data.getvalue()).decode()


def key_frame(result: FrameResult, gamma: float) -> dict[str, Any]:
    scene, backend = result.scene, result.scene.backend
    curve = _tone_curve(scene, Scene(backend, result.drawn.shaded(backend), scene.view))
    return {"jpeg": as_jpeg(small_codes(result, gamma, _KEY_FRAME_SIDE)), "curve": curve}
