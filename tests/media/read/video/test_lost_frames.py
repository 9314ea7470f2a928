"""Files that have lost frames, in each container. The whole file is the oracle."""

import json
from functools import cache
from pathlib import Path

import pytest
from click.testing import CliRunner

from hdrvid import HdrvidError
from hdrvid.cli import main
from hdrvid.media.read import open_source
from hdrvid.settings import Settings
from helpers.making import ffmpeg, flat, with_box, write_frames
from helpers.running import cli, refusal

pytestmark = pytest.mark.newest

H264, HEVC = "-c:v libx264 -g 10", "-c:v libx265 -x265-params log-level=0:keyint=10"
KINDS = {
    "mkv": f"{H264} -cluster_time_limit 300 -f matroska",
    "webm": "-c:v libvpx-vp9 -cpu-used 8 -g 10 -cluster_time_limit 300 -f webm",
    "mxf": "-c:v mpeg2video -c:a pcm_s16le -ar 48000 -f mxf",
    "nut": f"{HEVC} -f nut",
    "y4m": "-pix_fmt yuv420p -an -f yuv4mpegpipe",
    "ts": f"{H264} -f mpegts",
    "avi": f"{H264} -f avi",
    "mp4": f"{HEVC} -movflags faststart -f mp4",
    "fragments": f"{H264} -movflags frag_keyframe+empty_moov -f mp4",
    "flv": f"{H264} -f flv",
}
NOISY = "-f lavfi -i testsrc2=96x64:25:d=2,noise=alls=20:allf=t -f lavfi -i sine=d=2.4"
GATE = ["--target", "a=10,10,12,12", "--min-visibility", "0.01", "--scale", "100", "--json"]


@cache
def whole(kind, *, live=False, before=""):
    made = ffmpeg(f"{NOISY} {before} {KINDS[kind]} {'-' if live else 'whole'}")
    return made if live else Path("whole").read_bytes()


def read(data, **settings):
    """The number of frames, and the warning or the error."""
    Path("clip").write_bytes(data)
    try:
        source = open_source("clip", Settings(device="numpy", **settings))
        return sum(1 for _ in source.frames()), source.loss
    except HdrvidError as error:
        return 0, str(error)


def with_hole(data, at):
    return data[:at] + bytes(4096) + data[at + 4096 :]


@pytest.mark.parametrize(
    ("kind", "live"),
    [(kind, live) for kind in KINDS for live in (False, True) if (kind, live) != ("mp4", True)],
)
def test_a_whole_file_gets_no_warning_and_a_shortened_one_does(here, kind, live):
    data = whole(kind, live=live)
    assert read(data) == (50, None)
    for at in (len(data) * share // 100 + 7 for share in (31, 55, 78)):
        for damaged in (data[:at], data[:at].ljust(len(data), b"\0")):
            count, said = read(damaged)
            assert count == 50 or "truncated" in said or "cut" in said, (at, count, said)


@pytest.mark.parametrize("kind", ["mkv", "webm", "nut", "ts", "mp4", "fragments", "flv"])
def test_a_rate_that_varies_is_no_loss(here, kind):
    uneven = r"-vf select='lt(n\,12)+gt(n\,23)*mod(n\,3)' -fps_mode passthrough"
    assert read(whole(kind, before=uneven)) == (29, None)


@pytest.mark.parametrize("kind", ["mkv", "webm", "mxf", "ts", "avi", "mp4", "fragments"])
def test_a_hole_is_never_silent(here, kind):
    data = whole(kind)
    for share in (23, 41, 66):
        count, said = read(with_hole(data, len(data) * share // 100))
        assert count == 50 or said


def test_frames_after_a_hole_keep_their_numbers_when_it_is_held(here):
    data = whole("webm")
    damaged = with_hole(data, data.index(b"\x1f\x43\xb6\x75", len(data) // 3))  # the start of a cluster
    assert "frames are lost" in read(damaged)[1]
    count, said = read(damaged, missing="hold")
    assert count == 50 and "holding" in said
    assert "frames are lost" in refusal("map", "clip", "o.mp4", "--resume")


def test_a_lost_index_loses_no_frame(here):
    data = whole("mkv")
    cues = data.rindex(b"\x1c\x53\xbb\x6b")
    assert read(data[:cues].ljust(len(data), b"\0")) == (50, None)


@pytest.mark.parametrize("kind", ["avi", "fragments", "mxf", "nut", "y4m", "ts", "mkv"])
def test_cut_on_standard_input(here, kind):
    def said(data):
        return CliRunner().invoke(main, ["assess", "-", "--device", "numpy"], input=data).stderr

    data = whole(kind)
    assert "truncated" not in said(data) and " cut" not in said(data)
    cut = said(data[: len(data) * 3 // 5 + 3])
    assert "truncated" in cut or " cut" in cut


@pytest.mark.parametrize("more", [[], ["--resume"]])
def test_a_run_that_lost_frames_passes_no_gate(here, more):
    frames = "-f lavfi -i color=gray:64x64:25:d=1,drawbox=10:10:12:12:0xa0a0a0:fill -c:v ffv1 -f matroska -"
    Path("a.mkv").write_bytes(data := ffmpeg(frames))
    assert json.loads(cli("assess", "a.mkv", *GATE, *more).stdout)["loss"] is None
    Path("a.mkv").write_bytes(data[: len(data) * 3 // 4])
    result = cli("assess", "a.mkv", *GATE, *more, status=3)
    verdict = json.loads(result.stdout)
    assert (verdict["passed"], verdict["undecided"]) == (False, ["lost"]) and "a.mkv" in verdict["loss"]
    assert "Frames are lost" in result.stderr
    cli("assess", "a.mkv", *GATE, *more, "--frames", "0-5")


@pytest.mark.parametrize("more", [[], ["--resume", "--report", "r.html"]])
def test_nor_does_one_that_held_a_frame(here, more):
    write_frames("in", [with_box(flat(1, 64, 64), (10, 10, 12, 12), 2)] * 4)
    cli("assess", "in", *GATE, "--missing", "hold")
    sorted(Path("in").iterdir())[2].write_bytes(b"broken")
    assert "Frames are lost" in cli("assess", "in", *GATE, "--missing", "hold", *more, status=3).stderr
