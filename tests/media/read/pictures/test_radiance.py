"""Radiance and PFM pictures: the readers that this project wrote itself."""

import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pyradiance
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx

from hdrvid import HdrvidError
from hdrvid.media.read import stills
from hdrvid.media.read.pictures import scanlines
from hdrvid.settings import Settings
from hdrvid.stages.backends import backend_if_any
from helpers.making import flat, radiance, scanline, scene
from helpers.running import LUMA, cli, info, light_of, read_picture, refusal

TOOLS = Path(pyradiance.__file__).parent / "bin"
PICTURE = scene(1, 24, 14)


def same(ours, expected):
    """To the precision of RGBE, whose channels share an exponent."""
    return ours.shape == expected.shape and np.all(
        np.abs(ours - expected) <= expected.max(axis=2, keepdims=True) / 200
    )


def pfm(path, rgb, head="P{kind}\n{width} {height}\n{order}\n", dtype="<f4"):
    facts = {"kind": "F" if rgb.ndim == 3 else "f", "order": -1.0 if dtype == "<f4" else 1.0}
    Path(path).write_bytes(
        head.format(width=rgb.shape[1], height=len(rgb), **facts).encode() + rgb[::-1].astype(dtype).tobytes()
    )
    return path


@pytest.mark.parametrize("coding", ["new", "old", "flat"])
@pytest.mark.parametrize(
    ("header", "size", "scale"),
    [
        ("#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n", "-Y {rows} +X {columns}", 179),
        ("#?RGBE\n", "-Y     {rows} +X     {columns} ", 179),
        (
            "rpict -x 24 sc\xe8ne.oct\nEXPOSURE=2\n\tEXPOSURE=50\nEXPOSURE= 2.5e-1\n",
            "-Y {rows} +X {columns}",
            358,
        ),
        ("#?RADIANCE\r\nEXPOSURE=0,5\r\nPRIMARIES= 0 0 0 0 0 0 0 0\r\n\r", "-Y {rows} +X {columns}\r", 358),
        ("#?RADIANCE\nCOLORCORR= 2 2 2\nPIXASPECT=1.001\n", "-Y {rows} +X {columns}", 89.5),
        ("", "-Y {rows} +X {columns}", 179),
    ],
)
def test_every_coding_and_header_gives_the_same_light(here, coding, header, size, scale):
    assert same(light_of(radiance("a.hdr", PICTURE, header, size, coding), 1e6), PICTURE * scale)


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("flip", [False, True])
def test_the_orientations_that_radiance_writes_are_one_picture(here, turns, flip):
    radiance("a.hdr", PICTURE)
    for command in [["protate"]] * turns + [["pflip", "-h"]] * flip:
        Path("a.hdr").write_bytes(subprocess.check_output([TOOLS / command[0], *command[1:], "a.hdr"]))
    assert same(light_of("a.hdr", 1e6), PICTURE * 179)


def test_xyze_has_no_efficacy(here):
    xyz = PICTURE @ np.array([[0.4124, 0.3576, 0.1805], LUMA, [0.0193, 0.1192, 0.9505]]).T
    light = light_of(radiance("a.hdr", xyz, "#?RADIANCE\nFORMAT=32-bit_rle_xyze\n"))
    assert light @ LUMA == approx(PICTURE @ LUMA, rel=0.01) and light == approx(PICTURE, rel=0.1)


def test_tall_pixels_are_made_square(here):
    facts = info(radiance("a.hdr", PICTURE, "#?RADIANCE\nPIXASPECT=2\n"))
    assert (facts["width"], facts["height"]) == (24, 28)


@pytest.mark.parametrize(
    ("lines", "projection", "fov"),
    [
        ("VIEW= -vtv -vp 0 0 0 -vh 60 -vv 60\n", "perspective", 60),
        ("VIEW = -vta -vh 90 -vv 90\nVIEW= -vh 180 -vv 180\n", "angular fisheye", 180),
        ("VIEW= -vth -vh 180 -vv 180\n", "hemispherical fisheye", 180),
        ("\tVIEW= -vta -vh 180 -vv 180\n", "perspective", 40),
        ("VIEW= -vtl -vh 300 -vv 300\n", "perspective", 40),
    ],
)
def test_the_view_comes_from_the_header(here, lines, projection, fov):
    facts = info(radiance("a.hdr", flat(1, 16, 16), f"#?RADIANCE\n{lines}"))
    assert (facts["projection"], facts["fov"]) == (projection, approx(fov))


def test_a_fisheyes_corners_are_no_part_of_the_scene(here):
    outside = np.hypot(*(np.indices((96, 96)) - 47.5)) > 51
    for name, corners in (("dark", 0), ("bright", 1e4)):
        frame = np.where(outside[..., None], corners, scene(1, 96, 96))
        cli("map", radiance(f"{name}.hdr", frame, "VIEW= -vta -vh 180 -vv 180\n"), f"{name}.png")
    assert np.array_equal(read_picture("dark.png"), read_picture("bright.png"))
    assert not read_picture("dark.png")[outside].any()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"#?RADIANCE\n\n-Y 20000 +X 4\n", "too large"),
        (b"#?RADIANCE\n\n-Y 16000 +X 16000\n", "too large"),
        (b"#?RADIANCE\n\n-Y 0 +X 4\n", "no pixels"),
        (b"#?RADIANCE\n\n-Y 9000 +X 9000\n\x80\x80\x80\x80", "truncated"),
        (b"#?RADIANCE\nEXPOSURE=-1\n\n-Y 1 +X 1\n\x80\x80\x80\x80", "EXPOSURE"),
        (b"#?RADIANCE\nFORMAT=float\n\n-Y 1 +X 1\n\x80\x80\x80\x80", "format"),
        (b"#?RADIANCE\nno end", "not a Radiance picture"),
        (b"PF\n99999 2\n-1\n", "too large"),
        (b"PF\n2 2\n-1\n1234", "truncated"),
        (b"PF\n1 1\n0\n123456789012", "byte order"),
        (b"", "empty"),
    ],
)
def test_bad_files_are_named_with_their_cause(here, data, cause):
    Path("bad.hdr").write_bytes(data)
    said = refusal("map", "bad.hdr", "out.png")
    assert "bad.hdr" in said and cause in said


@pytest.mark.parametrize("dtype", ["<f4", ">f4"])
@pytest.mark.parametrize(
    "head",
    ["P{kind}\n{width} {height}\n{order}\n", "P{kind}\r\n# note\r\n{width}\r\n{height}\r\n{order}\r\n"],
)
def test_pfm_in_any_form(here, dtype, head):
    assert light_of(pfm("a.pfm", PICTURE, head, dtype), 1e5) == approx(100 * PICTURE, rel=1e-4)
    assert light_of(pfm("b.pfm", PICTURE[..., 1], head, dtype), 1e5)[..., 0] == approx(
        100 * PICTURE[..., 1], rel=1e-4
    )


@st.composite
def coded_pictures(draw):
    """Pixels full of runs and of bytes that look like codes, with any coding for each row."""
    width, height = draw(st.sampled_from([1, 7, 8, 9, 130, 300, 514])), draw(st.integers(1, 5))
    pixels = draw(
        arrays(
            np.uint8, (height, width, 4), elements=st.sampled_from([0, 2, 128, 129, 255, width & 255 & ~1])
        )
    )
    codings = draw(st.lists(st.sampled_from(["new", "new", "old", "flat"]), min_size=height, max_size=height))
    pixels[:, 0, 0] |= 128  # as in any real pixel, or it would read as the start of a coded row
    return pixels, b"".join(map(scanline, pixels, codings))


@pytest.mark.parametrize("device", ["auto", "numpy"])
@given(coded_pictures())
def test_scanlines_round_trip(device, picture):
    pixels, data = picture
    assert np.array_equal(
        np.stack(
            scanlines.decode(
                backend_if_any(device), bytearray(data + bytes(8)), pixels.shape[1], len(pixels)
            )[0],
            -1,
        ),
        pixels,
    )


@given(
    arrays(np.float32, st.tuples(st.integers(1, 4), st.integers(1, 4), st.just(3))),
    st.sampled_from(["<f4", ">f4"]),
)
def test_pfm_round_trips(tmp_path, rgb, dtype):
    planes = stills.read(pfm(tmp_path / "a.pfm", rgb, dtype=dtype), Settings()).planes
    assert np.array_equal(np.stack(planes, -1), rgb, equal_nan=True)


@given(
    st.lists(st.floats(1e-4, 1e4), max_size=4),
    st.text(st.characters(min_codepoint=32, max_codepoint=255), max_size=30),
)
def test_exposures_multiply_whatever_else_the_header_says(tmp_path, exposures, remark):
    header = f"#{remark}\n" + "".join(f"EXPOSURE={exposure!r}\n" for exposure in exposures)
    assert stills.read(radiance(tmp_path / "a.hdr", flat(1, 2, 2), header), Settings()).scale == approx(
        179 / np.prod(exposures)
    )


@pytest.mark.parametrize("kind", ["new", "old", "flat", "pfm"])
@given(st.data())
def test_damage_gives_a_picture_or_a_clear_error_in_little_memory(tmp_path, kind, data):
    path = tmp_path / ("a.pfm" if kind == "pfm" else "a.hdr")
    header = "#?RADIANCE\nEXPOSURE=2\nPIXASPECT=1\nVIEW= -vta -vh 180 -vv 180\n"
    header += "PRIMARIES= .64 .33 .3 .6 .15 .06 .31 .33\n"
    whole = (
        pfm(path, PICTURE[:3]) if kind == "pfm" else radiance(path, PICTURE[:3], header, coding=kind)
    ).read_bytes()
    damaged = bytearray(whole)
    for place, value in data.draw(
        st.lists(st.tuples(st.integers(0, len(whole) - 1), st.integers(0, 255)), max_size=4)
    ):
        damaged[place] = value
    length = data.draw(st.integers(0, len(whole)) | st.just(len(whole)))
    path.write_bytes(damaged[:length])
    tracemalloc.start()
    try:
        stills.read(path, Settings())
        assert length == len(whole) or damaged != whole
    except HdrvidError as error:
        assert path.name in str(error)
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 8e6


def test_a_header_past_the_limit_is_named(here):
    path = radiance("a.hdr", PICTURE, "#?RADIANCE\n" + "\tpcomb -s 1 another.hdr\n" * 50_000)
    assert "a.hdr: its header is longer than the limit of 1 MiB" in refusal("map", path, "o.png")
