"""A tour of every kernel on tiny pictures. The launches that it makes are what a device is checked with."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hdrvid.assessment.cells import grid_of
from hdrvid.assessment.hazards import Hazards
from hdrvid.assessment.regions import Box, Region
from hdrvid.assessment.sums import LuminanceMap
from hdrvid.devices.backend import Backend, LightInput, floats
from hdrvid.media.read.pictures import runs
from hdrvid.operators import OPERATORS
from hdrvid.operators.mollis.reference import show_mollis
from hdrvid.pipeline.driver import Driver, TimedPicture
from hdrvid.pipeline.kernel_check.inputs import (
    bent_log_curve,
    codes_picture,
    floats_picture,
    log_curve,
    rgbe_picture,
)
from hdrvid.pipeline.scenes import Scenes, output_size
from hdrvid.pipeline.self_test import try_helpers
from hdrvid.settings import resolve
from hdrvid.stages import reduce
from hdrvid.stages.curves import KNOTS
from hdrvid.stages.environment_map import EnvironmentMap
from hdrvid.stages.filters import pyramid
from hdrvid.stages.linearise import DevicePicture
from hdrvid.stages.looking import HEMISPHERE, GazeScene, VeilGrid
from hdrvid.stages.matrix import through
from hdrvid.stages.picture import Orientation, Picture
from hdrvid.stages.screen import Encoding, Shading
from hdrvid.stages.straylight import point_spread
from hdrvid.stages.veil import THESIS_SPREAD, scattered, veil_field
from hdrvid.vision.gaze import Gaze
from hdrvid.vision.view import PROJECTIONS, View

_ANGLES = (100, 200, 180, 190, 185, 360, 120)
"""A width in degrees for each projection."""
_VIDEO = (Encoding("yuv"),)


def _stored_otherwise(width: int, height: int) -> list[Picture]:
    fisheye = View.from_angles("angular fisheye", 180, 180)
    return [
        replace(floats_picture(width, height, np.float32), orientation=Orientation(True, True, False)),
        replace(rgbe_picture(width, height), view=fisheye, pixel_aspect=1.3),
        codes_picture(width, height),
        codes_picture(width, height, "hlg", 8, (0, 1), (0.5, 0)),
        codes_picture(width, height, "sdr", 12, (0, 0)),
    ]


def _views() -> list[View]:
    """One in each projection, and two whose middle is off the axis."""
    shifted = View("perspective", 1, 0.6, (0.2, -0.3)), View("panorama", 2, 0.7, (0, 0.4))
    return [*shifted] + [
        View.from_angles(name, angle, min(angle, 180))
        for name, angle in zip(PROJECTIONS, _ANGLES, strict=True)
    ]


def _wide_strip() -> Picture:
    """A panorama with enough pixels a degree to be blurred."""
    return Picture(
        "floats", tuple(np.random.default_rng(6).uniform(1, 9, (3, 3, 150)).astype(np.float16)), 1.0, ""
    )


def _watch(
    backend: Backend, picture: Picture, encodings: Sequence[Encoding] = _VIDEO, **settings: Any
) -> None:
    driver = Driver(resolve(settings), Scenes(backend, output_size(picture, resolve(settings))))
    for index, time in enumerate((0, 1, 2.5)[: 3 if "light" in settings else 1]):
        seen = driver.step(TimedPicture(picture, index, time))
        for encoding in encodings:
            seen.shown.encoded(backend, encoding, seen.scene.aperture)


def _unpack(backend: Backend) -> None:
    """From good starts and from every bad one."""
    data = np.array(
        [138, 7, 9, *range(9), 129, 200, 140, 1, 2, 5, 6, 0, 158, 3, 5, 1, *[0] * runs.SPARE], np.uint8
    )
    runs.unpack(backend, data, np.arange(len(data) - runs.SPARE + 1, dtype=np.int32), 8)


def _measure(backend: Backend, picture: Picture) -> None:
    """A target that reaches past the picture, in every projection."""
    plane = Scenes(backend, picture.size).get(picture, resolve(), 30.0).luminance
    for view in _views():
        light = LuminanceMap(backend, plane, view)
        region = Region.of_box(Box(1, 1, 9, 3)).within(0, 0, *picture.size, wraps=light.view.wraps)
        light.moments(
            light.patch(region)().direction, (0.1, 90), 20.0, region, least=40.0, screen=(0, -1, -0.2)
        )()
        blob = Region.of_matte(np.outer([1, 3, 4, 2, 1], np.hanning(21)), wraps=False)
        assert blob
        for own in (region, blob.within(0, 0, *picture.size)):
            light.cells(own, grid_of(own, 0.25), [(0, 0), (-9, 0), (18, 1)])()
        light.mean_within((0.0, 0.0, 1.0), 45)
        light.bright_blocks(3, Gaze(20, 10).turn, 20.0, 200.0)


def _short_way(backend: Backend, picture: Picture) -> LightInput:
    """What a large frame is spared an image by."""
    prologue = DevicePicture(backend, picture).prologue(picture.scale)
    for side in (2, 16):
        reduce.block_sums(backend, prologue, side)
    reduce.samples(backend, prologue, 9, 3)
    reduce.samples(backend, prologue, 9, 3, planes=1)
    return prologue


def _show_without_an_image(backend: Backend, picture: Picture) -> None:
    prologue, grey = _short_way(backend, picture), np.full((3, 2, 2), 5, np.float32)
    blur = pyramid.mipmap(backend, prologue, np.linspace(-1, 2, 8, dtype=np.float32).reshape(2, 4))
    assert blur
    gain, veil = floats(1 / (KNOTS + 100)), veil_field(backend, grey, prologue.width, False)
    arguments = (prologue, blur.coarser, blur.levels, True, veil, 0.9, True, gain, gain, 0)
    Shading(show_mollis, arguments).encoded(backend, Encoding("yuv"))


def _match_visibility(backend: Backend, picture: Picture) -> None:
    """`local` across a seam, in a fisheye, and for an observer who has every loss."""
    _watch(backend, picture, operator="local", fov=360, glare=False, color_loss=False)
    fisheye = replace(picture, view=View.from_angles("angular fisheye", 180, 100))
    _watch(backend, fisheye, operator="local", glare=False)
    eye: dict[str, Any] = {"age": 75, "preset": "low-vision-mild", "color_vision": "protan", "sp_ratio": 0.6}
    field: dict[str, Any] = {"gaze": "3,2", "field_loss": "central:0.3:10", "overlay": "visibility"}
    story: dict[str, Any] = {"light": "0.5:1e-2", "parameters": {"afterimages": True}}
    _watch(backend, picture, operator="local", fov=2, **eye, **field, **story)


def _show_hazards(backend: Backend, picture: Picture) -> None:
    light = Scenes(backend, picture.size).get(picture, resolve(), 0.01).light
    corners = np.array([[1.0, 2, 3, 9], [1, 1, 2, 3]])
    hazards = Hazards(corners, corners / [[12], [5]], np.linspace(0, 3, 4)[None], (5, 12), 1, 12, False)
    hazards.marked(backend, light).encoded(backend, Encoding("yuv"))


def _scatter(backend: Backend, width: int) -> None:
    """A grid with too many points to sum all of their pairs."""
    light = backend.upload(np.random.default_rng(7).lognormal(0, 2, (4, 1500 // width + 1, width)))
    scattered(backend, light, View("perspective", 1, 0.6), spread=THESIS_SPREAD)
    scattered(backend, light, View.from_angles("panorama", 360, 180), spread=point_spread(0.2))


def tour(backend: Backend, width: int, height: int) -> None:
    first, others = floats_picture(width, height), _stored_otherwise(width, height)
    even = codes_picture(width + width % 2, height + height % 2)
    _show_without_an_image(backend, even)
    for curve in (log_curve, bent_log_curve):
        _short_way(backend, replace(even, curve=curve))
    _measure(backend, first)
    _scatter(backend, min(width, 131))
    backend.run(try_helpers, (1, 1, 16), np.arange(15000, 15016, dtype=np.uint16), floats(range(8)))
    _unpack(backend)
    for picture in others:
        _watch(backend, picture)
    _short_way(backend, first)
    encodings = [
        Encoding("rgb"),
        Encoding("linear"),
        Encoding("yuv", 10),
        Encoding("yuv", 10, white=1000, is_pq=True),
        Encoding("yuv", 10, False, 1.0, False),
    ]
    _watch(backend, first, encodings, operator="linear", max_luminance=20)
    for picture, level in ((first, 8), (others[2], 0.5)):
        _watch(backend, picture, operator="linear", clipped_luminance=5e3, clip_level=level)
    _watch(backend, first, fov=0.5, scale=1e-6)
    for operator in OPERATORS:
        _watch(backend, first, operator=operator, fov=1, light="0.5:1e-4,2:1")
    _watch(
        backend,
        first,
        operator="ashikhmin",
        parameters={"detail": "limited", "night": True},
    )
    _watch(backend, first, age=75, overlay="visibility", lens_yellowing=1, fov=2, scale=0.01)
    _watch(backend, first, contrast_sensitivity=0.5, fov=1, scale=0.01)
    _watch(backend, first, fov=360)
    _show_hazards(backend, first)
    _match_visibility(backend, first)
    _watch(backend, _wide_strip(), fov=360, acuity_logmar=2.5, glare=False)
    _watch(backend, first, eye="thesis", fov=1, adapted_to=0.01)
    _watch(backend, others[-1], operator="bt2390", scale=100)
    _watch(backend, first, operator="durand", fov=360)
    _watch(backend, first, fov=360, look="0:170:80", size="13x7", glare=False)
    fisheye = Scenes(backend, (9, 5)).get(first, resolve({"fov": 180, "look": "0:70:10"}), 1.0)
    assert isinstance(fisheye, GazeScene)
    grid = VeilGrid(HEMISPHERE, 7, 6, (1.5,))
    fisheye.veil_on(grid, fisheye.weighed_on(grid, 2.0, fisheye.view), (9, 5), THESIS_SPREAD)
    fisheye.framed(through(fisheye.light, np.eye(3) / 20)).encoded(backend, Encoding("yuv"))
    for view in _views():
        environment = EnvironmentMap(
            backend, Scenes(backend, first.size).get(first, resolve(), 1.0).light, view
        )
        environment.seen(View("perspective", 1, 0.6), 17, 4, Gaze(31, -47), np.ones(3))
