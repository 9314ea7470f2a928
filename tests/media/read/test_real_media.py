"""Every public test file maps correctly, or gets a refusal that names the cause."""

import subprocess
from pathlib import Path

import av
import imageio_ffmpeg
import numpy as np
import OpenEXR
import pyradiance
import pytest
from PIL import Image
from pytest import approx

import hdrvid
from helpers.making import exr, radiance
from helpers.running import LUMA, cli, info, light_of, luma, read_picture, read_pictures, read_video, refusal

REFUSED = {
    "deep_Trunks.exr": "deep image",
    "roadtrip-vp92-10bit.webm": "--transfer",
    "video_dovi_3840x2160_30fps_dav1_10.mp4": "dav1",
}
BLACK = ("t09.exr", "t10.exr", "hdr10plus_regular.hevc")


def test_every_file_maps_or_is_refused_by_name(media, here):
    paths = [path for kind in ("exr", "hdr", "seq", "video") for path in (media / kind).rglob("*.*")]
    assert len(paths) > 60
    for path in paths:
        if path.name in REFUSED:
            said = refusal("map", path, "o.mp4", "-y")
            assert path.name in said and REFUSED[path.name] in said
        else:
            cli("map", path, "o/%d.png", "--duration", 0.001, "--size", "200x", "--device", "auto", "-y")
            assert (read_picture("o/0.png").max() > 40) == (path.name not in BLACK), path.name


def test_four_encodings_are_one_picture(media):
    first, *others = (
        light_of(media / f"exr/{name}.exr") for name in ("Rec709", "Rec709_YC", "XYZ", "XYZ_YC")
    )
    for other in others:
        assert np.abs(other - first).mean() < 0.04 * first.mean()
        assert other.mean(axis=(0, 1)) == approx(first.mean(axis=(0, 1)), rel=0.01)


def test_eight_orientations_are_one_picture(media):
    expected = np.asarray(Image.open(media / "hdr/orientation/orientation_all.png").convert("RGB"))
    first, *others = (light_of(media / f"hdr/orientation/orientation{n}.hdr") for n in range(1, 9))
    assert all(np.array_equal(other, first) for other in others)
    assert np.abs(first / 179 * 255 - expected).max() < 2  # the files hold the PNG's codes as they are


def test_radiance_pictures_have_the_luminance_that_pvalue_reads(media):
    paths = [*media.glob("hdr/*.hdr"), *media.glob("hdr/*.pic")]
    assert paths
    for path in paths:
        command = [Path(pyradiance.__file__).parent / "bin/pvalue", "-o", "-h", "-H", "-df", path]
        done = subprocess.run(command, capture_output=True, check=True)
        theirs = 179 * np.frombuffer(done.stdout, np.float32).reshape(-1, 3)
        ours = light_of(path, 2 * theirs.max(), primaries="bt709", fov=40)
        middle = np.s_[len(ours) // 4 : -len(ours) // 4, ours.shape[1] // 4 : -ours.shape[1] // 4]
        if ours.size == theirs.size:
            assert np.allclose(
                (ours @ LUMA)[middle],
                (theirs.reshape(ours.shape) @ LUMA)[middle],
                rtol=0.05,
                atol=1e-6 * float(theirs.max()),
            ), path.name
        else:  # its pixels are not square
            assert ours.mean() == approx(theirs.mean(), rel=0.01), path.name


def test_a_fisheye_looks_as_pcond_shows_it(media, here):
    path, tools = media / "hdr/radiance_px_test.hdr", Path(pyradiance.__file__).parent / "bin"
    # pcond counts a fisheye's corners as part of the scene, so both get the square inside its circle.
    bt709 = ["0.64", "0.33", "0.30", "0.60", "0.15", "0.06", "0.3127", "0.3290"]
    header = f"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\nVIEW= -vta -vh 126 -vv 126\nPRIMARIES= {' '.join(bt709)}\n"
    path = radiance("square.hdr", light_of(path, 1e7)[82:-82, 82:-82] / 179, header, coding="flat")
    cli("map", path, "o.png")
    mapped = subprocess.check_output(
        [tools / "pcond", "-s", "-v", "-c", "-p", *bt709, path], env={"PATH": str(tools)}
    )
    values, ours = (
        subprocess.check_output([tools / "pvalue", "-h", "-H", "-df"], input=mapped),
        read_picture("o.png"),
    )
    theirs = 255 * np.frombuffer(values, np.float32).reshape(ours.shape).clip(0, 1) ** (1 / 2.2)
    assert np.abs((ours - theirs) @ LUMA)[ours.any(axis=2)].mean() < 8


@pytest.mark.parametrize(
    "name",
    [
        "Desk.exr",
        "GoldenGate.exr",
        "arnold_multichannel.exr",
        "comp_dwab_v2.exr",
        "lineOrder_decreasing.exr",
        "../hdr/testcard_gray.pfm",
        "../hdr/oiio_test-3.pfm",
    ],
)
def test_float_pictures_are_what_ffmpeg_decodes(media, name):
    with av.open(str(media / "exr" / name)) as container:
        frame = next(container.decode(video=0))
    dtype = np.float16 if "f16" in frame.format.name else np.float32
    planes = [
        np.frombuffer(plane, dtype).reshape(frame.height, -1)[:, : frame.width] for plane in frame.planes
    ]
    theirs = np.stack([planes[index % len(planes)] for index in (2, 0, 1)], axis=-1).astype(float)
    theirs = theirs[::-1] if name.endswith(".pfm") else theirs  # FFmpeg leaves the bottom row first
    ours = light_of(
        media / "exr" / name, 1e7, primaries="bt709", size=f"{frame.width}x{frame.height}", scale=1
    )
    assert np.abs(ours - np.maximum(theirs, 0)).mean() < 0.01 * np.abs(theirs).mean()


@pytest.mark.parametrize("number", range(1, 11))
def test_display_windows(media, number):
    path = media / f"exr/DisplayWindow/t{number:02d}.exr"
    file, canvas = OpenEXR.File(str(path)), np.zeros((1200, 1200, 3))
    (x, y), _ = np.add(file.header()["dataWindow"], 500)
    (left, top), (right, bottom) = np.add(file.header()["displayWindow"], 500)
    canvas[y : y + 300, x : x + 400] = next(iter(file.channels().values())).pixels[..., :3]
    assert np.allclose(light_of(path), 100 * canvas[top : bottom + 1, left : right + 1], rtol=1e-4)


def test_blenders_layer_and_a_moving_window(media, here):
    path = media / "exr/blender_viewlayer_cube0002.exr"
    combined = OpenEXR.File(str(path)).channels()["View Layer.Combined"].pixels[..., :3]
    assert np.allclose(light_of(path), 100 * combined, rtol=1e-3)
    cli("map", media / "seq/beachball", "o/%d.exr", "--operator", "linear", "--size", "256x")
    centres = [np.average(np.arange(256), weights=frame.sum(axis=(0, 2))) for frame in read_pictures("o")]
    assert len(centres) == 4 and np.all(np.diff(centres) > 0)


def test_nan_leaves_no_trace_and_infinity_is_the_largest_half(media, here):
    clean, faulty = (
        OpenEXR.File(str(media / f"exr/{name}.exr")).channels()["RGB"].pixels
        for name in ("BrightRings", "BrightRingsNanInf")
    )
    cli(
        "map",
        exr("reference.exr", {"RGB": np.where(faulty == np.inf, np.float16(65504), clean)}),
        "reference.png",
    )
    assert "count as 65504" in cli("map", media / "exr/BrightRingsNanInf.exr", "o.png").stderr
    assert (np.abs(read_picture("reference.png") - read_picture("o.png")) > 1).any(axis=2).sum() <= 20


@pytest.mark.parametrize(
    "name",
    [
        "dolbyVision-hdr.MOV",
        "hdr10-av1.mp4",
        "hdr10-video-with-sdr-container.mp4",
        "hlg10-color-test.mp4",
        "sdr_bt601.mov",
        "sparks_dovi_8.mp4",
    ],
)
def test_video_is_upright_and_as_bright_as_zscale_finds(media, name):
    path, facts = media / "video" / name, info(media / "video" / name, "--frames", 0)
    white = {"sdr": 100, "hlg": 1000, "pq": 10000}[facts["transfer"]]
    chain = f"zscale=t=linear:npl={white}:agamma=0,format=gbrpf32le,zscale=p=bt709"
    flags = [
        "-v",
        "error",
        "-i",
        path,
        "-frames:v",
        "1",
        "-vf",
        chain,
        "-pix_fmt",
        "gbrpf32le",
        "-f",
        "rawvideo",
        "-",
    ]
    planes = np.frombuffer(subprocess.check_output([imageio_ffmpeg.get_ffmpeg_exe(), *flags]), np.float32)
    theirs = white * np.tensordot(LUMA[[1, 2, 0]], planes.reshape(3, facts["height"], facts["width"]), 1)
    assert np.abs(light_of(path) @ LUMA - theirs).mean() < 0.03 * theirs.mean()


def test_the_iphone_clip_is_upright_with_its_sound(media, here):
    hdrvid.map_file(media / "video/dolbyVision-hdr.MOV", "o.mp4", size="270x")
    frames = read_video("o.mp4")[1]
    assert frames.shape == (4, 480, 270, 3) and luma(frames[0, :160]) > 1.5 * luma(
        frames[0, -160:]
    )  # sky above
    with av.open("o.mp4") as container:
        assert [stream.type for stream in container.streams] == ["video", "audio"]
        assert any(frame.to_ndarray().any() for frame in container.decode(audio=0))


def test_a_phones_variable_rate_and_a_real_letterbox(media, here):
    path = media / "video/hdr10-video-with-sdr-container.mp4"
    hdrvid.map_file(path, "o.mp4", size="160x")
    with av.open(str(path)) as container:
        times = sorted(
            float(packet.pts * packet.time_base) for packet in container.demux(video=0) if packet.size
        )
    assert read_video("o.mp4")[0] == approx(np.array(times) - times[0], abs=1e-4)
    assert info(media / "video/sparks_dovi_8.mp4")["bars"] == [0, 12]
    assert (
        hdrvid.map_file(
            media / "video/roadtrip-vp92-10bit.webm", "p.mp4", transfer="pq", size="160x", resume=True
        )
        == 72
    )
