"""Video through a pipe."""

import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from hdrvid.cli import main
from hdrvid.media import pipe
from helpers.making import click_time, ffmpeg, flat, grey_video_frame, radiance, video
from helpers.running import cli, finish, posix_only, read_video, start, wait_for


def piped(data, *arguments, status=0):
    result = CliRunner().invoke(main, arguments, input=data, catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result.stdout + result.stderr


@pytest.fixture
def clip(here):
    """It opens on black, so that its start is read three times."""
    noise = np.random.default_rng(0).uniform(0.3, 0.6, (24, 64, 64)) * (np.arange(24) > 1)[:, None, None]
    return video("a.mp4", list(map(grey_video_frame, noise)), "libx265", sound=("aac", 0.5))


@pytest.mark.parametrize(
    "kind", ["nut", "matroska", "mpegts", "mp4 -movflags frag_keyframe+delay_moov", None]
)
def test_it_gives_what_the_file_does(clip, monkeypatch, kind):
    monkeypatch.setattr(pipe, "_SEGMENT", 4096)
    data = ffmpeg(f"-i {clip} -c copy -f {kind} -") if kind else Path(clip).read_bytes()
    Path("saved").write_bytes(data)
    cli("map", "saved", "file.mkv", "--codec", "ffv1")
    assert "standard input" in piped(data, "map", "-", "o.mkv", "--codec", "ffv1")
    assert np.array_equal(read_video("o.mkv")[1], read_video("file.mkv")[1])
    assert click_time("o.mkv") - read_video("o.mkv")[0][0] == approx(0.5, abs=0.025)
    assert "24 at 24 fps" in piped(data, "info", "-")


@pytest.mark.parametrize("kind", ["nut", "matroska", "mpegts", "mp4 -movflags frag_keyframe+delay_moov"])
def test_cut_anywhere_it_gives_a_clear_error_or_the_first_frames(here, kind):
    whole = ffmpeg(f"-f lavfi -i testsrc2=64x64:25:d=0.4 -c:v libx264 -g 3 -bf 0 -f {kind} -")
    arguments = ["map", "-", "o.mkv", "--codec", "ffv1", "--operator", "linear", "--device", "numpy"]
    piped(whole, *arguments)
    times, pictures = read_video("o.mkv")[:2]

    @settings(max_examples=20)
    @given(st.integers(0, len(whole)))
    def check(length):
        Path("o.mkv").unlink(missing_ok=True)
        result = CliRunner().invoke(main, arguments, input=whole[:length], catch_exceptions=False)
        if result.exit_code:
            assert "Error: standard input: " in result.stderr and not Path("o.mkv").exists()
        else:
            own_times, own = read_video("o.mkv")[:2]
            assert own_times == approx(times[: len(own)]) and np.array_equal(own, pictures[: len(own)])

    check()


def test_what_has_been_read_is_not_kept(here, monkeypatch):
    data, kept = ffmpeg("-f lavfi -i testsrc2=128x128:25:d=20 -f yuv4mpegpipe -"), []
    take_more = pipe.Pipe._take_more
    monkeypatch.setattr(pipe, "_SEGMENT", 2**17)
    monkeypatch.setattr(
        pipe.Pipe, "_take_more", lambda self: kept.append(len(self._segments)) or take_more(self)
    )
    assert "500 frames" in piped(data, "map", "-", "o.mp4", "--operator", "linear")
    assert len(kept) > 90 and max(kept) <= 4


@pytest.mark.newest
def test_what_it_cannot_do(clip):
    for flag in ("--resume", "--workers=2"):
        assert "cannot be resumed or spread" in piped(b"", "map", "-", "o.mp4", flag, status=2)
    ffmpeg(f"-i {clip} -c copy a.mkv")
    causes = {
        b"": "empty",
        b"hello" * 99: "not a video",
        Path(radiance("a.hdr", flat(1))).read_bytes(): "save it as a file",
        Path("a.mkv").read_bytes()[:-3000]: "truncated",
        Path(clip).read_bytes()[:-3000]: "truncated",
    }
    for data, cause in causes.items():
        said = piped(data, "map", "-", "o.mp4", status=1)
        assert "Error: standard input: " in said and cause in said and not Path("o.mp4").exists()


@posix_only
def test_frames_come_out_before_the_input_ends_and_a_stall_can_be_interrupted(here):
    process = start("map", "-", "o/%d.png", "--operator", "linear", stdin=subprocess.PIPE)
    process.stdin.write(ffmpeg("-f lavfi -i testsrc2=128x128:25:d=8 -f yuv4mpegpipe -"))
    process.stdin.flush()
    wait_for(lambda: len(list(Path("o").rglob("*.png"))) > 100)
    process.send_signal(signal.SIGINT)
    process.wait(30)
    assert finish(process)[0] == 130
