"""TIFF files of floats."""

import subprocess
from pathlib import Path

import numpy as np
import pyradiance
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps
from pytest import approx

from helpers.damage import check_damaged
from helpers.making import flat, radiance, scene
from helpers.measuring import TO_XYZ
from helpers.running import LUMA, info, light_of, refusal

pytestmark = pytest.mark.libraries

PICTURE = scene(0.5, 48, 20).clip(0, 50).astype(np.float16)
LAYOUTS = [
    {},
    {"byteorder": ">", "rowsperstrip": 3},
    {"compression": "lzw", "predictor": True},
    {"compression": "zlib", "tile": (16, 16), "bigtiff": True},
    {"compression": "packbits", "planarconfig": "separate"},
]


def write(path, values, **layout):
    values = values.transpose(2, 0, 1) if "planarconfig" in layout else values
    tifffile.imwrite(path, values, photometric="rgb" if values.ndim == 3 else "minisblack", **layout)
    return path


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
def test_any_layout_is_the_same_light(here, dtype, layout):
    with_alpha = np.dstack([PICTURE, 0 * PICTURE[..., :1]]) if dtype == np.float32 else PICTURE
    assert PICTURE.max() > 1
    assert np.allclose(
        light_of(write("a.tif", with_alpha.astype(dtype), **layout)), 100.0 * PICTURE.astype(float), 1e-4
    )


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_grey_one_is_upright_as_pillow_sets_it(here, orientation):
    path = write("a.tif", PICTURE[..., 1].astype(np.float32), extratags=[(274, "H", 1, orientation)])
    upright = Image.fromarray(PICTURE[..., 1].astype(np.float32))
    upright.getexif()[274] = orientation
    assert np.allclose(light_of(path)[..., 0], 100 * np.asarray(ImageOps.exif_transpose(upright)), 1e-4)


def test_a_folder_of_them_is_a_clip(here):
    Path("in").mkdir()
    for number in (1, 2, 3):
        write(f"in/f.{number}.TIF", flat(2**number))
    assert (info("in")["frames"], info("in")["luminance"]["median"]) == (3, approx(200))


def test_radiances_own_tiffs(here):
    ra_tiff = Path(pyradiance.__file__).parent / "bin/ra_tiff"
    radiance("a.hdr", flat(2), "#?RADIANCE\nEXPOSURE=4\nFORMAT=32-bit_rle_rgbe\n")
    for flag, name in (("-f", "floats.tif"), ("-L", "logluv.tif")):
        subprocess.run([ra_tiff, flag, "a.hdr", name], check=True)
    assert info("floats.tif")["luminance"]["median"] == approx(179 * 2 / 4, rel=0.01)
    assert info("logluv.tif")["luminance"]["median"] == approx(179 * 2 / 4, rel=0.01)


@pytest.mark.parametrize("flags", ["-L", "-l", "-L -b"])
def test_logluv_in_each_coding(here, flags):
    light = flat(1) * np.geomspace(0.02, 10, 32)[:, None] * [1.1, 1, 0.4]
    radiance("a.hdr", light, "#?RADIANCE\nFORMAT=32-bit_rle_xyze\n")
    subprocess.run(
        [Path(pyradiance.__file__).parent / "bin/ra_tiff", *flags.split(), "a.hdr", "a.tif"], check=True
    )
    ours = light_of("a.tif", white=1e6)
    assert ours @ LUMA == approx(light[..., 1], rel=0.03)
    assert "b" in flags or ours @ TO_XYZ.T == approx(light, rel=0.1)
    Path("b.tif").write_bytes(Path("a.tif").read_bytes()[:200])
    assert "b.tif" in refusal("info", "b.tif")


def test_a_size_past_the_limit_is_refused_from_the_header(here):
    with tifffile.TiffFile(write("a.tif", PICTURE), mode="r+") as file:
        file.pages.first.tags["ImageWidth"].overwrite(60000)
    assert "60000x20 is too large" in refusal("info", "a.tif")


@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
def test_a_truncated_one_is_an_error(here, layout):
    path = Path(write("a.tif", PICTURE, **layout))
    path.write_bytes(path.read_bytes()[:-40])
    assert "truncated" in refusal("info", path)


@given(st.sampled_from(LAYOUTS), st.data())
def test_damage_gives_a_picture_or_a_clear_error(tmp_path, layout, data):
    check_damaged(write(tmp_path / "a.tif", PICTURE[:4], **layout), data, 400)
