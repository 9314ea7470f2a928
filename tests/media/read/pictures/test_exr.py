"""OpenEXR files as renderers write them."""

import os
import re
import struct
from fractions import Fraction
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from hdrvid.media.read import stills
from hdrvid.settings import Settings
from helpers.damage import check_damaged
from helpers.making import exr, flat, scene
from helpers.running import LUMA, cli, finish, info, light_of, refusal, start

pytestmark = pytest.mark.libraries

PICTURE = scene(0.5, 32, 18).astype(np.float16).astype(np.float32)


def channels(rgb, prefix="", dtype=np.float32):
    return {prefix + name: rgb[..., index].astype(dtype, order="C") for index, name in enumerate("RGB")}


def box(left, top, width, height):
    return np.array([left, top], np.int32), np.array([left + width - 1, top + height - 1], np.int32)


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
@pytest.mark.parametrize("compression", ["NO", "RLE", "ZIPS", "ZIP", "PIZ", "PXR24", "B44", "DWAA", "DWAB"])
def test_every_compression(here, compression, dtype):
    path = exr(
        "a.exr",
        channels(PICTURE**0.2, dtype=dtype),
        compression=getattr(OpenEXR, f"{compression}_COMPRESSION"),
    )
    assert light_of(path) == approx(100 * PICTURE**0.2, rel=0.05 if compression[0] in "BD" else 1e-3)


def test_tiles_line_order_and_alpha_change_nothing(here):
    tiles = OpenEXR.TileDescription()
    tiles.xSize = tiles.ySize = 7
    for header in ({"type": OpenEXR.tiledimage, "tiles": tiles}, {"lineOrder": OpenEXR.DECREASING_Y}):
        path = exr("a.exr", {**channels(PICTURE), "A": np.zeros((18, 32), np.float16)}, **header)
        assert light_of(path, 1e5) == approx(100 * PICTURE, rel=1e-4)


def test_calibration_rate_and_pixel_aspect(here):
    path = exr(
        "a.exr",
        channels(flat(2)),
        whiteLuminance=35.0,
        framesPerSecond=Fraction(30000, 1001),
        pixelAspectRatio=2.0,
    )
    facts = info(path)
    assert (facts["width"], facts["height"], facts["fps"]) == (64, 18, approx(29.97, abs=1e-3))
    assert facts["luminance"]["median"] == approx(70)
    assert info(path, "--scale", 3)["luminance"]["median"] == approx(6)
    assert info(path, "--mean-luminance", 0.25)["luminance"]["median"] == approx(0.25)


@pytest.mark.parametrize("corner", [(0, 0), (5, 3), (-9, -4), (30, 20), (100, 0), (-100, -100)])
@pytest.mark.parametrize("window", [(0, 0, 40, 24), (4, 2, 10, 8), (-20, -10, 40, 24)])
def test_the_picture_is_the_display_window(here, corner, window):
    canvas = np.zeros((300, 300, 3))
    canvas[150 + corner[1] :, 150 + corner[0] :][:18, :32] = PICTURE
    expected = canvas[150 + window[1] :, 150 + window[0] :][: window[3], : window[2]]
    path = exr("a.exr", channels(PICTURE), dataWindow=box(*corner, 32, 18), displayWindow=box(*window))
    assert light_of(path, 1e5) == approx(100 * expected, rel=1e-4)


def test_chromaticities_count(here):
    to_ap0 = np.array([[0.4397, 0.3830, 0.1773], [0.0898, 0.8134, 0.0968], [0.0175, 0.1115, 0.8707]])
    aces = channels(PICTURE @ to_ap0.T)
    ap0 = (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, 0.32168, 0.33767)
    for header in ({"chromaticities": ap0}, {"colorInteropID": "lin_ap0_scene"}):
        assert light_of(exr("a.exr", aces, **header), 1e5) == approx(100 * PICTURE, rel=0.01)
    assert light_of(exr("a.exr", aces), 1e5, primaries="ap0") == approx(100 * PICTURE, rel=0.01)


def test_luminance_and_chroma(here):
    level, colour = PICTURE @ LUMA, np.array([1.6, 0.85, 0.7]) / ([1.6, 0.85, 0.7] @ LUMA)
    parts = {"Y": level.astype(np.float32)}
    assert light_of(exr("y.exr", parts), 1e5) == approx(100 * level[..., None] * np.ones(3), rel=1e-4)
    # The library cannot write channels at half size, so take its header and lay out the scanlines here.
    data = Path(
        exr("yc.exr", dict.fromkeys(("BY", "RY", "Y"), parts["Y"]), compression=OpenEXR.NO_COMPRESSION)
    ).read_bytes()
    header = re.sub(
        rb"([BR]Y\0.{8}).{8}", rb"\1" + struct.pack("<2i", 2, 2), data[: -18 * (16 + 3 * 128)], flags=re.S
    )
    chroma = np.repeat(colour[[2, 0]] - 1, 16).astype("<f4").tobytes()
    rows = [chroma * (y % 2 == 0) + row.tobytes() for y, row in enumerate(parts["Y"])]
    chunks = [struct.pack("<2i", y, len(row)) + row for y, row in enumerate(rows)]
    offsets = len(header) + 18 * 8 + np.cumsum([0, *map(len, chunks[:-1])])
    Path("yc.exr").write_bytes(header + offsets.astype("<u8").tobytes() + b"".join(chunks))
    assert light_of("yc.exr", 1e5) == approx(100 * level[..., None] * colour, rel=1e-3)


def test_floats_that_hold_a_pq_signal(here):
    assert light_of(exr("a.exr", channels(flat(0.5807))), transfer="pq") == approx(203, rel=0.005)


@pytest.mark.parametrize("main", ["View Layer.Combined.", "Color.", "beauty.", ""])
def test_the_main_picture_is_found_among_layers(here, main):
    normals = {f"Normal.{axis}": flat(9)[..., 0] for axis in "XYZ"}
    path = exr(
        "a.exr", {**channels(flat(1), main), **channels(flat(2), "Albedo."), **normals, "Z": flat(3)[..., 0]}
    )
    assert [light_of(path, layer=layer).mean() for layer in (None, "Albedo", "Z")] == approx(
        [100, 200, 300], rel=1e-4
    )
    assert "did you mean 'Albedo'" in refusal("map", path, "o.png", "--layer", "Albeda")


def test_several_pictures_are_listed(here):
    path = exr("a.exr", {**channels(flat(1), "Day.Combined."), **channels(flat(2), "Night.Combined.")})
    assert "--layer: Day.Combined, Night.Combined" in refusal("map", path, "o.png")
    assert light_of(path, layer="Night") == approx(200, rel=1e-4)


def test_parts(here):
    contents = {
        "depth": {"Z": flat(5)[..., 0].copy()},
        "diffuse": channels(flat(1)),
        "rgba": channels(flat(2)),
    }
    OpenEXR.File([OpenEXR.Part({}, planes, name) for name, planes in contents.items()]).write("a.exr")
    assert [light_of("a.exr", layer=layer).mean() for layer in (None, "diffuse")] == approx(
        [200, 100], rel=1e-4
    )


@pytest.mark.parametrize("device", ["auto", "numpy"])
def test_bad_pixels_spoil_no_others(here, device):
    frame = flat(1)
    frame[4, 5:10, 0] = frame[9, 5:10, 1] = np.nan, np.inf, -np.inf, 1e38, -1e38
    frame[12, 12] = -3
    light = light_of(exr("a.exr", channels(frame)), device=device)
    assert not light[12, 12].any()
    light[12, 12] = 100
    assert light == approx(100, rel=1e-4)


def test_names_and_comments_that_are_not_utf8(here):
    data = Path(exr("a.exr", channels(flat(1)), comments="Andre")).read_bytes()
    for name, contents in (
        ("b.exr", data.replace(b"Andre", b"Andr\xe9")),
        (os.fsdecode(b"caf\xe9.exr"), data),
    ):
        Path(name).write_bytes(contents)
        assert light_of(name) == approx(100, rel=1e-4)


def test_a_huge_header_is_refused(here):
    data = Path(exr("a.exr", channels(flat(1)))).read_bytes()
    at = data.index(b"displayWindow\0box2i\0") + 24
    Path("a.exr").write_bytes(data[:at] + struct.pack("<4i", 0, 0, 99999, 99999) + data[at + 16 :])
    assert "100000x100000 is too large" in refusal("map", "a.exr", "o.png")


@pytest.mark.parametrize("kept", [0.02, 0.6, 0.99])
def test_a_half_written_file_gives_one_message(here, kept):
    data = Path(exr("a.exr", channels(PICTURE))).read_bytes()
    Path("a.exr").write_bytes(data[: int(kept * len(data))])
    with open("stdout", "wb") as stdout:
        status, said = finish(start("map", "a.exr", "o.png", stdout=stdout))
    assert status == 1 and said.count("\n") == 1 and "a.exr" in said and "truncated" in said
    assert not Path("stdout").read_bytes()


@pytest.mark.parametrize("device", ["auto", "numpy"])
@pytest.mark.parametrize("blue", [np.float16, np.float32])
def test_a_lamp_that_overflowed_a_half_is_the_largest_half(here, device, blue):
    def wall(lamp):
        frame = flat(0.25)
        frame[10:14, 20:24], frame[3, 3] = lamp, np.nan
        return {**channels(frame, dtype=np.float16), "B": frame[..., 2].clip(0, 65504).astype(blue)}

    overflowed, largest = (light_of(exr("a.exr", wall(lamp)), 1e7, device=device) for lamp in (np.inf, 65504))
    assert np.array_equal(overflowed, largest)
    assert (overflowed.min(), overflowed.max()) == approx((25, 6_550_400), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "value", "level"),
    [
        ("pq_rec2020_display", 0.58, 201.6),
        ("hlg_rec2020_display", 0.75, 203),
        ("lin_rec2020_display", (0.5, 0.25, 0.125), 30.82),
        ("lin_p3d65_scene", (1, 0, 0), 22.9),
        ("srgb_rec709_scene", 1.5, 253.7),
        ("g22_rec709_display", 0.5, 21.76),
        ("g24_rec709_display", 0.5, 18.95),
    ],
)
def test_an_interop_id_gives_the_curve_and_the_primaries(here, name, value, level):
    path = exr("a.exr", channels(flat(value)), colorInteropID=name)
    assert info(path)["luminance"]["median"] == approx(level, rel=0.003)
    assert "Warning" not in cli("map", path, "o.png").stderr
    assert info(path, "--transfer", "linear")["transfer"] == "linear"


@pytest.mark.parametrize("name", ["data", "unknown", "studio:log_film_scene", "g26_xyzd65_display"])
def test_an_interop_id_that_is_not_honoured_is_quoted(here, name):
    said = cli("map", exr("a.exr", channels(flat(0.4)), colorInteropID=name), "o.png").stderr
    assert "Warning: a.exr: its colorInteropID" in said and f"'{name}'" in said


@pytest.mark.parametrize("main", ["Ci.", "Ci.000.", "RGB_color.", "HdrColor."])
def test_other_renderers_names_for_the_picture(here, main):
    path = exr("a.exr", {**channels(flat(0.8), "albedo."), **channels(flat(0.3), main)})
    assert info(path)["luminance"]["median"] == approx(30)


def three_parts(path):
    tiles = OpenEXR.TileDescription()
    tiles.xSize = tiles.ySize = 8
    headers = {
        "rgba": {},
        "tiled": {"type": OpenEXR.tiledimage, "tiles": tiles},
        "rising": {"lineOrder": OpenEXR.DECREASING_Y, "compression": OpenEXR.ZIPS_COMPRESSION},
    }
    parts = [
        OpenEXR.Part(own, channels(PICTURE * n), name) for n, (name, own) in enumerate(headers.items(), 1)
    ]
    OpenEXR.File(parts).write(str(path))
    return path


@pytest.mark.parametrize(("layer", "factor"), [(None, 1), ("tiled", 2), ("rising", 3)])
def test_only_the_chosen_part_is_decoded(here, monkeypatch, layer, factor):
    path, real, decoded = three_parts("a.exr"), OpenEXR.File, []

    def spy(*arguments, **options):
        file = real(*arguments, **options)
        decoded.extend(part.name() for part in file.parts if not options["header_only"])
        return file

    monkeypatch.setattr(OpenEXR, "File", spy)
    planes = stills.read(Path(path), Settings(layer=layer)).planes
    assert np.array_equal(np.stack(planes, -1), PICTURE * factor) and decoded == [layer or "rgba"]


@given(st.data())
def test_damaged_parts_give_a_picture_or_a_clear_error(tmp_path, data):
    check_damaged(three_parts(tmp_path / "a.exr"), data, 1500)


def test_a_black_picture_beside_a_lit_layer_is_warned_of(here):
    path = exr("a.exr", {**channels(flat(0)), **channels(PICTURE, "render.")})
    assert "black; --layer chooses another: render" in cli("map", path, "o.png").stderr
    assert "Warning" not in cli("map", path, "o.png", "-y", "--layer", "render").stderr
    fade = exr("b.exr", {**channels(flat(0)), **channels(flat(0), "render.")})
    assert "Warning" not in cli("map", fade, "o.png", "-y").stderr


@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="needs Linux's limit on memory")
@pytest.mark.parametrize("command", ["info a.exr", "map a.exr o.png --device numpy"])
def test_a_lack_of_memory_is_not_called_damage(here, command):
    plane = np.zeros((2048, 4096), np.float32)
    exr("a.exr", dict.fromkeys("RGB", plane), compression=OpenEXR.RLE_COMPRESSION)
    limit = """
        import os, resource, hdrvid.cli, hdrvid.api, hdrvid.jobs.input_facts
        used = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGE_SIZE")
        resource.setrlimit(resource.RLIMIT_AS, (used + 50 * 2**20,) * 2)
    """
    status, said = finish(start(*command.split(), before=limit))
    assert status == 1 and "a.exr: there is not enough memory" in said and "damaged" not in said
