"""`--hdr10`, as FFmpeg reads it back."""

import re
import subprocess

import imageio_ffmpeg
import numpy as np
import OpenEXR
import pytest
from pytest import approx

from helpers.making import ffmpeg, flat, scene, write_frames
from helpers.measuring import COLOURS, bands
from helpers.running import LUMA, cli, info, light_of, read_pictures, read_video, refusal


def in_cd_m2(path, width, height):
    linear = "zscale=t=linear:npl=1:p=bt709:m=gbr:r=pc,format=gbrpf32le"
    planes = np.frombuffer(ffmpeg(f"-i {path} -vf {linear} -f rawvideo -"), "<f4").reshape(
        -1, 3, height, width
    )
    return np.moveaxis(planes[:, [2, 0, 1]], 1, -1)


def frame_facts(path):
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-i", path, "-vf", "showinfo", "-f", "null", "-"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stderr


@pytest.mark.parametrize("device", ["numpy", "auto"])
@pytest.mark.parametrize("white", [(), ("--display-max", 4000)])
def test_the_light_is_the_display_value_times_its_white(here, device, white):
    colours = np.concatenate([COLOURS * level for level in (2, 20, 450)])
    write_frames("in", [bands(colours)])
    cli(
        "map",
        "in",
        "a.mkv",
        "--hdr10",
        "--codec",
        "ffv1",
        "--no-dither",
        "--operator",
        "linear",
        "--device",
        device,
        *white,
    )
    shown = in_cd_m2("a.mkv", 192, 16)[0, 8, 8::16]
    assert shown @ LUMA == approx(colours @ LUMA, rel=0.015) and shown == approx(colours, rel=0.06)


@pytest.mark.parametrize("operator", ["mollis", "krawczyk"])
def test_operators_draw_for_a_display_of_1000_and_openexr_says_so(here, operator):
    write_frames("in", [scene(300, 192, 108)])
    cli("map", "in", "a.mkv", "--hdr10", "--codec", "ffv1", "--operator", operator)
    cli("map", "in", "out/%d.exr", "--operator", operator, *("--display-max", 1000) * (operator == "mollis"))
    expected = 1000 * read_pictures("out") @ LUMA
    assert np.median(np.abs(in_cd_m2("a.mkv", 192, 108) @ LUMA - expected) / (expected + 0.01)) < 0.01
    assert OpenEXR.File("out/1.exr").header()["whiteLuminance"] == (1000 if operator == "mollis" else 100)


@pytest.mark.newest
@pytest.mark.parametrize(
    ("name", "options", "codec"),
    [
        ("a.mp4", (), "hevc"),
        ("a.webm", (), "av1"),
        ("a.mkv", ("--codec", "h264"), "h264"),
        ("b.mp4", ("--resume",), "hevc"),
    ],
)
def test_the_stream_has_its_tags_and_its_metadata(here, name, options, codec):
    write_frames("in", [scene(300, 128, 72)] * 3)
    cli("map", "in", name, "--hdr10", "--display-max", 600, *options)
    said = frame_facts(name)
    assert re.search(rf"Video: {codec}.*yuv420p10le\(tv, bt2020nc/bt2020/smpte2084", said)
    assert "max_luminance=600.0" in said and "MaxCLL=600" in said and "r(0.6400,0.3300)" in said
    assert info(name)["transfer"] == "pq"


def test_panels_keep_their_own_whites_and_captions_do_not_glare(here):
    write_frames("in", [flat(5000, 192, 108)])
    panels = ("--panel", "display-max=300", "--panel", "display-max=2000")
    cli("compare", "in", "a.mp4", "--hdr10", "--operator", "linear", "--crf", 1, *panels)
    light = light_of("a.mp4") @ LUMA
    assert light[50, [90, -90]] == approx([300, 2000], rel=0.02) and 100 < light[110:].max() < 230
    assert "MaxCLL=2000" in frame_facts("a.mp4") and len(read_video("a.mp4")[0]) == 1


def test_what_does_not_go_with_it_is_refused_and_a_bright_display_gets_a_note(here):
    write_frames("in", [flat(1, 64, 36)])
    for words in ("a.png", "-", "a.mp4 --bit-depth 8", "a.mp4 --gamma 2.4"):
        assert "--hdr10" in refusal("map", "in", *words.split(), "--hdr10", status=2)
    assert "--hdr10" in cli("map", "in", "a.mp4", "--display-max", 301).stderr
    assert "--hdr10" not in cli("map", "in", "b.mp4", "--display-max", 300).stderr
