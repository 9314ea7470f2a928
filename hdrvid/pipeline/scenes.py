"""From a stored picture to the scene that an observer looks at."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from hdrvid.devices.backend import Backend
from hdrvid.errors import HdrvidError, UsageError, about
from hdrvid.pipeline import calibration, fade_in
from hdrvid.settings import Settings
from hdrvid.settings.values import MAX_PIXELS, MAX_SIDE, light_step
from hdrvid.stages.environment_map import EnvironmentMap
from hdrvid.stages.linearise import DevicePicture, Mending, clipping
from hdrvid.stages.looking import GazeScene
from hdrvid.stages.picture import Picture, Size
from hdrvid.stages.scene import Scene
from hdrvid.vision.gaze import gaze_at
from hdrvid.vision.transfer import SDR_GAMMAS
from hdrvid.vision.view import View

T = TypeVar("T")


LOOK_SIZE, LOOK_FOV = (1280, 720), 70.0

_AS_STORED = Settings()
_GAZE_SIDE = 640
"""The longer side of the view along a gaze, for the eye from which figures come."""
_MOST_SCENES = 12

_chosen_view = lru_cache(maxsize=16)(View.choose)
"""Each frame gets the same object, which is quicker to find in the caches that go by the view."""


def within_limits(size: Size, what: str) -> Size:
    if max(size) > MAX_SIDE or math.prod(size) > MAX_PIXELS:
        raise UsageError(
            f"{what} would be {size[0]}x{size[1]}, but the limit is {MAX_SIDE} pixels a side and "
            f"{MAX_PIXELS} in all; give a smaller --size"
        )
    return size


def output_size(picture: Picture, settings: Settings) -> Size:
    """The size of a panel. A side that `--size` leaves out keeps the aspect ratio, and is even for video."""
    width, height = own = LOOK_SIZE if settings.is_looking else picture.size
    across, down = settings.size or own
    across = across or max(2 * round((down or 0) * width / height / 2), 2)
    return within_limits((across, down or max(2 * round(across * height / width / 2), 2)), "the output")


def margins(picture: Picture, size: Size) -> Size:
    """The picture's black bars at this size. They are even, so that chroma does not straddle them."""
    if not any(picture.bars):
        return 0, 0
    x, y = (
        2 * math.ceil(share * side / 2 - 0.01) for share, side in zip(picture.bar_shares, size, strict=True)
    )
    return min(x, (size[0] - 1) // 4 * 2), min(y, (size[1] - 1) // 4 * 2)


def is_taken_as_panorama(picture: Picture, settings: Settings) -> bool:
    """Whether a picture with no declared view counts as a panorama under `--look`, by its shape of 2:1."""
    return not (picture.view or settings.fov) and abs(picture.size[0] / picture.size[1] - 2) < 0.02


def view_of(picture: Picture, settings: Settings) -> View:
    """The view of the whole input."""
    if settings.is_looking and is_taken_as_panorama(picture, settings):
        return View.from_angles("panorama", 360, 180)
    if settings.is_looking and not (picture.view or settings.fov):
        raise UsageError(
            "--look needs to know the picture's view, but it states none and is not twice as wide as high; "
            "give --fov, as 360 for a panorama or 180 for a fisheye"
        )
    (width, height), (x, y) = picture.size, picture.bar_shares
    view = _chosen_view(picture.view, settings.fov, width * (1 - 2 * x) / (height * (1 - 2 * y)))
    if settings.is_looking and view.projection == "panorama":
        return replace(view, half_height=min(view.half_height, math.pi / 2))
    return view


def _view_along_gaze(settings: Settings, size: Size) -> View:
    half = math.tan(math.radians(settings.look_fov or LOOK_FOV) / 2)
    return View("perspective", half, half * size[1] / size[0])


def view_in_sight(picture: Picture, settings: Settings) -> View:
    """The view of what a panel shows."""
    if settings.is_looking:
        return _view_along_gaze(settings, output_size(picture, settings))
    return view_of(picture, settings)


def mended_level(picture: Picture, settings: Settings) -> float | None:
    """The level from which `--clipped-luminance` or `--illuminance` gives pixels their light back."""
    if not settings.mends_clipping:
        return None
    if (level := clipping.clip_level(picture, settings.clip_level)) is None:
        flag = "--illuminance" if settings.illuminance else "--clipped-luminance"
        raise UsageError(
            "a picture of floats does not say where it is clipped; "
            f"give --clip-level with {flag}, as the value at which its lamps end"
        )
    return level


def without_bars(picture: Picture, size: Size) -> Size:
    x, y = margins(picture, size)
    return size[0] - 2 * x, size[1] - 2 * y


class PictureCache:
    """The scenes that were made of one picture. The least recently used is dropped first."""

    def __init__(self, backend: Backend, picture: Picture) -> None:
        self.stored = DevicePicture(backend, picture)
        self.without = PictureCache(backend, picture.without) if picture.without else None
        self._scenes, self._environments = dict[tuple, Any](), dict[tuple, EnvironmentMap]()
        self.last_seen: tuple[Settings, tuple, Scene] | None = None
        """The last question to `Scenes.get`, and its answer. Each step of a frame asks the same."""

    @cached_property
    def as_scene_light(self) -> DevicePicture:
        return DevicePicture(self.stored.backend, calibration.as_scene_light(self.stored.picture))

    def environment(self, key: tuple, make: Callable[[], EnvironmentMap]) -> EnvironmentMap:
        """An environment map. These are never dropped, however many views are made from them."""
        if key not in self._environments:
            self._environments[key] = make()
        return self._environments[key]

    def get(self, key: tuple, make: Callable[[], T]) -> T:
        self._scenes[key] = scene = self._scenes.pop(key) if key in self._scenes else make()
        if len(self._scenes) > _MOST_SCENES:
            del self._scenes[next(iter(self._scenes))]
        return scene


class Scenes:
    """Makes each scene once, however many panels or frames show the same picture in the same light."""

    def __init__(self, backend: Backend, size: Size) -> None:
        self.backend, self.size = backend, size
        self._kept: deque[PictureCache] = deque()
        self._recent: deque[PictureCache] = deque(maxlen=2)
        """The last pictures that were asked for without being kept."""

    def keep(self, picture: Picture) -> None:
        """Keep this picture's scenes until it is released, however many others are asked for."""
        is_held = self._kept and self._kept[-1].stored.picture is picture
        self._kept.append(self._kept[-1] if is_held else PictureCache(self.backend, picture))

    def release(self) -> None:
        """Undo the earliest `keep`."""
        self._kept.popleft()

    def cache_of(self, picture: Picture) -> PictureCache:
        for own in chain(self._kept, self._recent):
            for cache in (own, own.without):
                if cache and cache.stored.picture is picture:
                    return cache
        self._recent.append(PictureCache(self.backend, picture))
        return self._recent[-1]

    def lamp_luminance(self, picture: Picture, settings: Settings, gain: float) -> float | None:
        """The cd/m² that clipped pixels are given, if any."""
        if not (lux := settings.illuminance):
            return settings.clipped_luminance
        from hdrvid.assessment.sums import LuminanceMap

        plain = replace(settings, illuminance=None, max_luminance=None, lens_yellowing=0.0)

        def illuminance(level: float | None) -> float:
            own = replace(plain, clipped_luminance=level)
            scene = Scenes(self.backend, self.size).whole(picture, own, gain, picture.stored_size)
            return LuminanceMap.of(scene).moments((0.0, 0.0, 1.0), (0, 90))().plain

        key = (
            "lamps",
            lux,
            calibration.unit_luminance(picture, settings) * gain,
            settings.clip_level,
            settings.fov,
        )
        return self.cache_of(picture).get(key, lambda: calibration.lamp_luminance(lux, illuminance))

    def _mending(self, picture: Picture, settings: Settings, gain: float, lit: float = 1.0) -> Mending | None:
        if not (luminance := self.lamp_luminance(picture, settings, gain)):
            return None
        key = "level", settings.clip_level
        level = self.cache_of(picture).get(key, lambda: mended_level(picture, settings))
        return Mending(level, luminance * lit) if level else None

    def whole(self, picture: Picture, settings: Settings, gain: float, size: Size, lit: float = 1.0) -> Scene:
        """All of the picture at `gain` times its calibration, as it reaches this observer's retina.

        `lit` is the gain of `--light`, which comes after `--max-luminance`.
        """
        scale = calibration.unit_luminance(picture, settings) * gain * lit
        ceiling, mended = (settings.max_luminance or 0) * lit, self._mending(picture, settings, gain, lit)
        cache = self.cache_of(picture)
        stored = cache.as_scene_light if calibration.is_scene_light(picture, settings) else cache.stored

        def make() -> Scene:
            if settings.lens_yellowing:
                untinted = self.whole(picture, replace(settings, lens_yellowing=0.0), gain, size, lit)
                return untinted.tinted(settings.observer.lens_tint)
            light = stored.light(scale, *without_bars(picture, size), ceiling, mended)
            view = view_of(picture, settings)
            return Scene(self.backend, light, view, sdr_gamma=SDR_GAMMAS.get(picture.transfer))

        return cache.get(
            (
                stored,
                scale,
                ceiling,
                mended,
                settings.fov,
                settings.is_looking,
                size,
                settings.lens_yellowing,
            ),
            make,
        )

    def gaze_scene(self, picture: Picture, settings: Settings, gain: float, time: float) -> GazeScene:
        cache, lit, gaze = (
            self.cache_of(picture),
            light_step(settings.light, time)[1],
            gaze_at(settings.look, time),
        )
        unit = settings.scale, settings.exposure, settings.spot, gain
        key = (unit, settings.max_luminance, self._mending(picture, settings, gain), settings.fov)

        def make_environment() -> EnvironmentMap:
            whole = self.whole(picture, replace(settings, lens_yellowing=0.0), gain, picture.size)
            return EnvironmentMap(self.backend, whole.light, whole.view)

        def make() -> GazeScene:
            view = _view_along_gaze(settings, self.size)
            tint = settings.observer.lens_tint if settings.lens_yellowing else np.ones(3)
            environment = cache.environment(key, make_environment)
            return GazeScene(environment, view, self.size, gaze, lit * tint, SDR_GAMMAS.get(picture.transfer))

        return cache.get((*key, lit, gaze, settings.look_fov, self.size, settings.lens_yellowing), make)

    def get(self, picture: Picture, settings: Settings, gain: float, time: float = 0.0) -> Scene:
        """What the observer has in view at this time of theirs."""
        cache = self.cache_of(picture)
        if (last := cache.last_seen) and last[0] is settings and last[1] == (gain, time, self.size):
            return last[2]
        if settings.is_looking:
            scene: Scene = self.gaze_scene(picture, settings, gain, time)
        else:
            scene = self.whole(picture, settings, gain, self.size, light_step(settings.light, time)[1])
        cache.last_seen = settings, (gain, time, self.size), scene
        return scene

    def for_figures(self, picture: Picture, settings: Settings, gain: float, time: float = 0.0) -> Scene:
        """What the observer has in view, at a size that does not depend on `--size`."""
        if not settings.is_looking:
            return self.whole(picture, settings, gain, picture.size, light_step(settings.light, time)[1])
        scene, factor = self.gaze_scene(picture, settings, gain, time), _GAZE_SIDE / max(self.size)
        if factor == 1:
            return scene
        width, height = (max(round(factor * side), 1) for side in self.size)
        # It refers to `scene`. Kept there, the two would hold their images until the garbage collector ran.
        return self.cache_of(picture).get((scene, "resized"), lambda: scene.resized((width, height)))

    def brightness(self, picture: Picture) -> float:
        """The brightness by which a fade from black is detected. It does not depend on the settings."""
        return fade_in.brightness(picture, self.get(picture, _AS_STORED, 1.0))

    def uniform(self, like: Scene, luminance: float) -> Scene:
        """A white field in place of this scene."""
        light = self.backend.upload(np.broadcast_to(np.float32(luminance), (3, like.height, like.width)))
        return Scene(self.backend, light, like.view)

    def _mean_gain(self, picture: Picture, settings: Settings, wanted: float) -> float:
        settings = replace(settings, clipped_luminance=None, illuminance=None)
        scene = self.whole(picture, replace(settings, max_luminance=None), 1.0, picture.size)
        if not scene.cell_luminance[scene.inside(scene.cells)].any():
            raise HdrvidError(
                f"it is black, throughout or for {fade_in.LONGEST:g} s, so --mean-luminance cannot "
                "calibrate it; give --scale, or start later with --frames"
            )
        gain = wanted / scene.mean_luminance
        for _ in range(4 if settings.max_luminance else 0):  # what is clamped depends on the gain
            gain *= wanted / self.whole(picture, settings, gain, picture.size).mean_luminance
        return gain

    def calibrate(self, picture: Picture, settings: Settings, name: str) -> float:
        """The gain that `--mean-luminance` or `--spot` asks of a clip with this picture, at any gaze."""
        with about(name):
            if settings.spot:
                return calibration.spot_gain(self.backend, picture, settings, settings.spot)
            return (
                self._mean_gain(picture, settings, settings.mean_luminance)
                if settings.mean_luminance
                else 1.0
            )
