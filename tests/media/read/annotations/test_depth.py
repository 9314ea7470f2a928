"""Depth passes, as renderers save them."""

from pathlib import Path

import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image
from pytest import approx

from hdrvid.media.read.annotations.depth import read_depth
from helpers.making import exr, flat, radiance, scene, write_pfm
from helpers.running import cli, read_stats, refusal

SIZE = (32, 18)
DEPTH = np.linspace(2, 90, 32 * 18, dtype=np.float32).reshape(18, 32)
GREY = np.dstack([DEPTH] * 3)
LIGHT = {name: np.ones_like(DEPTH) for name in "RGB"}

SAVED = {
    "z.exr": lambda name: exr(name, {**LIGHT, "Z": DEPTH}),
    "blender.exr": lambda name: exr(
        name,
        {
            f"View.{key}": DEPTH + (key != "Depth.Z")
            for key in ("Depth.Z", "Normal.X", "Normal.Y", "Normal.Z", "Denoising Depth.Z", "Mist.Z")
        },
    ),
    "grey.exr": lambda name: exr(name, {"RGB": GREY}),
    "red.exr": lambda name: exr(name, {"RGB": GREY * np.float32([1, 0, 0])}),
    "one.exr": lambda name: exr(name, {"V": DEPTH}),
    "a.pfm": lambda name: write_pfm(name, GREY),
    "a.npy": lambda name: np.save(name, DEPTH.astype(float)),
    "a.tif": lambda name: tifffile.imwrite(name, DEPTH[::-1], extratags=[(274, "H", 1, 4)]),
    "a.zbf": DEPTH.tofile,
}


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_metres(here, name):
    SAVED[name](name)
    assert np.array_equal(read_depth(Path(name), None, SIZE), DEPTH)


@pytest.mark.parametrize("nothing", [0, -1, 1e10, np.inf, np.nan])
@pytest.mark.parametrize("kind", [np.float16, np.float32])
def test_each_renderers_sky_is_no_surface(here, nothing, kind):
    with np.errstate(over="ignore"):
        exr("a.exr", {"Z": np.where(DEPTH > 30, nothing, DEPTH).astype(kind)})
    assert read_depth(Path("a.exr"), "Z", SIZE) == approx(np.where(DEPTH > 30, np.inf, DEPTH), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "save", "cause"),
    [
        ("z.exr", lambda name: exr(name, {"Z": DEPTH / 90}), "normalised or inverted, and not in metres"),
        (
            "z.exr",
            lambda name: exr(name, {"Z": DEPTH * 1000}),
            "nearest depth is 2000, so it is not in metres",
        ),
        ("z.exr", lambda name: exr(name, {"Z": -DEPTH}), "its depth is negative"),
        ("z.exr", lambda name: exr(name, {"Z": 0 * DEPTH}), "this depth pass is empty"),
        (
            "z.exr",
            lambda name: exr(name, {"Z": DEPTH[:9]}),
            "this depth pass is 32x9, but the input is 32x18",
        ),
        ("z.exr", lambda name: exr(name, {"RGB": scene(9, *SIZE)}), "a picture in colour"),
        (
            "z.png",
            lambda name: Image.fromarray(DEPTH.astype(np.uint16)).save(name),
            "32-bit floats in metres",
        ),
        ("z.hdr", lambda name: radiance(name, GREY), "too coarse"),
        ("z.zbf", DEPTH[:9].tofile, "it has 1152 bytes"),
    ],
)
def test_what_is_no_depth_in_metres_is_refused(here, name, save, cause):
    exr("a.exr", {"RGB": flat(1)})
    save(name)
    said = refusal("assess", "a.exr", "--depth", name)
    assert name in said and cause in said


def test_a_layer_that_is_not_there(here):
    exr("a.exr", LIGHT)
    radiance("a.hdr", flat(1))
    assert "a.exr: it has no layer 'Z'" in refusal("assess", "a.exr", "--depth=Z")
    assert "only OpenEXR has layers" in refusal("assess", "a.hdr", "--depth=Z")


@pytest.mark.parametrize("layer", ["Z", "Depth", "View Layer.Depth"])
def test_blenders_own_pass(here, media, layer):
    path = media / "exr" / "blender_viewlayer_cube0002.exr"
    stored = OpenEXR.File(str(path), separate_channels=True).channels()["View Layer.Depth.Z"].pixels
    y, x = (side // 2 for side in stored.shape)
    cli("assess", path, "--depth", layer, f"--target=cube={x},{y},5,5", "--target-stats=t.csv")
    assert float(read_stats("t.csv")[0]["distance"]) == approx(
        np.median(stored[y : y + 5, x : x + 5]), rel=1e-5
    )
