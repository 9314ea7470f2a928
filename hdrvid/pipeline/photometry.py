"""From a stored picture to the photometer that reads its light."""

import math

from hdrvid.assessment.clipped import ClippedPixels
from hdrvid.assessment.photometry import Photometer
from hdrvid.pipeline import calibration
from hdrvid.pipeline.scenes import Scenes, margins, view_of, without_bars
from hdrvid.settings import Settings
from hdrvid.settings.values import light_step
from hdrvid.stages.linearise import clipping
from hdrvid.stages.picture import Picture


def _clipped(
    scenes: Scenes, picture: Picture, settings: Settings, gain: float, lit: float
) -> ClippedPixels | None:
    level, cache = clipping.clip_level(picture, settings.clip_level), scenes.cache_of(picture)
    if level is None:
        return None
    plausible = clipping.plausible_luminance(
        picture, level, calibration.unit_luminance(picture, settings) * gain
    )
    luminance, is_mended = (
        min(plausible, settings.max_luminance or math.inf) * lit,
        settings.mends_clipping,
    )

    def make() -> ClippedPixels | None:
        y, x = cache.get(("clipped", level), lambda: clipping.find(picture, level))
        (left, top), size = (
            margins(picture, picture.stored_size),
            without_bars(picture, picture.stored_size),
        )
        y, x = y - top, x - left
        is_in = (y >= 0) & (y < size[1]) & (x >= 0) & (x < size[0])
        view = view_of(picture, settings)
        return ClippedPixels(y[is_in], x[is_in], size, view, luminance, is_mended) if is_in.any() else None

    return cache.get(("clipped", level, luminance, is_mended, settings.fov, settings.is_looking), make)


def photometer(
    scenes: Scenes, picture: Picture, settings: Settings, gain: float, time: float = 0.0
) -> Photometer:
    """A photometer for the picture in the input's own pixels, so that no figure depends on `--size`."""
    size, lit = picture.stored_size, light_step(settings.light, time)[1]
    whole = scenes.whole(picture, settings, gain, size, lit)
    without = scenes.whole(picture.without, settings, gain, size, lit) if picture.without else None
    gaze_scene = scenes.gaze_scene(picture, settings, gain, time) if settings.is_looking else None
    clipped = _clipped(scenes, picture, settings, gain, lit)
    return Photometer(whole, margins(picture, size), gaze_scene, without, clipped, settings.source_threshold)
