"""From a stored picture to the scene that an observer looks at."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from hdrvid.assessment.photometry import Photometer
from hdrvid.devices.backend import Backend
from hdrvid.errors import HdrvidError, UsageError
from hdrvid.pipeline import opening
from hdrvid.settings import Settings
from hdrvid.settings.values import MAX_PIXELS, MAX_SIDE
from hdrvid.stages.linearise import Stored
from hdrvid.stages.picture import Picture
from hdrvid.stages.scene import Scene
from hdrvid.vision.transfer import SDR_GAMMAS
from hdrvid.vision.view import View

Size = tuple[int, int]
"""Width and height."""

_AS_STORED = Settings()


def within_limits(size: Size, what: str) -> Size:
    if max(size) > MAX_SIDE or math.prod(size) > MAX_PIXELS:
        raise UsageError(
            f"{what} would be {size[0]}x{size[1]}, but the limit is {MAX_SIDE} pixels a side and "
            f"{MAX_PIXELS} in all; give a smaller --size"
        )
    return size


def output_size(picture: Picture, settings: Settings) -> Size:
    """A side that `--size` leaves out keeps the shape, and is even for the sake of video."""
    (width, height), (across, down) = picture.size, settings.size or picture.size
    across = across or max(2 * round((down or 0) * width / height / 2), 2)
    return within_limits((across, down or max(2 * round(across * height / width / 2), 2)), "the output")


def margins(picture: Picture, size: Size) -> Size:
    """The picture's black bars at this size. They are even, so that chroma does not straddle them."""
    x, y = (
        2 * math.ceil(share * side / 2 - 0.01) for share, side in zip(picture.bar_shares, size, strict=True)
    )
    return min(x, (size[0] - 1) // 4 * 2), min(y, (size[1] - 1) // 4 * 2)


def view_of(picture: Picture, fov: float | None) -> View:
    (width, height), (x, y) = picture.size, picture.bar_shares
    return View.choose(picture.view, fov, width * (1 - 2 * x) / (height * (1 - 2 * y)))


class Scenes:
    """Makes each scene once, however many panels or frames show the same picture in the same light."""

    def __init__(self, backend: Backend, size: Size) -> None:
        self.backend, self._size = backend, size
        self._recent: deque[tuple[Stored, dict[tuple, Scene]]] = deque(maxlen=2)
        """One frame is measured while the one before is drawn."""

    def _made_of(self, picture: Picture) -> tuple[Stored, dict[tuple, Scene]]:
        for stored, made in self._recent:
            if stored.picture is picture:
                return stored, made
        self._recent.append((Stored(self.backend, picture), {}))
        return self._recent[-1]

    def get(
        self, picture: Picture, settings: Settings, gain: float, size: Size | None = None, *, lit: float = 1.0
    ) -> Scene:
        """The picture at `gain` times its calibration, as it reaches this observer's retina.

        `lit` is the gain of `--light`, which comes after `--max-luminance`.
        """
        scale, size = (settings.scale or picture.scale) * gain * lit, size or self._size
        ceiling, (stored, made) = (settings.max_luminance or 0) * lit, self._made_of(picture)
        key = (scale, ceiling, settings.fov, size, settings.lens_yellowing)
        if key in made:
            return made[key]
        if len(made) >= 8:
            made.clear()
        if settings.lens_yellowing:
            untinted = self.get(picture, replace(settings, lens_yellowing=0.0), gain, size, lit=lit)
            made[key] = untinted.tinted(settings.observer.lens_tint)
        else:
            width, height = (side - 2 * bar for side, bar in zip(size, margins(picture, size), strict=True))
            light, view = stored.light(scale, width, height, ceiling), view_of(picture, settings.fov)
            made[key] = Scene(self.backend, light, view, sdr_gamma=SDR_GAMMAS.get(picture.transfer))
        return made[key]

    def photometer(self, picture: Picture, settings: Settings, gain: float, lit: float = 1.0) -> Photometer:
        """At the input's own size, so that no figure depends on `--size`."""
        return Photometer(
            self.get(picture, settings, gain, picture.size, lit=lit), margins(picture, picture.size)
        )

    def brightness(self, picture: Picture) -> float:
        """As `Opening` takes it, whatever the settings."""
        return opening.brightness(picture, self.get(picture, _AS_STORED, 1.0))

    def uniform(self, like: Scene, luminance: float) -> Scene:
        """A white field in place of this scene."""
        light = self.backend.upload(np.broadcast_to(np.float32(luminance), (3, like.height, like.width)))
        return Scene(self.backend, light, like.view)

    def calibrate(self, picture: Picture, settings: Settings, name: str) -> float:
        """The gain that `--mean-luminance` asks of a clip with this first picture."""
        if settings.mean_luminance is None:
            return 1.0
        scene = self.get(picture, replace(settings, max_luminance=None), 1.0)
        if not scene.cell_luminance[scene.inside(scene.cells)].any():
            raise HdrvidError(
                f"{name}: it is black, throughout or for {opening.LONGEST:g} s, so --mean-luminance cannot "
                "calibrate it; give --scale, or start later with --frames"
            )
        gain = settings.mean_luminance / scene.mean_luminance
        for _ in range(4 if settings.max_luminance else 0):  # what is clamped depends on the gain
            gain *= settings.mean_luminance / self.get(picture, settings, gain).mean_luminance
        return gain
