"""The light that a video's tags and codes stand for."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, PngImagePlugin
from pytest import approx

from helpers.making import ffmpeg, grey_video_frame, icc_profile, video
from helpers.running import LUMA, cli, info, light_of

pytestmark = pytest.mark.newest

CODES = np.array([4, 16, 64, 128, 192, 255])
STRIPES = np.tile(np.repeat(CODES / 255, 4), (8, 1))
SRGB = [0.1214, 0.518, 5.13, 21.6, 52.7, 100]


@pytest.mark.parametrize(
    ("number", "name", "levels"),
    [
        (13, "srgb", SRGB),
        (4, "gamma22", 100 * (CODES / 255) ** 2.2),
        (5, "gamma28", 100 * (CODES / 255) ** 2.8),
        (17, "st428", 52.37 * (CODES / 255) ** 2.6),
        (1, "sdr", 100 * (CODES / 255) ** 2.4),
    ],
)
def test_each_tagged_curve(here, number, name, levels):
    path = video("a.mkv", [grey_video_frame(STRIPES, "yuv420p", True)], tags=(1, number, 1), full=True)
    assert info(path)["transfer"] == name
    assert light_of(path, 200)[4, 2::4] @ LUMA == approx(levels, rel=0.005)


@pytest.mark.parametrize("device", ["auto", "numpy"])
@pytest.mark.parametrize(
    ("transfer", "levels"),
    # 1811 cd/m² for HLG's highest code is in ITU-R BT.2408. PQ is not defined above 1.
    [(18, [203, 1000, 1811]), (1, [50.1, 100, 123.0]), (16, [983.4, 10_000, 10_000])],
)
def test_codes_above_nominal_white(here, device, transfer, levels):
    signal = np.tile(np.repeat((np.array([721, 940, 1019]) - 64) / 876, 4), (8, 1))
    path = video("a.mkv", [grey_video_frame(signal)], tags=(9, transfer, 9))
    assert light_of(path, 2e4, device=device)[4, 2::4, 1] == approx(levels, rel=0.003)


PQ_GREY = np.full((64, 64), 0.5807)
TAGGED = "-color_primaries bt2020 -color_trc smpte2084 -colorspace bt2020nc"


@pytest.mark.parametrize(
    ("name", "codec", "layout"),
    [
        ("a.mov", "prores_ks", "yuv422p10le"),
        ("a.mkv", "prores_ks", "yuv422p10le"),
        ("a.mp4", "libx265", "yuv420p10le"),
        ("a.mkv", "libsvtav1", "yuv420p10le"),
    ],
)
def test_tags_that_only_the_container_has(here, name, codec, layout):
    video(f"plain-{name}", [grey_video_frame(PQ_GREY, layout)], codec, tags=(2, 2, 2))
    ffmpeg(f"-i plain-{name} -c copy {TAGGED} {name}")
    facts = info(name)
    assert (facts["transfer"], facts["primaries"], facts["notes"]) == ("pq", "bt2020", [])
    assert facts["luminance"]["median"] == approx(203, rel=0.02)


def test_a_range_that_only_the_container_has(here):
    video("plain.mp4", [grey_video_frame(PQ_GREY, full=True)], "libx265", tags=(2, 2, 2), crf="0")
    ffmpeg(f"-i plain.mp4 -c copy {TAGGED} -color_range pc a.mkv")
    assert info("a.mkv")["luminance"]["median"] == approx(203, rel=0.01)


def test_a_container_at_odds_with_its_frames_is_named(here):
    video("plain.mp4", [grey_video_frame(PQ_GREY)], "libx265", tags=(1, 1, 1))
    ffmpeg(f"-i plain.mp4 -c copy {TAGGED} a.mkv")
    assert "tagged sdr, which is used, but its container says pq" in cli("info", "a.mkv").stderr


@pytest.mark.parametrize("ending", ["png", "jpg", "tif"])
def test_an_srgb_profile(here, ending):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.new("RGB", (16, 16), (64, 64, 64)).save(f"a.{ending}", icc_profile=profile)
    assert light_of(f"a.{ending}") == approx(SRGB[2], rel=0.005)


def test_a_profile_gives_floats_their_primaries(here):
    green = np.tile(np.float32([0, 2, 0]), (4, 4, 1))
    tifffile.imwrite("a.tif", green, photometric="rgb", iccprofile=icc_profile(1.0))
    facts = info("a.tif")
    assert (facts["transfer"], facts["primaries"]) == ("linear", "bt2020")
    assert facts["luminance"]["median"] == approx(200 * 0.678, rel=0.002)


def test_a_curve_that_is_not_known_is_named(here):
    Image.new("RGB", (16, 16), "grey").save("a.png", icc_profile=icc_profile(1.4))
    (chunks := PngImagePlugin.PngInfo()).add(b"gAMA", (70_000).to_bytes(4))
    Image.new("RGB", (16, 16), "grey").save("b.png", pnginfo=chunks)
    assert all("is not honoured" in cli("info", name).stderr for name in ("a.png", "b.png"))


@pytest.mark.parametrize("mark", [b"http://ns.adobe.com/hdr-gain-map/1.0/", b"urn:iso:std:iso:ts:21496:-1"])
def test_a_gain_map_is_named(here, mark):
    Image.new("RGB", (16, 16), "grey").save("a.jpg")
    assert "gain map" not in cli("info", "a.jpg").stderr
    data = Path("a.jpg").read_bytes()
    Path("a.jpg").write_bytes(data[:2] + b"\xff\xe2" + (len(mark) + 2).to_bytes(2) + mark + data[2:])
    assert "Warning: a.jpg: its gain map is ignored" in cli("info", "a.jpg").stderr
