"""A tour of every kernel at a tiny size, on a back end that checks each launch against its reference.

As a script it takes a form's name and perhaps a platform's name, and makes the tour on the first such device.
"""

import os
import sys
from dataclasses import replace

import numpy as np

from hdrvid.assessment.cells import grid_of
from hdrvid.assessment.hazards import Hazards
from hdrvid.assessment.regions import Box, Region
from hdrvid.assessment.sums import LuminanceMap
from hdrvid.devices import cache
from hdrvid.devices.backend import Backend, Image, NumpyBackend, floats
from hdrvid.devices.variants import VARIANTS
from hdrvid.media.read.pictures import runs
from hdrvid.media.read.video.planes import _to_signal
from hdrvid.operators import OPERATORS
from hdrvid.operators.mollis.reference import show_mollis
from hdrvid.pipeline.driver import Driver, TimedPicture
from hdrvid.pipeline.scenes import Scenes, output_size
from hdrvid.pipeline.self_test import try_helpers
from hdrvid.settings import resolve
from hdrvid.stages import reduce
from hdrvid.stages.curves import KNOTS
from hdrvid.stages.environment_map import EnvironmentMap
from hdrvid.stages.filters import pyramid
from hdrvid.stages.linearise import DevicePicture
from hdrvid.stages.looking import HEMISPHERE, _VeilGrid
from hdrvid.stages.matrix import through
from hdrvid.stages.picture import Orientation, Picture
from hdrvid.stages.screen import Encoding, Shading
from hdrvid.stages.veil import THESIS_SPREAD, veil_field
from hdrvid.vision.colour import PRIMARIES
from hdrvid.vision.gaze import Gaze
from hdrvid.vision.view import PROJECTIONS, View

# For each kernel: the relative error allowed, and the share of values that may fall on either side of a tie.
TOLERANCES = {
    # These read video codes, for which the references have a table.
    **dict.fromkeys(("sum_blocks", "pick_samples", "halve_light", "combine"), (3e-3, 0)),
    **dict.fromkeys(("scatter", "scatter_straylight"), (5e-3, 0)),  # a series for the angle
    "count_into_grid": (2e-3, 0),  # a polynomial for the logarithm
    "adapt_receptors": (2e-3, 0.1),  # where no gap is left, the clock is a ratio of two roundings
    "collect_faint": (2e-3, 0),  # a small difference of logarithms, through a steep knee
    "find_edges": (2e-3, 0.01),  # steep knees, and a choice between two directions
    "halos_and_cones": (1e-3, 0),  # a weight near 0 is a small difference
    "fine_steps": (2e-3, 0),  # the root of a small difference
    **dict.fromkeys(
        ("sum_region", "sum_cells", "sum_around", "sum_sources"), (1e-3, 0)
    ),  # series for the angles
}


class Checked(Backend):
    def __init__(self, device):
        super().__init__()
        self.device, self.twins, self.seen = device, NumpyBackend(), set()

    def empty(self, shape):
        return self.device.empty(shape)

    def upload(self, array):
        return self.device.upload(array)

    def place(self, array):
        return self.device.place(array)

    def fetch(self, *images):
        return self.device.fetch(*images)

    def _on_host(self, arguments):
        return tuple(self.twins.upload(self.download(a)) if isinstance(a, Image) else a for a in arguments)

    def run(self, stage, out, *arguments, **build):
        name, image = stage.reference.__name__, self.device.run(stage, out, *arguments, **build)
        expected = self.twins.run(stage, image.shape, *self._on_host(arguments)).data
        tolerance, ties = TOLERANCES.get(name, (1e-4, 0))
        scale = (
            np.abs(expected).max(axis=0)
            if name in ("sum_blocks", "pick_samples", "halve_light")
            else np.abs(expected) + 1e-3 * np.abs(expected).max()
        )
        if name in (
            "sum_region",
            "sum_cells",
            "sum_around",
            "sum_sources",
        ):  # each plane has its own unit, but for the three of a direction
            scale = np.abs(expected) + 1e-3 * np.abs(expected).max(axis=(1, 2), keepdims=True)
            for first in {"sum_region": [3], "sum_sources": [2, 7]}.get(name, ()):
                scale[first : first + 3] = scale[first : first + 3].max(axis=0)
        if name.startswith(
            ("scatter", "sum_pairs")
        ):  # a channel may be negative, so its sum alone can cancel
            scale[:3] = np.maximum(scale[:3], 0.1 * np.abs(expected[:3]).max(axis=0))
        wrong = ~(
            np.abs(self.download(image) - expected)
            <= tolerance * (scale + (name == "count_into_grid")) + 1e-30
        )
        assert wrong.mean() <= ties, f"{name}: {wrong.sum()} of {wrong.size} values differ"
        self.seen.add(name)
        return image

    def run_fused(self, stage, shape, arguments, epilogue):
        self.deliver(stage, shape, arguments, epilogue)
        return self.device.run_fused(stage, shape, arguments, epilogue)

    def deliver(self, stage, shape, arguments, epilogue):
        name, planes = stage.reference.__name__, self.device.deliver(stage, shape, arguments, epilogue)()
        expected = self.twins.deliver(stage, shape, self._on_host(arguments), epilogue)()
        for ours, theirs in zip(planes, expected, strict=True):
            most = 1e-3 if epilogue.dtype == np.float32 else 1
            assert np.abs(ours.astype(float) - theirs).max() <= most, (name, epilogue.build)
        self.seen.add(name)
        return lambda: planes


def _pictures(width, height):
    random = np.random.default_rng(5)
    y, x = np.mgrid[:height, :width]
    light = 10 ** (np.sin(x / 4) + np.cos(y / 3)) * random.uniform(0.7, 1.3, (3, height, width))
    light[:, height // 2, width // 2] = 3e4
    light[1, 0, :3], light[0, -1, -1], light[2, 1, 1] = np.nan, np.inf, -0.5

    def codes(bits, rows, columns, transfer, siting=(0, 0.5)):
        shapes = [(height, width), *[(-(-height // rows), -(-width // columns))] * 2]
        planes = [
            random.integers(60, 200, shape).astype(np.uint8 if bits == 8 else np.uint16) << bits - 8
            for shape in shapes
        ]
        return Picture(
            "codes",
            tuple(planes),
            1.0,
            "",
            PRIMARIES["bt2020"],
            transfer,
            _to_signal((0.26, 0.06), bits, False),
            siting,
        )

    yield Picture("floats", tuple(light.astype(np.float16)), 1.0, "")
    yield Picture(
        "floats", tuple(light.astype(np.float32)), 1.0, "", orientation=Orientation(True, True, False)
    )
    rgbe = (
        *random.integers(0, 256, (3, height, width), np.uint8),
        random.integers(120, 135, (height, width), np.uint8),
    )
    yield Picture(
        "rgbe", rgbe, 179.0, "", view=View.from_angles("angular fisheye", 180, 180), pixel_aspect=1.3
    )
    yield from (codes(10, 2, 2, "pq"), codes(8, 1, 2, "hlg", (0.5, 0)), codes(12, 1, 1, "sdr"))


def _log_curve(signal):
    return np.where(signal < 0.2, 0.15 * (signal - 0.1), 0.015 * np.exp(10 * (signal - 0.2)))


def _wide_strip():
    """A panorama with enough pixels a degree to be blurred."""
    return Picture(
        "floats", tuple(np.random.default_rng(6).uniform(1, 9, (3, 3, 150)).astype(np.float16)), 1.0, ""
    )


def _watch(backend, picture, encodings, **settings):
    driver = Driver(resolve(settings), Scenes(backend, output_size(picture, resolve(settings))))
    for index, time in enumerate((0, 1, 2.5)[: 3 if "light" in settings else 1]):
        seen = driver.step(TimedPicture(picture, index, time))
        for encoding in encodings:
            seen.shown.encoded(backend, encoding, seen.scene.aperture)


def _unpack(backend):
    """From good starts and from every bad one."""
    data = np.array(
        [138, 7, 9, *range(9), 129, 200, 140, 1, 2, 5, 6, 0, 158, 3, 5, 1, *[0] * runs.SPARE], np.uint8
    )
    starts = np.arange(len(data) - runs.SPARE + 1, dtype=np.int32)
    (ours, ends), (theirs, expected) = (
        runs.unpack(each, data, starts, 8) for each in (backend.device, backend.twins)
    )
    assert ends == expected and {16, runs.DAMAGED, runs.TRUNCATED} <= set(ends)
    assert np.array_equal(ours[np.greater(ends, 0)], theirs[np.greater(ends, 0)])
    backend.seen.add("unpack_runs")


def _measure(backend, picture):
    """A target that reaches past the picture, in every projection."""
    plane = Scenes(backend, picture.size).get(picture, resolve(), 30.0).luminance
    for projection, angle in zip(PROJECTIONS, (100, 200, 180, 190, 185, 360, 120), strict=True):
        light = LuminanceMap(backend, plane, View.from_angles(projection, angle, min(angle, 180)))
        region = Region.of_box(Box(1, 1, 9, 3)).within(0, 0, *picture.size, wraps=light.view.wraps)
        light.moments(
            light.patch(region)().direction, (0.1, 90), 20.0, region, least=40.0, screen=(0, -1, -0.2)
        )()
        blob = Region.of_matte(np.outer([1, 3, 4, 2, 1], np.hanning(21)), wraps=False)
        for own in (region, blob.within(0, 0, *picture.size)):
            light.cells(own, grid_of(own, 0.25), [(0, 0), (-9, 0), (18, 1)])()
        light.mean_within((0.0, 0.0, 1.0), 45)
        light.bright_blocks(3, Gaze(20, 10).turn, 20.0, 200.0)


def _short_way(backend, picture):
    """What a large frame is spared an image by."""
    prologue = DevicePicture(backend, replace(picture, orientation=Orientation(), pixel_aspect=1)).light(
        picture.scale, *picture.planes[0].shape[::-1]
    )
    for side in (2, 16):
        reduce.block_sums(backend, prologue, side)
    reduce.samples(backend, prologue, 9, 3)
    reduce.samples(backend, prologue, 9, 3, planes=1)
    return prologue


def _show_without_an_image(backend, picture):
    prologue, grey = _short_way(backend, picture), np.full((3, 2, 2), 5, np.float32)
    blur = pyramid.mipmap(backend, prologue, np.linspace(-1, 2, 8, dtype=np.float32).reshape(2, 4))
    gain, veil = floats(1 / (KNOTS + 100)), veil_field(backend, grey, prologue.width, False)
    arguments = (prologue, blur.coarser, blur.levels, True, veil, 0.9, True, gain, gain, 0)
    Shading(show_mollis, arguments).encoded(backend, Encoding("yuv"))


def _match_visibility(backend, picture):
    """`local` across a seam, in a fisheye, and for an observer who has every loss."""
    _watch(backend, picture, [Encoding("yuv")], operator="local", fov=360, glare=False, color_loss=False)
    fisheye = replace(picture, view=View.from_angles("angular fisheye", 180, 100))
    _watch(backend, fisheye, [Encoding("yuv")], operator="local", glare=False)
    eye = {"age": 75, "preset": "low-vision-mild", "color_vision": "protan", "sp_ratio": 0.6}
    field = {"gaze": "3,2", "field_loss": "central:0.3:10", "overlay": "visibility"}
    story = {"light": "0.5:1e-2", "parameters": {"afterimages": True}}
    _watch(backend, picture, [Encoding("yuv")], operator="local", fov=2, **eye, **field, **story)


def _show_hazards(backend, picture):
    light = Scenes(backend, picture.size).get(picture, resolve(), 0.01).light
    corners = np.array([[1.0, 2, 3, 9], [1, 1, 2, 3]])
    hazards = Hazards(corners, corners / [[12], [5]], np.linspace(0, 3, 4)[None], (5, 12), 1, 12, False)
    hazards.marked(backend, light).encoded(backend, Encoding("yuv"))


def tour(device, width, height, *, brief=False):
    """Gives the names of the kernels that ran. A `brief` tour has the usual job, and the x86 helpers."""
    backend, (first, *others) = Checked(device), _pictures(width, height)
    _show_without_an_image(backend, list(_pictures(width + width % 2, height + height % 2))[3])
    _measure(backend, first)
    backend.run(try_helpers, (1, 1, 16), np.arange(15000, 15016, dtype=np.uint16), floats(range(8)))
    if brief:
        _watch(backend, first, [Encoding("yuv")])
        return backend.seen
    _unpack(backend)
    even = list(_pictures(width + width % 2, height + height % 2))[3]
    _short_way(backend, replace(even, curve=_log_curve))
    for picture in others:
        _watch(backend, picture, [Encoding("yuv")])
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
        _watch(
            backend, picture, [Encoding("yuv")], operator="linear", clipped_luminance=5e3, clip_level=level
        )
    _watch(backend, first, [Encoding("yuv")], fov=0.5, scale=1e-6)
    for operator in OPERATORS:
        _watch(backend, first, [Encoding("yuv")], operator=operator, fov=1, light="0.5:1e-4,2:1")
    _watch(
        backend,
        first,
        [Encoding("yuv")],
        operator="ashikhmin",
        parameters={"detail": "limited", "night": True},
    )
    _watch(
        backend, first, [Encoding("yuv")], age=75, overlay="visibility", lens_yellowing=1, fov=2, scale=0.01
    )
    _watch(backend, first, [Encoding("yuv")], contrast_sensitivity=0.5, fov=1, scale=0.01)
    _watch(backend, first, [Encoding("yuv")], fov=360)
    _show_hazards(backend, first)
    _match_visibility(backend, first)
    _watch(backend, _wide_strip(), [Encoding("yuv")], fov=360, acuity_logmar=2.5, glare=False)
    _watch(backend, first, [Encoding("yuv")], eye="thesis", fov=1, adapted_to=0.01)
    _watch(backend, others[-1], [Encoding("yuv")], operator="bt2390", scale=100)
    _watch(backend, first, [Encoding("yuv")], operator="durand", fov=360)
    _watch(backend, first, [Encoding("yuv")], fov=360, look="0:170:80", size="13x7", glare=False)
    fisheye = Scenes(backend, (9, 5)).get(first, resolve({"fov": 180, "look": "0:70:10"}), 1.0)
    grid = _VeilGrid(HEMISPHERE, 7, 6, (1.5,))
    fisheye._on(grid, fisheye._weighed(grid, 2.0, fisheye.view), (9, 5), THESIS_SPREAD)
    fisheye.framed(through(fisheye.light, np.eye(3) / 20)).encoded(backend, Encoding("yuv"))
    for projection, angle in zip(PROJECTIONS, (100, 200, 180, 190, 185, 360, 120), strict=True):
        light = Scenes(backend, first.size).get(first, resolve(), 1.0).light
        environment = EnvironmentMap(backend, light, View.from_angles(projection, angle, min(angle, 180)))
        environment.seen(View("perspective", 1, 0.6), 17, 4, Gaze(31, -47), np.ones(3))
    return backend.seen


if __name__ == "__main__":
    cache.prepare_drivers()
    from hdrvid.devices.opencl import OpenCLBackend, all_devices

    device = next(device for device in all_devices() if "".join(sys.argv[2:]) in device.platform.name)
    backend = OpenCLBackend(device, VARIANTS[sys.argv[1]])
    width, is_brief = 19 + 16 * (VARIANTS[sys.argv[1]].width > 1), "TOUR_BRIEFLY" in os.environ
    print(backend.name, *sorted(tour(backend, width, 5, brief=is_brief)), sep="\n")
