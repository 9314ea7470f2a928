"""Video as cameras and editors leave it."""

import re
import socket
import subprocess
from fractions import Fraction
from pathlib import Path

import av
import imagecodecs
import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image
from pytest import approx

import hdrvid
from helpers.making import click_time, grey_video_frame, scene, video
from helpers.running import (
    cli,
    info,
    light_of,
    luma,
    posix_only,
    read_picture,
    read_pictures,
    read_stats,
    read_video,
    refusal,
    still,
)
from sample_media.writers import hdr10_frame, video_frame

pytestmark = pytest.mark.newest


def greys(signal=0.5, count=1, shape=(32, 64), **form):
    return [grey_video_frame(np.full(shape, signal), **form) for _ in range(count)]


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("layout", ["yuv420p", "yuv420p10le", "yuv422p10le", "yuv444p12le"])
@pytest.mark.parametrize(
    ("transfer", "signal", "level"), [(16, 0.5807, 203), (18, 0.75, 203), (1, 1.0, 100), (1, 0.5, 18.95)]
)
def test_reference_levels(here, full, layout, transfer, signal, level):
    path = video("a.mkv", greys(signal, layout=layout, full=full), tags=(9, transfer, 9), full=full)
    assert light_of(path) == approx(level, rel=0.025 if layout == "yuv420p" else 0.006)


@pytest.mark.parametrize(
    ("name", "codec", "layout"),
    [
        ("a.mp4", "libx265", "yuv420p10le"),
        ("a.hevc", "libx265", "yuv420p10le"),
        ("a.ts", "libx265", "yuv420p10le"),
        ("a.webm", "libvpx-vp9", "yuv420p"),
        ("a.mp4", "libsvtav1", "yuv420p10le"),
        ("a.mov", "prores_ks", "yuv422p10le"),
    ],
)
def test_codecs_and_containers(here, name, codec, layout):
    facts = info(video(name, greys(0.5807, 5, (64, 64), layout=layout), codec))
    assert (facts["frames"], facts["transfer"], facts["primaries"]) == (5, "pq", "bt2020")
    assert facts["luminance"]["median"] == approx(203, rel=0.02)
    assert hdrvid.map_file(name, "out.mp4") == 5
    assert read_video("out.mp4")[0] == approx(np.arange(5) / 24, abs=0.001)


@pytest.mark.parametrize("colour", [(400, 20, 20), (10, 90, 30), (2, 3, 25)])
def test_hdr10_colours_come_back(here, colour):
    path = video("a.mkv", [hdr10_frame(np.full((16, 16, 3), colour, np.float32))])
    assert light_of(path)[8, 8] == approx(colour, abs=0.012 * max(colour))


def test_bt601_and_rgb(here):
    red = [np.full((16, 16), code) for code in (81, 90, 240)]
    assert light_of(video("a.mkv", [video_frame(red, "yuv444p")], tags=(1, 6, 6)))[8, 8] == approx(
        [100, 0, 0], abs=1
    )
    packed = av.VideoFrame.from_ndarray(np.full((16, 16, 3), (255, 128, 0), np.uint8), "rgb24")
    assert light_of(video("a.mov", [packed], "png", tags=(1, 1, 0), full=True))[8, 8] == approx(
        [100, 19.1, 0], abs=0.1
    )


@pytest.mark.parametrize(
    ("mode", "dtype"),
    [("L", np.uint8), ("LA", np.uint8), ("P", np.uint8), ("RGBA", np.uint8), (None, np.uint16)],
)
@pytest.mark.parametrize("ending", ["png", "tif"])
def test_ordinary_pictures_are_read_as_video_frames(here, mode, dtype, ending):
    image = Image.fromarray(np.full((16, 16), 0.8 * np.iinfo(dtype).max, dtype))
    (image.convert(mode) if mode else image).save(f"a.{ending}", icc_profile=b"any profile")
    assert light_of(f"a.{ending}") == approx(100 * 0.8**2.4, rel=0.002)


@pytest.mark.parametrize("layout", ["nv12", "uyvy422", "yuv411p", "yuv440p", "yuva420p", "yuv444p16be"])
def test_unusual_layouts(here, layout):
    red = video_frame([np.full((16, 16), code) for code in (81, 90, 240)], "yuv444p").reformat(format=layout)
    assert light_of(video("a.nut", [red], "rawvideo"))[8, 8] == approx([100, 0, 0], abs=1)


def test_missing_tags(here):
    path = video("a.mkv", greys(0.5807), tags=(9, 2, 9))
    assert "--transfer" in refusal("map", path, "o.png")
    assert light_of(path, transfer="pq") == approx(203, rel=0.006)
    assert "not HDR" in cli("map", video("b.mkv", greys(), tags=(2, 2, 2)), "o.png").stderr


@pytest.mark.parametrize("degrees", [0, 90, 180, -90])
@pytest.mark.parametrize("mirrored", [False, True])
def test_rotation_and_mirroring(here, degrees, mirrored):
    signal = np.kron([[0.2, 0.3, 0.4], [0.5, 0.6, 0.7]], np.ones((24, 24)))
    stored = light_of(video("a.mp4", [grey_video_frame(signal)], "libx265", crf="0"))
    turned = light_of(
        video("b.mp4", [grey_video_frame(signal)], "libx265", crf="0", turn=(degrees, mirrored))
    )
    assert turned == approx(np.rot90(stored, degrees // 90)[:, :: -1 if mirrored else 1], rel=1e-4)


def test_variable_rate_and_a_late_start_are_kept(here):
    ticks = [500, 533, 600, 617, 800, 850]
    video("a.mp4", greys(count=6), "libx265", ticks=ticks, base=Fraction(1, 1000), sound=("aac", 0.7))
    cli("map", "a.mp4", "o.mp4", "--stats", "s.csv")
    expected = (np.array(ticks) - 500) / 1000
    assert read_video("o.mp4")[0] == approx(expected, abs=1e-3)
    assert [float(row["time"]) for row in read_stats("s.csv")] == approx(expected, abs=1e-3)
    assert click_time("o.mp4") == approx(0.2, abs=0.003)


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "aac"), ("a.mov", "pcm_s16le"), ("a.mkv", "flac")])
@pytest.mark.parametrize("output", ["o.mp4", "o.mkv", "o.webm", "o.mov"])
@pytest.mark.parametrize("first", [0, 6])
def test_sound_stays_in_sync(here, name, codec, output, first):
    video(name, greys(count=24), "libx265", sound=(codec, 0.5))
    cli("map", name, output, "--frames", f"{first}-17")
    assert click_time(output) - read_video(output)[0][0] == approx(0.5 - first / 24, abs=0.008)
    with av.open(output) as container:
        assert container.duration / 1e6 == approx((18 - first) / 24, abs=0.11)


@pytest.mark.parametrize("output", ["o.mp4", "o.mkv"])
def test_tags_that_are_not_utf8_stop_nothing(here, output):
    video("plain.mkv", greys(count=3), sound=("aac", 0.05))
    tags = [word for place in (":g", ":s") for word in (f"-metadata{place}", "title=cafXX")]
    flags = ["-v", "error", "-i", "plain.mkv", "-c", "copy", "-write_crc32", "0", *tags]
    subprocess.run(
        [imageio_ffmpeg.get_ffmpeg_exe(), *flags, "-metadata:s", "language=qXX", "a.mkv"], check=True
    )
    data = Path("a.mkv").read_bytes()
    assert data.count(b"cafXX") == 3
    Path("a.mkv").write_bytes(data.replace(b"cafXX", b"caf\xe9\xff").replace(b"qXX", b"q\xe9\xff"))
    cli("map", "a.mkv", output)
    assert len(read_video(output)[0]) == 3 and click_time(output) is not None


def test_sound_can_be_left_out(here):
    cli("map", video("a.mp4", greys(count=3), "libx265", sound=("aac", 0.05)), "o.mp4", "--no-audio")
    with av.open("o.mp4") as container:
        assert not container.streams.audio


def test_frames_duration_and_fps(here):
    video("a.mkv", [greys(0.1 + n / 20)[0] for n in range(12)])
    cli("map", "a.mkv", "all/%02d.png", "--operator", "linear")
    cli("map", "a.mkv", "some/%02d.png", "--operator", "linear", "--frames", "3-10", "--duration", 0.25)
    assert np.array_equal(read_pictures("some"), read_pictures("all")[3:9])
    cli("map", "a.mkv", "slow.mp4", "--fps", 6)
    assert read_video("slow.mp4")[0] == approx(np.arange(12) / 6)


@pytest.mark.parametrize("padding", [((12, 12), (0, 0)), ((0, 0), (16, 16))])
def test_bars_stay_black_and_out_of_the_scene(here, padding):
    picture = scene(100, 96, 56)
    cli("map", video("plain.mkv", [hdr10_frame(picture)]), "plain.png", "--no-dither")
    cli(
        "map",
        video("boxed.mkv", [hdr10_frame(np.pad(picture, (*padding, (0, 0))))]),
        "boxed.png",
        "--no-dither",
    )
    boxed, (y, _), (x, _) = read_picture("boxed.png"), *padding
    inner = boxed[y : y + 56, x : x + 96]
    assert inner.sum() == boxed.sum() and np.abs(inner - read_picture("plain.png")).mean() < 0.5


def test_a_black_sky_is_no_bar(here):
    picture = scene(100, 96, 56)
    picture[:20] = 0
    assert info(video("a.mkv", [hdr10_frame(picture)]))["bars"] == [0, 0]


class TestCuts:
    DAY, NIGHT = scene(1000, 192, 108, 12), scene(0.1, 192, 108, 6)

    def second_frame(self, first, second, cuts):
        mapper = hdrvid.Mapper(cuts=cuts)
        mapper.push(first, 0)
        return mapper.push(second, 1 / 24)

    def test_a_cut_resets_only_if_asked(self):
        assert np.array_equal(self.second_frame(self.DAY, self.NIGHT, "reset"), still(self.NIGHT))
        assert luma(self.second_frame(self.DAY, self.NIGHT, "keep")) < 0.2 * luma(still(self.NIGHT))

    def test_a_change_of_light_or_a_pan_is_no_cut(self):
        lamp = self.DAY / 1e4
        lamp[50:56, 90:96] = 1e3
        for second in (self.DAY / 1e4, np.roll(self.DAY, 10, axis=1) / 1e4, lamp):
            assert np.array_equal(*(self.second_frame(self.DAY, second, cuts) for cuts in ("reset", "keep")))


@pytest.mark.parametrize("name", ["a.mp4", "fast.mp4", "a.mkv", "a.mov"])
@pytest.mark.parametrize("kept", [0.5, 0.97])
def test_a_truncated_video_is_an_error(here, name, kept):
    noise = np.random.default_rng(0).random((20, 32, 64))
    video("whole" + name, list(map(grey_video_frame, noise)), "libx265")
    if name == "fast.mp4":
        cli("map", "whole" + name, name)  # its index is at the front
    data = Path(name if name == "fast.mp4" else "whole" + name).read_bytes()
    Path(name).write_bytes(data[: int(kept * len(data))])
    said = refusal("map", name, "o.mp4")
    assert name in said and "truncated" in said and not Path("o.mp4").exists()


@pytest.mark.parametrize("kept", [0.5, 0.97])
def test_a_truncated_avi_is_an_error(here, kept):
    data = Path(video("a.avi", list(map(grey_video_frame, np.random.default_rng(0).random((20, 32, 64))))))
    assert hdrvid.map_file(data, "whole.mp4", transfer="pq") == 20
    data.write_bytes(data.read_bytes()[: int(kept * data.stat().st_size)])
    assert "a.avi: the file is truncated" in refusal("map", data, "o.mp4", "--transfer", "pq")


def test_an_avi_that_is_cut_in_a_later_segment(here):
    # Past 1 GB an AVI goes on in further RIFF chunks (OpenDML), and the first says nothing of those.
    first = Path(video("a.avi", greys(count=3))).read_bytes()
    padding = b"JUNK" + (1000).to_bytes(4, "little") + bytes(1000)
    whole = first + b"RIFF" + (4 + len(padding)).to_bytes(4, "little") + b"AVIX" + padding
    Path("a.avi").write_bytes(whole + b"a camera's own notes")
    assert hdrvid.map_file("a.avi", "whole.mp4", transfer="pq") == 3
    Path("a.avi").write_bytes(whole[:-500])
    assert f"at least {len(whole)} bytes" in refusal("map", "a.avi", "o.mp4", "--transfer", "pq")


def test_what_is_not_video(here):
    Path("a.mp4").write_text("hello " * 100)
    assert "a.mp4: not a video" in refusal("map", "a.mp4", "o.mp4")
    Path("big.y4m").write_text("YUV4MPEG2 W20000 H16 F24:1 C420jpeg\nFRAME\n")
    assert "too large" in refusal("map", "big.y4m", "o.mp4")


def test_a_playlist_reaches_no_network(here):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        Path("a.m3u8").write_text(f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXT-X-ENDLIST\n")
        assert "a.m3u8" in refusal("map", "a.m3u8", "o.mp4")
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@posix_only
def test_a_name_is_never_a_protocol(here):
    Path(video("a.mkv", greys())).rename("concat:a%d.mkv")
    assert hdrvid.map_file("concat:a%d.mkv", "pipe:1.mp4") == 1 and Path("pipe:1.mp4").exists()


def test_a_codec_that_is_not_supported_is_named(here):
    Path("a.jxl").write_bytes(imagecodecs.jpegxl_encode(np.zeros((8, 8, 3), np.uint8)))
    whole = Path(video("a.mov", greys(layout="yuv422p10le"), "prores_ks")).read_bytes()
    Path("a.mov").write_bytes(re.sub(rb"apc[a-z]", b"brxq", whole))
    for name, cause in (("a.jxl", "JPEG XL"), ("a.mov", "codec (brxq) is not supported")):
        said = refusal("map", name, "o.png")
        assert cause in said and "Dolby" not in said
