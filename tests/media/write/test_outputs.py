"""What is written, as other programs read it."""

import io
import os
import subprocess
from fractions import Fraction
from pathlib import Path

import av
import imageio_ffmpeg
import numpy as np
import pytest
from pytest import approx

from helpers.making import flat, scene, video, write_frames
from helpers.running import cli, finish, read_picture, read_pictures, read_video, refusal, start
from sample_media.writers import hdr10_frame, write_exr, write_hdr10

pytestmark = pytest.mark.newest

BAR_CODES = 191 * np.array(
    [[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 1], [0, 0, 0]]
)
BARS = np.tile(np.repeat(100 * (BAR_CODES / 255) ** 2.2, 32, axis=0), (64, 1, 1))


@pytest.mark.parametrize(
    ("name", "options", "codec", "layout"),
    [
        ("o.mp4", "", "h264", "yuv420p"),
        ("o.MOV", "--bit-depth 10", "h264", "yuv420p10le"),
        ("o.mp4", "--codec hevc --bit-depth 10", "hevc", "yuv420p10le"),
        ("o.mkv", "--codec libx265 --crf 10 --encoder-preset fast", "hevc", "yuv420p"),
        ("o.mp4", "--codec av1", "av1", "yuv420p"),
        ("o.webm", "", "vp9", "yuv420p"),
        ("o.mov", "--codec prores", "prores", "yuv422p10le"),
        ("o.mkv", "--codec ffv1", "ffv1", "yuv420p"),
    ],
)
def test_colour_bars_survive_each_codec(here, name, options, codec, layout):
    write_frames("in", [BARS] * 3)
    cli("map", "in", name, "--operator", "linear", *options.split())
    with av.open(name) as container:
        stream, frame = container.streams.video[0], next(container.decode(video=0))
        assert (stream.codec_context.codec.canonical_name, frame.format.name) == (codec, layout)
        assert (frame.colorspace, frame.color_primaries, frame.color_trc, frame.color_range) == (1, 1, 1, 1)
    flags = [
        "-v",
        "error",
        "-i",
        name,
        "-sws_flags",
        "accurate_rnd+full_chroma_int",
        "-pix_fmt",
        "rgb24",
        "-f",
        "rawvideo",
        "-",
    ]
    decoded = np.frombuffer(subprocess.check_output([imageio_ffmpeg.get_ffmpeg_exe(), *flags]), np.uint8)
    middles = decoded.reshape(3, 64, 8, 32, 3)[:, :, :, 8:24]
    assert np.abs(middles.mean(axis=(1, 3)) - BAR_CODES).max() <= 2


@pytest.mark.parametrize(("frames", "options"), [(1, ()), (2, ()), (10, ("--resume",))])
def test_hevc_of_one_or_two_frames(here, frames, options):
    # x265 takes such a clip's decoding times from memory that it never set. glibc can fill that with junk.
    ticks = range(0, 3750 * frames, 3750)
    video("a.mp4", [hdr10_frame(scene()) for _ in ticks], "libx264", ticks=ticks, base=Fraction(1, 90000))
    arguments = ("map", "a.mp4", "o.mp4", "--codec", "hevc", "--device", "numpy", "-q", *options)
    assert finish(start(*arguments, env={"MALLOC_PERTURB_": "1"})) == (0, "")
    assert read_video("o.mp4")[0] == approx(np.arange(frames) / 24)


def test_an_mp4_starts_fast_and_has_no_hdr_leftovers(here):
    metadata = "log-level=error:max-cll=1000,400:master-display="
    metadata += "G(8500,39850)B(6550,2300)R(35400,14600)WP(15635,16450)L(10000000,1)"
    write_hdr10(Path("in.mp4"), [hdr10_frame(scene())], **{"x265-params": metadata})
    cli("map", "in.mp4", "o.mp4")
    data = Path("o.mp4").read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")
    for name, has_metadata in (("in.mp4", True), ("o.mp4", False)):
        with av.open(name) as container:
            kinds = {kind.name for kind in next(container.decode(video=0)).side_data}
        assert bool(kinds & {"MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL"}) == has_metadata


def test_pictures_hold_the_display_values(here):
    write_exr(Path("a.exr"), BARS)
    for ending in ("exr", "png", "jpg"):
        cli("map", "a.exr", f"deep/er/o.{ending}", "--operator", "linear", "--gamma", 2.4)
    assert read_picture("deep/er/o.exr") == approx(BARS / 100, abs=1e-3)
    assert np.abs(read_picture("deep/er/o.png") - 255 * (BARS / 100) ** (1 / 2.4)).max() <= 1
    assert np.abs(read_picture("deep/er/o.jpg") - 255 * (BARS / 100) ** (1 / 2.4)).max() <= 3


def test_dither_keeps_the_level_between_codes(here):
    write_exr(Path("a.exr"), flat(100 * (20.3 / 255) ** 2.2, 32, 32))
    cli("map", "a.exr", "dithered.png", "--operator", "linear")
    cli("map", "a.exr", "rounded.png", "--operator", "linear", "--no-dither")
    assert read_picture("dithered.png").mean() == approx(20.3, abs=0.1) and np.all(
        read_picture("rounded.png") == 20
    )


def test_odd_sizes_are_padded_by_their_edge(here):
    write_exr(Path("a.exr"), scene(20, 33, 19))
    assert "34x20" in cli("map", "a.exr", "o.mkv", "--codec", "ffv1", "--no-dither").stderr
    with av.open("o.mkv") as container:
        grey = next(container.decode(video=0)).to_ndarray()[:20]
    assert (
        grey.shape == (20, 34)
        and np.array_equal(grey[-1], grey[-2])
        and np.array_equal(grey[:, -1], grey[:, -2])
    )


@pytest.mark.parametrize(("size", "shape"), [("48x", (28, 48)), ("x108", (108, 192)), ("31x17", (17, 31))])
def test_size_keeps_the_light(here, size, shape):
    write_exr(Path("a.exr"), scene(0.2))
    cli("map", "a.exr", "o.exr", "--operator", "linear", "--size", size)
    assert read_picture("o.exr").shape[:2] == shape and read_picture("o.exr").mean() == approx(
        scene(0.2).mean() / 100, rel=0.01
    )


@pytest.mark.parametrize("depth", [8, 10])
def test_y4m_on_standard_output(here, depth):
    write_frames("in", [scene(level) for level in (10, 20, 40)])
    options = ("--fps", "30000/1001", "--bit-depth", depth)
    stream = start("map", "in", "-", *options, stdout=subprocess.PIPE).communicate()[0]
    cli("map", "in", "o.mkv", "--codec", "ffv1", *options)
    with av.open(io.BytesIO(stream)) as piped, av.open("o.mkv") as lossless:
        assert piped.streams.video[0].average_rate == approx(29.97, abs=1e-3)
        for ours, theirs in zip(piped.decode(video=0), lossless.decode(video=0), strict=True):
            assert np.array_equal(*(frame.to_ndarray(format="yuv444p16le") for frame in (ours, theirs)))


def test_a_closed_pipe_ends_quietly(here):
    write_exr(Path("a.exr"), scene())
    process = start("map", "a.exr", "-", "--duration", 1e5, "-q", stdout=subprocess.PIPE)
    assert process.stdout.read(9) == b"YUV4MPEG2"
    process.stdout.close()
    process.stdout = None
    assert finish(process) == (0, "")


@pytest.mark.parametrize(
    ("arguments", "cause", "status"),
    [
        ("o.gif", "ending chooses", 2),
        ("out/", "out/%04d.png", 2),
        ("o.png", "o_%04d.png", 2),
        ("o.webm --codec h264", "does not go in", 2),
        ("o.mp4 --codec nonsense", "no encoder", 2),
        ("o.mp4 --codec aac", "not a video encoder", 2),
        ("o.mp4 --codec mpeg4 --crf 3", "has no crf", 2),
        ("o.mp4 --codec hevc", "64 pixels wide", 2),
        ("o.mp4 --encoder-preset hasty", "hasty", 1),
        ("o.mp4 --size 16000x16000", "limit", 2),
    ],
)
def test_wrong_outputs(here, arguments, cause, status):
    write_frames("in", [flat(1)] * 2)
    assert cause in refusal("map", "in", *arguments.split(), status=status)
    assert [path.name for path in here.iterdir()] == ["in"] and len(read_pictures("in")) == 2


@pytest.mark.parametrize(("codec", "software"), [("h264_nvenc", "h264"), ("hevc_qsv", "hevc")])
def test_an_encoder_whose_hardware_is_missing(here, codec, software):
    if codec not in av.codecs_available or any(map(os.path.exists, ("/dev/nvidiactl", "/dev/dri"))):
        pytest.skip("needs a PyAV with this encoder, and a machine without its hardware")
    write_frames("in", [flat(1, 384, 256)])
    said = refusal("map", "in", "o.mp4", "--codec", codec)
    assert f"{codec} is a hardware encoder" in said and said.endswith(f"--codec {software}\n")


@pytest.mark.parametrize(
    ("name", "options", "is_dithered"),
    [("o.y4m", "", True), ("o.mkv", "--codec ffv1", True), ("o.mp4", "--crf 4", True), ("o.mp4", "", False)],
)
def test_chroma_is_dithered_only_where_that_survives(here, name, options, is_dithered):
    # By BT.709, these signals have a Cb of 128 + 224 × 0.04 / 2 = 132.48, and a Y' of 104.23.
    write_exr(Path("a.exr"), flat(1, 64, 64) * 100 * np.array([0.4, 0.4, 0.44]) ** 2.2)
    cli("map", "a.exr", name, "--operator", "linear", *options.split())
    with av.open(name) as container:
        planes = next(container.decode(video=0)).to_ndarray()
    assert planes[64:80].mean() == approx(132.48 if is_dithered else 132, abs=0.1)
    assert planes[:64].mean() == approx(104.23, abs=0.25)


@pytest.mark.parametrize("device", ["numpy", "auto"])
def test_planes_with_padded_rows_reach_the_encoder_whole(here, device):
    write_frames("in", [scene(20, 70, 38), scene(30, 70, 38)])
    cli("map", "in", "o.y4m", "--device", device)
    cli("map", "in", "o.mp4", "--device", device, "--crf", 0)
    assert np.array_equal(read_video("o.mp4", "yuv420p")[1], read_video("o.y4m", "yuv420p")[1])
