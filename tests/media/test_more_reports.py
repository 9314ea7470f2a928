"""Further inputs after public bug reports, each with the right result that its README gives."""

import json
import struct
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image
from pytest import approx

from helpers.making import ffmpeg, flat, scene
from helpers.measuring import worst
from helpers.running import LUMA, cli, info, read_picture, read_pictures
from sample_media.writers import write_exr


@pytest.fixture
def more(media, here):
    return media / "reports/more"


def test_radiance_headers(more):
    assert worst(more / "combed.hdr")["illuminance"] == approx(1970, rel=0.03)
    assert worst(more / "lifted.hdr")["l20"] == approx(119, rel=0.05)
    assert (info(more / "path.hdr")["frames"], worst(more / "path.hdr")["dgp"]) == (
        3,
        approx(0.596, abs=0.003),
    )


@pytest.mark.parametrize(
    ("name", "median", "most"),
    [
        ("freeimage.hdr", 89.8, 1438),
        ("luminance.pf", 1.5, 9000),
        ("luminance.txt", 1.5, 9000),
        ("one-channel.exr", 50, 800),
    ],
)
def test_luminance(more, name, median, most):
    levels = info(more / name)["luminance"]
    assert (levels["median"], levels["max"]) == approx((median, most), rel=2e-3)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("assess irradiance.hdr", "illuminance"),
        ("assess freeimage.hdr", "calibrated"),
        ("assess stack.tif", "first page"),
        ("assess png-frames", "3 frames"),
        ("assess cube.exr", "cube map"),
        ("assess lenses.insv", "2 video tracks"),
        ("map sphere.mp4 o.mp4", "spherical"),
        ("map sphere.mp4 o.mp4 --size 64x36 --look 74701.25:0:0,74701.29:40:20", "--look: its keys"),
        ("map sphere.mp4 o.mp4 --size 64x36 --look 0:170:0,0.5:-170:0", "the yaw turns"),
        ("assess walk.mp4 --targets {}/from-one.csv", "past the last frame"),
        ("assess road.exr --target child=mask:{}/classes.png", "several labels"),
    ],
)
def test_what_is_said(more, command, words):
    verb, name, *options = command.split()
    assert words in cli(verb, more / name, *(option.format(more) for option in options)).stderr


def test_four_channels_of_sound_stay_four(more):
    for name in ("o.mp4", "o.webm"):
        cli("map", more / "quad.mov", name)
        with av.open(name) as container:
            assert container.streams.audio[0].layout.nb_channels == 4


def check_ahead(path, look="0:40:20"):
    options = ["--operator", "linear", "--size", "160x90", "--look", look, "--duration", 0.01]
    assert "Warning" not in cli("map", path, "o/%d.exr", "-y", *options).stderr
    rows, columns = np.nonzero(read_pictures("o")[0] @ LUMA > 0.45)
    assert (columns.mean(), rows.mean()) == approx((79.5, 44.5), abs=3) and len(rows) == approx(810, rel=0.2)


@pytest.mark.parametrize("name", ["sphere.mp4", "vr180.mp4", "partial.jpg"])
def test_the_spot_is_ahead(more, name):
    check_ahead(more / name)


def test_a_view_out_of_a_sphere_has_lost_no_tag(more):
    assert (
        "Warning"
        not in cli("map", more / "sphere.mp4", "o.mp4", "--look", "0:0:0,4:360:0", "--size", "64x36").stderr
    )


def photo_sphere(path, codes, **fields):
    xmp = "".join(f"<GPano:{name}>{value}</GPano:{name}>" for name, value in fields.items()).encode()
    Image.fromarray(codes).save(path, quality=98)
    segment = (
        b"http://ns.adobe.com/xap/1.0/\0<GPano:ProjectionType>equirectangular</GPano:ProjectionType>" + xmp
    )
    data = Path(path).read_bytes()
    Path(path).write_bytes(data[:2] + b"\xff\xe1" + struct.pack(">H", len(segment) + 2) + segment + data[2:])


def test_a_part_of_a_sphere_that_is_mostly_sky(more):
    whole = {"FullPanoWidthPixels": 1440, "FullPanoHeightPixels": 720, "CroppedAreaTopPixels": 180}
    whole |= {"CroppedAreaImageWidthPixels": 720, "CroppedAreaImageHeightPixels": 220}
    codes = np.asarray(Image.open(more / "partial.jpg"))
    photo_sphere("sky.jpg", codes[:110], **whole)
    check_ahead("sky.jpg")
    photo_sphere("cropped.jpg", codes[:60], **whole)
    assert "GPano" in cli("info", "cropped.jpg").stderr


def test_a_trackers_yaw_wraps_the_short_way(more):
    keys = "0:176:0,0.0333:178:0,0.0667:179.9:0,0.1:-178:0,0.1333:-176:0"
    cli("map", more / "behind.exr", "o/%d.exr", "--operator", "linear", "--look", keys, "--size", "64x36")
    assert read_pictures("o")[:, 18, 32] @ LUMA == approx([0.8] * 5, abs=0.01)


@pytest.mark.parametrize(
    "option",
    [
        "--target=a=mask:{}/" + name
        for name in ("classes.png#1", "dithered.png", "brush.npy", "matte-in-layer.exr")
    ]
    + ["--targets={}/percent.csv"],
)
def test_the_child(more, option):
    done = cli("assess", more / "road.exr", option.format(more), "--json")
    lowest = json.loads(done.stdout)["observers"][0]["targets"][0]["lowest"]
    assert (lowest["size_arcmin"], lowest["visibility_level"]) == approx((219, 3.67), rel=0.003)
    assert "Warning" not in done.stderr


def test_a_hidden_walker(more):
    done = cli("assess", more / "hidden.mp4", "--targets", more / "outside.csv", "--json")
    (target,) = json.loads(done.stdout)["observers"][0]["targets"]
    assert (target["frames"], target["passed"]) == (8, True) and "Warning" not in done.stderr


@pytest.mark.parametrize(("packing", "size"), [("left_right", (64, 36)), ("bottom_top", (64, 36))])
def test_the_left_eye_of_a_stereo_film(here, packing, size):
    order = "[w][b]hstack" if packing == "left_right" else "[b][w]vstack"
    eyes = "color=white:64x36:d=0.1[w];color=black:64x36:d=0.1[b]"
    ffmpeg(f"-filter_complex '{eyes};{order}' -c:v ffv1 -metadata:s:v stereo_mode={packing} a.mkv")
    facts = info("a.mkv")
    assert (facts["width"], facts["height"]) == size and facts["luminance"]["min"] == approx(100, rel=0.01)


@pytest.mark.parametrize(("captured", "scale"), [(240, "0.125"), (1, "30"), (29.97, None)])
def test_a_capture_rate_that_is_not_the_clips(here, captured, scale):
    tag = f"-movflags use_metadata_tags -metadata com.android.capture.fps={captured:f}"
    ffmpeg(f"-f lavfi -i color=gray:64x36:r=30:d=0.1 {tag} a.mp4")
    said = cli("assess", "a.mp4").stderr
    assert f"--time-scale {scale} " in said if scale else "--time-scale" not in said
    assert "captured" not in cli("assess", "a.mp4", "--time-scale", 0.125).stderr


@pytest.mark.parametrize("name", ["a.exr", "a.png"])
@pytest.mark.parametrize("bars", [((12, 12), (0, 0)), ((0, 0), (20, 20))])
def test_a_single_picture_with_bars_is_seen_as_without_them(here, name, bars):
    def shown(light):
        write_exr(Path(name), light) if name == "a.exr" else Image.fromarray(
            light.clip(0, 255).astype(np.uint8)
        ).save(name)
        cli("map", name, "o.png", "-y", "--fov", 40, "--no-dither")
        return read_picture("o.png")

    light = scene(30, 96, 48) + 1
    assert np.abs(shown(np.pad(light, (*bars, (0, 0)))) - np.pad(shown(light), (*bars, (0, 0)))).max() <= 1


def test_an_object_on_black_and_a_dark_sky_are_no_bars(here):
    write_exr(Path("object.exr"), np.pad(flat(1, 80, 40), ((12, 12), (8, 8), (0, 0))))
    write_exr(Path("dark.exr"), np.pad(flat(1, 80, 40), ((12, 12), (0, 0), (0, 0)), constant_values=1e-4))
    assert not any(info("object.exr")["bars"]) and not any(info("dark.exr")["bars"])


def test_closed_captions_are_named_as_left_out(here):
    ffmpeg("-f lavfi -i color=gray:64x36:d=0.2 -c:v libx264 plain.h264")
    sei = b"\0\0\0\1\x06\x04\x0e\xb5\x00\x31GA94\x03\x41\xff\xfc\x94\x20\xff\x80"
    data = Path("plain.h264").read_bytes()
    Path("a.h264").write_bytes(data.replace(b"\0\0\1\x65", sei + b"\0\0\1\x65", 1))
    assert "closed captions" in cli("map", "a.h264", "o.mp4").stderr
    assert "captions" not in cli("map", "plain.h264", "p.mp4").stderr
