"""Exif data and gain maps, against libultrahdr, the formulas of Adobe and Apple, and real files."""

import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from pytest import approx

import hdrvid
from hdrvid.media.read import open_source
from hdrvid.settings import Settings
from helpers.cameras import apple_note, exif, jpeg, save
from helpers.making import scene
from helpers.running import LUMA, cli, info, light_of, refusal

pytestmark = pytest.mark.libraries

GREY = np.full((24, 32, 3), 118)
XMP = b"http://ns.adobe.com/xap/1.0/\0"
SRGB = {"t40961": 1}
MID_GREY = 0.1812
"""Code 118 in sRGB."""


def test_exif_names_the_colour_space(here):
    dark = np.full((8, 8, 3), 16)
    assert light_of(save("a.jpg", jpeg(dark, exif=exif(**SRGB)))) == approx(0.518, rel=0.01)
    assert light_of(save("b.jpg", jpeg(dark, exif=exif(t40961=65535)))) == approx(0.130, rel=0.01)
    facts = info(save("c.jpg", jpeg(dark, exif=exif(t40961=65535, t40965={1: "R03"}))))
    assert (facts["transfer"], facts["primaries"]) == ("gamma22", "adobe-rgb")


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.webp", "a.avif", "a.tif"])
def test_exif_gives_the_view_and_the_exposure_in_any_format(here, name):
    tags = Image.Exif()
    tags.load(exif(t41989=26))
    Image.fromarray(GREY.astype(np.uint8)).save(
        name, exif=tags.tobytes(), quality=100
    ) if name != "a.tif" else (Image.fromarray(GREY.astype(np.uint8)).save(name, exif=tags))
    facts = info(name, "--exposure", "exif", "--transfer", "srgb")
    assert facts["fov"] == approx(67.3, abs=0.1) and facts["luminance"]["median"] == approx(3200, rel=0.03)
    assert info(name, "--fov", 50)["fov"] == 50
    assert "focal length" in hdrvid.assess_file(name)["estimates"][0]


def test_a_focal_length_goes_with_the_upright_picture_and_its_lens(here):
    tags = Image.Exif()
    tags.load(exif(t41989=26))
    tags[274] = 6
    assert info(save("a.jpg", jpeg(GREY, exif=tags)))["fov"] == approx(53.1, abs=0.1)
    # A full-frame fisheye of 15 mm has 180° across its diagonal, and 147° across its width.
    save("b.jpg", jpeg(np.full((24, 36), 118), exif=exif(t41989=15)))
    assert info("b.jpg", "--projection", "equisolid")["fov"] == approx(147.5, abs=0.2)
    assert info(save("c.jpg", jpeg(np.full((16, 64), 118), exif=exif(t41989=26))))["fov"] == 40


@pytest.mark.parametrize("zero", [{"iso": 0}, {"f": 0}, {"shutter": (0, 0)}])
def test_zeros_in_exif_are_refused(here, zero):
    assert "zeros" in refusal("info", save("a.jpg", jpeg(GREY, exif=exif(**zero))), "--exposure", "exif")


def test_frames_of_different_exposures_are_named_and_each_is_calibrated(here):
    for n, shutter in enumerate((100, 100, 25)):
        save(f"{n}.jpg", jpeg(GREY, exif=exif(shutter=(1, shutter), **SRGB)))
    for command in (("map", "%d.jpg", "o.mp4"), ("assess", "%d.jpg")):
        said = cli(*command).stderr
        assert "different exposures" in said and "2.jpg" in said and "hdrvid merge" in said
    assert "different exposures" not in cli("assess", "%d.jpg", "--frames", "0-1").stderr
    rows = hdrvid.assess_file("%d.jpg", exposure="exif", per_frame=True)["stats"]
    assert [row["scene_luminance"] for row in rows] == approx([3200, 3200, 800], rel=0.01)
    save("3.jpg", jpeg(GREY))
    assert "3.jpg" in refusal("assess", "%d.jpg", "--exposure", "exif")


def test_ultra_hdr_is_what_libultrahdr_decodes(here):
    light = np.dstack([scene(0.5, 128, 64).clip(0.02, 8), np.ones((64, 128))]).astype(np.float16)
    save("a.jpg", data := imagecodecs.ultrahdr_encode(light, 100, scale=1, gamut=0))
    theirs = 203 * imagecodecs.ultrahdr_decode(data, dtype=np.float16)[..., :3].astype(float)
    ours = open_source("a.jpg", Settings()).first
    errors = np.abs(203 * np.dstack(ours.planes).astype(float) @ LUMA / (theirs @ LUMA) - 1)
    assert np.median(errors) < 0.01 and theirs.max() > 1000
    assert info("a.jpg", "--no-gain-map")["luminance"]["max"] <= 100.1


def adobe(**values):
    """Numbers as attributes, and lists as elements."""
    own = " ".join(f'g:{key}="{value}"' for key, value in values.items() if not isinstance(value, list))
    lists = (
        f"<g:{key}><rdf:Seq>{''.join(f'<rdf:li>{each}</rdf:li>' for each in value)}</rdf:Seq></g:{key}>"
        for key, value in values.items()
        if isinstance(value, list)
    )
    return 1, XMP + f'<d xmlns:g="http://ns.adobe.com/hdr-gain-map/1.0/" {own}>{"".join(lists)}</d>'.encode()


def iso(flags, *values):
    if flags & 8:
        body = struct.pack(f">I{len(values)}i", 1000, *(round(1000 * each) for each in values))
    else:
        body = b"".join(struct.pack(">iI", round(1000 * each), 1000) for each in values)
    return 2, b"urn:iso:std:iso:ts:21496:-1\0" + bytes([0, 0, 0, 0, flags]) + body


def apple(more=""):
    return (
        1,
        XMP
        + f'<d xmlns:A="http://ns.apple.com/HDRGainMap/1.0/" A:HDRGainMapVersion="65536">{more}</d>'.encode(),
    )


def with_map(segment, **tags):
    return save("a.jpg", jpeg(GREY, exif=exif(**SRGB, **tags)) + jpeg(np.full((6, 8), 153), segment))


def by_adobe(low, high, gamma=1, below=1 / 64, above=1 / 64):
    return (MID_GREY + below) * 2 ** (low + (np.array(high) - low) * 0.6 ** (1 / gamma)) - above


APPLES_SHARE = ((0.6 + 0.099) / 1.099) ** (1 / 0.45)


@pytest.mark.parametrize(
    ("segment", "note", "expected"),
    [
        (adobe(GainMapMax=2), {}, by_adobe(0, 2)),
        (
            adobe(GainMapMin=-1, GainMapMax=[2, 3, 4], Gamma=2, OffsetHDR=0),
            {},
            by_adobe(-1, [2, 3, 4], 2, above=0),
        ),
        (iso(0x40, 0, 2, -1, 3, 0.5, 0.1, 0.02), {}, by_adobe(-1, 3, 0.5, 0.1, 0.02)),
        (
            iso(0xC8, 0, 2, *(own for n in (1, 2, 3) for own in (0, n, 1, 0, 0))),
            {},
            by_adobe(0, [1, 2, 3], 1, 0, 0),
        ),
        (
            apple("<A:HDRGainMapHeadroom>5</A:HDRGainMapHeadroom>"),
            {"t33": 1.5},
            MID_GREY * (1 + 4 * APPLES_SHARE),
        ),
        (apple(), {"t33": 1.5, "t48": 0}, MID_GREY * (1 + 7 * APPLES_SHARE)),
        (apple(), {"t33": 1.5, "t48": 1}, MID_GREY * (1 + 3 * APPLES_SHARE)),
        (apple(), {"t33": 0.5, "t48": 0.005}, MID_GREY * (1 + (2**1.7 - 1) * APPLES_SHARE)),
    ],
)
def test_each_form_of_gain_map_has_its_formula(here, segment, note, expected):
    with_map(segment, **({"t37500": apple_note(**note)} if note else {}))
    assert light_of("a.jpg")[12, 16] == approx(203 * expected, rel=3e-3)
    assert light_of("a.jpg", gain_map=False) == approx(100 * MID_GREY, rel=3e-3)
    assert "Warning" not in cli("info", "a.jpg").stderr


@pytest.mark.parametrize(
    "segment",
    [apple(), adobe(GainMapMax="x"), adobe(GainMapMax=99), iso(0x40, 0, 2), adobe(GainMapMax=1, Gamma=0)],
)
def test_a_gain_map_that_cannot_be_applied_is_named(here, segment):
    assert "Warning: a.jpg: its gain map is ignored" in cli("info", with_map(segment)).stderr
    assert light_of("a.jpg") == approx(100 * MID_GREY, rel=3e-3)


def test_a_gain_map_turns_with_its_picture_and_white_lamps_stay_clipped(here):
    tags, base, gains = Image.Exif(), GREY.copy(), np.zeros((6, 8))
    tags[274], base[:8, :8], gains[:3, :4] = 6, 255, 200
    save("a.jpg", jpeg(base, exif=tags) + jpeg(gains, adobe(GainMapMax=3)))
    light = light_of("a.jpg") @ LUMA
    assert light.shape == (32, 24) and light[2, -2] > 5 * 203 and light[-2, 2] < 0.2 * 203
    assert info("a.jpg")["clipped_pixels"] == 64


@pytest.mark.parametrize(
    ("name", "median"),
    [("seine_gainmap.jpg", 134), ("seine_gainmap.avif", 134), ("seine_pq.avif", 136)],
)
def test_one_scene_in_three_files(media, name, median):
    done = cli("info", media / "camera" / name)
    assert "Warning" not in done.stderr
    light = light_of(media / "camera" / name) @ LUMA
    assert np.median(light) == approx(median, abs=0.6)
    assert np.median(np.abs(light - light_of(media / "camera/seine_pq.avif") @ LUMA)) < 0.03 * median


def test_an_iphones_files(media):
    first = {
        name: open_source(media / "camera" / name, Settings()).first
        for name in ("pug.heic", "arrow.heic", "apple_gainmap.jpg")
    }
    assert first["arrow.heic"].transfer == "srgb" and first["arrow.heic"].primaries[0] == 0.68
    assert "4.53" in first["apple_gainmap.jpg"].notes[0]
    pug = first["pug.heic"]
    assert pug.view.fov == approx(67.3, abs=0.1) and pug.planes[1].max() > 1.2 and not pug.warnings


@pytest.mark.parametrize("name", ["seine_gainmap.avif", "apple_gainmap_old.jpg"])
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 255)), min_size=1, max_size=4))
def test_damaged_metadata_give_a_picture_or_a_clear_error(media, tmp_path_factory, name, changes):
    data = bytearray((media / "camera" / name).read_bytes())
    for place, value in changes:
        data[round(place * (800 if name.endswith("avif") else 3000))] = value
    path = Path(save(tmp_path_factory.getbasetemp() / name, data))
    try:
        assert all(np.isfinite(plane).all() for plane in open_source(path, Settings()).first.planes)
    except hdrvid.HdrvidError as error:
        assert name in str(error)
