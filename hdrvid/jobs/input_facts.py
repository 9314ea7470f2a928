"""The facts about an input, as `hdrvid info` gives them."""

from dataclasses import replace
from typing import Any

import numpy as np

from hdrvid.devices.backend import NumpyBackend
from hdrvid.errors import about
from hdrvid.media.read import open_source
from hdrvid.pipeline import calibration
from hdrvid.pipeline.assumptions import calibration_of
from hdrvid.pipeline.scenes import Scenes
from hdrvid.settings import Settings
from hdrvid.stages.linearise import DevicePicture, clipping
from hdrvid.vision.colour import name_of, weigh


def inspect(name: str, settings: Settings) -> dict[str, Any]:
    """Luminances are those of the first frame, in cd/m², without black bars or a fisheye's corners."""
    source = open_source(name, replace(settings, device="numpy"))
    metered = calibration.spot_picture(source, settings)
    source.begin_last_pass()
    times, picture = source.index(), source.first
    scenes = Scenes(NumpyBackend(), picture.size)
    gain = scenes.calibrate(metered or picture, settings, source.name)
    with about(source.name):
        scene = scenes.whole(picture, settings, gain, picture.size)
    level = weigh(scene.backend.download(scene.light))
    level = level[scene.inside(level)]
    clip = clipping.clip_level(picture, settings.clip_level)
    is_given = settings.scale or settings.mean_luminance
    return {
        "width": picture.size[0],
        "height": picture.size[1],
        "frames": len(times),
        "fps": float(source.rate),
        "duration": float(times[-1] + 1 / source.rate),
        "transfer": picture.transfer,
        "primaries": name_of(picture.primaries),
        "scale": calibration.unit_luminance(picture, settings) * gain,
        "calibration": "as given" if is_given else calibration_of(picture, settings, gain),
        "exposure": picture.exposure and str(picture.exposure),
        "projection": scene.view.projection,
        "fov": round(scene.view.fov, 4),
        "bars": [round(share * side) for share, side in zip(picture.bar_shares, picture.size, strict=True)],
        "audio": source.has_sound,
        "notes": [*picture.notes, *picture.warnings],
        "clipped_pixels": None
        if clip is None
        else int(DevicePicture(scene.backend, picture).are_clipped(clip).sum()),
        "luminance": {
            "min": float(level.min()),
            "median": float(np.median(level)),
            "max": float(level.max()),
            "log_average": scene.mean_luminance if level.any() else 0.0,
        },
    }
