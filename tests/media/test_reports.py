"""Inputs after public bug reports, each with the right result that its README gives."""

from pathlib import Path

import av
import numpy as np
import OpenEXR
import pytest
from av.stream import Disposition
from pytest import approx

from hdrvid.media.read import stills
from hdrvid.settings import Settings
from helpers.making import exr
from helpers.measuring import check_in_sync
from helpers.running import LUMA, cli, info, read_picture, read_pictures, refusal


@pytest.fixture
def clips(media, here):
    return media / "reports/video"


@pytest.fixture
def pictures(media, here):
    return media / "reports/pictures"


def linear(path, *options):
    cli("map", path, f"{Path(path).stem}/%03d.exr", "--operator", "linear", *options)
    return read_pictures(Path(path).stem)


def codes(path, *options):
    cli("map", path, "o.exr", "-y", *options)
    return 255 * (read_picture("o.exr") @ LUMA) ** (1 / 2.2)


@pytest.mark.parametrize("output", ["o.mp4", "o.mov"])
def test_date_title_and_timecode(clips, output):
    cli("map", clips / "dated.mov", output)
    cli("map", clips / "timecode.mov", f"t{output}")
    with av.open(output) as dated, av.open(f"t{output}") as timed:
        assert dated.metadata["creation_time"].startswith("2021-06-15T10:20:30")
        assert dated.metadata["title"] == "Test pattern"
        assert timed.streams.video[0].metadata["timecode"] == "01:02:03:04"


@pytest.mark.parametrize(("output", "text"), [("o.mkv", "subrip"), ("o.mp4", "mov_text")])
def test_tracks(clips, output, text):
    cli("map", clips / "tracks.mkv", output)
    with av.open(output) as container:
        sound = [(each.language, Disposition.default in each.disposition) for each in container.streams.audio]
        chapters = [
            (each["metadata"]["title"], each["start"] * each["time_base"]) for each in container.chapters()
        ]
        (subtitles,) = container.streams.subtitles
        assert (subtitles.language, subtitles.codec_context.codec.canonical_name) == ("spa", text)
        lines = {
            bytes(p).lstrip(bytes(range(32))): float(p.pts * p.time_base)
            for p in container.demux(subtitles)
            if p.size > 2
        }
    assert sound == [("eng", False), ("jpn", True)] and chapters == [("One", 0), ("Two", 1)]
    assert lines == approx({b"First line": 0.2, b"Second line": 1.2}, abs=0.002)


@pytest.mark.parametrize(
    ("name", "output", "seconds"),
    [
        ("latm", "o.mp4", 1),
        ("latm", "o.mkv", 1),
        *((f"joined_{how}", "o.mp4", 2) for how in ("restart", "back", "ahead")),
    ],
)
def test_recordings(clips, name, output, seconds):
    cli("map", clips / f"{name}.ts", output, "--operator", "linear")
    check_in_sync(output, seconds)


def test_the_whole_picture_in_the_right_place(clips):
    assert np.allclose(
        linear(clips / "grid.avif")[0, ..., 1], np.kron([[0.1, 0.2], [0.4, 0.8]], np.ones((64, 96))), 0.03
    )
    cropped = linear(clips / "pixel_crop.mkv")
    assert cropped.shape == (3, 48, 72, 3) and np.allclose(cropped, 0.27, atol=0.01)
    redness = linear(clips / "chroma_topleft.mp4")[0] @ [1, 0, -1]
    assert [np.average(axis, weights=redness) for axis in np.indices((64, 64))] == approx(
        [31.5] * 2, abs=0.15
    )


def test_interlacing(clips):
    assert "interlaced" in cli("map", clips / "interlaced_hlg.ts", "o.mp4").stderr
    levels = linear(clips / "interlaced_hlg.ts")[:, 8:56] @ LUMA
    assert len(levels) == 12 and np.abs(np.diff(levels, axis=1)).mean() < 0.05 * levels.mean()


def test_the_right_light(clips):
    facts = info(clips / "prores_colr_only.mov")
    assert (facts["transfer"], facts["primaries"], facts["luminance"]["median"]) == (
        "pq",
        "bt2020",
        approx(203, rel=0.02),
    )
    for name in ("srgb.png", "srgb.mp4"):
        assert linear(clips / name, "-y")[0, 32, 8::16, 1] == approx(
            [0.00518, 0.0513, 0.216, 0.527], rel=0.03
        )
    assert "gain map" in cli("map", clips / "gain_map.jpg", "o.exr").stderr
    said = refusal("map", clips / "pq.jxl", "p.exr")
    assert "JPEG XL" in said and "Dolby" not in said


ROOM = {"min": 6.25, "median": 50, "max": 4000}


@pytest.mark.parametrize(
    ("name", "levels"),
    [
        ("room-float.tif", ROOM),
        ("room-grey-float.tif", ROOM),
        ("room.npy", ROOM),
        ("float-tiffs", {"median": 200}),
        ("lamp-overflow.exr", {"min": 25, "max": 6_550_400}),
        ("layers-ci.exr", {"median": 30}),
        ("interop-pq.exr", {"median": 201.6}),
        ("interop-linear-display.exr", {"median": 30.82}),
        ("fisheye-command.hdr", {"min": 5.36, "log_average": 22.52}),
    ],
)
def test_luminances(pictures, name, levels):
    own = info(pictures / name)["luminance"]
    assert {key: own[key] for key in levels} == approx(levels, rel=0.003)


@pytest.mark.parametrize(
    ("name", "reference"),
    [("room-float.tif", "room.exr"), ("room.npy", "room.exr"), ("fisheye-command.hdr", "fisheye-view.hdr")],
)
def test_references(pictures, name, reference):
    assert np.abs(codes(pictures / name) - codes(pictures / reference)).max() <= 1


@pytest.mark.parametrize("device", ["auto", "numpy"])
def test_an_overflowed_lamp(pictures, device):
    channels = OpenEXR.File(str(pictures / "lamp-overflow.exr"), separate_channels=True).channels()
    reference = exr(
        "reference.exr", {name: np.minimum(each.pixels, np.float16(65504)) for name, each in channels.items()}
    )
    assert np.abs(codes(pictures / "lamp-overflow.exr", "--device", device) - codes(reference)).max() <= 1


def test_sequences(pictures):
    assert linear(pictures / "float-tiffs", "--scale", 10)[:, 0, 0, 0] == approx([0.2, 0.4, 0.8])
    starred = pictures / "timestamps/f.*.exr"
    assert "as they are" in cli("map", starred, "o/%03d.exr", "--operator", "linear").stderr
    assert read_pictures("o")[:, 0, 0, 0] == approx([0.1, 0.2, 0.3, 0.4, 0.5], rel=1e-3)


def test_a_firefly(pictures):
    said = cli("map", pictures / "firefly", "o.y4m").stderr
    assert "f.1003.exr: the pixel at column 32, row 20" in said and "--max-luminance" in said
    assert "Warning" not in cli("map", pictures / "firefly", "o.y4m", "-y", "--frames", "1001-1002").stderr
    cli("map", pictures / "firefly", "o/%d.png", "--max-luminance", 100)
    frames = read_pictures("o")
    assert (frames @ LUMA).mean(axis=(1, 2)) == approx(115, abs=1)
    frames[:, 20, 32] = 0
    assert np.abs(frames - frames[2]).max() <= 2


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("interop-namespaced.exr", "ocio:acescct_ap1_scene"),
        ("interop-data.exr", "'data', so its values are not light"),
        ("black-rgb.exr", "--layer"),
    ],
)
def test_warnings(pictures, name, words):
    assert words in cli("map", pictures / name, "plan #3.png").stderr.splitlines()[0]
    assert Path("plan #3.png").exists()


def test_spectra(pictures):
    levels = 100 * linear(pictures / "spectra-20.hsr")[0, 8, 4::8] @ LUMA
    assert levels == approx([44.92, 23.07, 42.71, 15.48], rel=0.03)


def test_cylinders(pictures):
    rays = stills.read(pictures / "cylinder.hdr", Settings()).view.directions(60, 66)
    expected = [(0.0198, -0.6547, 0.7557), (0.6624, -0.4074, 0.6286), (-0.6196, 0.7632, 0.1835)]
    assert approx(np.array(expected), abs=1e-4) == rays[:, [16, 24, 55], [30, 45, 5]].T
    assert (
        np.abs(codes(pictures / "strip-cylinder.hdr") - codes(pictures / "strip-perspective.hdr")).mean()
        < 1.5
    )
