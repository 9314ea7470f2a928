"""Jobs in pieces: resumed, and spread over a real scheduler and two real worker processes on loopback."""

import json
import os
import signal
import socket
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from distributed import get_task_stream
from pytest import approx

from hdrvid.jobs.long import plain_data
from hdrvid.media.read import stills
from hdrvid.media.write.scratch import Scratch
from hdrvid.operators import OPERATORS
from helpers.making import click_time, scene, video, write_frames
from helpers.running import (
    cli,
    finish,
    posix_only,
    read_pictures,
    read_stats,
    read_video,
    refusal,
    start,
    wait_for,
)
from sample_media.writers import hdr10_frame

# Pieces are 8 frames long here. The light falls over frames 7 to 10, and rises between frames 16 and 17.
LEVELS = [1000] * 6 + [100, 10, 1, 0.1] + [0.1] * 54
OPTIONS = ("--time-scale", 200, "--light", "130:300")
PART = Path("o/.%02d.png.hdrvid-part")


@pytest.fixture
def clip(here):
    write_frames("in", [scene(level, time=9 + n % 3 / 10) for n, level in enumerate(LEVELS)])


@pytest.fixture
def plain(clip):
    cli("map", "in", "plain/%02d.png", *OPTIONS)
    return read_pictures("plain")


def stop_at(monkeypatch, number, *arguments):
    """Run a job that Ctrl-C stops at this frame. Gives the frames that later runs here read."""
    read, seen, is_armed = stills.read, [], True

    def interrupt(path, settings):
        if is_armed and path.name == f"f.{number:04d}.exr":
            raise KeyboardInterrupt
        seen.append(int(path.name[2:6]))
        return read(path, settings)

    monkeypatch.setattr(stills, "read", interrupt)
    assert "--resume goes on" in cli(*arguments, "--resume", status=130).stderr
    is_armed = False
    seen.clear()
    return seen


@pytest.mark.parametrize("operator", OPERATORS)
def test_resuming_gives_the_same_frames_and_redoes_nothing(clip, monkeypatch, operator):
    ends = ("--set", "min=0.01", "--set", "max=1e5") * (operator == "falsecolor")  # or it reads all first
    options = (*OPTIONS, "--operator", operator, *ends, "--frames", "1-24", "--mean-luminance", 500)
    cli("map", "in", "plain/%02d.png", *options, "--stats", "plain.csv")
    command = ("map", "in", "o/%02d.png", *options, "--stats", "o.csv")
    seen = stop_at(monkeypatch, 12, *command)
    assert not list(Path("o").glob("[!.]*"))
    assert "8 of 24 frames are done" in cli(*command, "--resume").stderr
    assert sorted(seen) == [1, *range(9, 25)] and not PART.exists()
    assert np.array_equal(read_pictures("o"), read_pictures("plain")) and read_stats("o.csv") == read_stats(
        "plain.csv"
    )


def test_resume_refuses_a_changed_job(clip, monkeypatch):
    command = ("map", "in", "o/%02d.png", "--frames", "1-16")
    stop_at(monkeypatch, 12, *command)
    assert "settings have changed (age was the default)" in refusal(*command, "--resume", "--age", 70)
    assert "--resume to go on, or -y" in refusal(*command)
    write_frames("in", [scene(5)], numbers=[3])
    assert "input has changed" in refusal(*command, "--resume")
    manifest = json.loads((PART / "job.json").read_text())
    (PART / "job.json").write_text(json.dumps({**manifest, "format": 3}))
    assert "format 3" in refusal(*command, "--resume")
    cli(*command, "-y")
    assert len(read_pictures("o")) == 16 and not PART.exists()


def test_resume_refuses_a_changed_table_of_field_loss(clip, monkeypatch):
    table, command = Path("f.csv"), ("map", "in", "o/%02d.png", "--frames", "1-16", "--operator", "local")
    table.write_text("x,y,db\n0,0,9\n5,0,1\n0,5,4\n")
    stop_at(monkeypatch, 12, *command, "--field-loss", table)
    table.write_text("x,y,db\n0,0,9\n5,0,1\n0,5,5\n")
    assert "field_loss was 3 points of 1 to 9 dB" in refusal(*command, "--field-loss", table, "--resume")
    table.write_text("x;y;db\n0;5;4\n0;0;9\n5;0;1\n")
    assert "8 of 16 frames are done" in cli(*command, "--field-loss", table, "--resume").stderr


def test_the_frame_that_stopped_a_job_may_be_mended(plain):
    whole = Path("in/f.0040.exr").read_bytes()
    Path("in/f.0040.exr").write_bytes(whole[:500])
    assert "f.0040.exr" in refusal("map", "in", "o/%02d.png", *OPTIONS, "--resume")
    Path("in/f.0040.exr").write_bytes(whole)
    assert "32 of 64 frames are done" in cli("map", "in", "o/%02d.png", *OPTIONS, "--resume").stderr
    assert np.array_equal(read_pictures("o"), plain)


def test_saved_state_is_plain_data(tmp_path):
    tree = [{"a": np.arange(6, dtype=np.float32).reshape(2, 3), "b": 0.1, "c": {}, "d": np.float32(0.3)}]
    plain_data.save(Scratch(tmp_path), tmp_path / "state", tree)
    (loaded,) = plain_data.load(tmp_path / "state")
    assert (
        all(np.array_equal(loaded[key], tree[0][key]) for key in "abcd") and loaded["a"].dtype == np.float32
    )
    assert {entry.dtype for entry in np.load(tmp_path / "state", allow_pickle=False).values()} == {
        np.dtype(np.uint8)
    }


def test_a_cluster_gives_the_frames_of_a_plain_run(plain, cluster):
    with get_task_stream(cluster.client) as tasks:
        cli("map", "in", "o/%02d.png", *OPTIONS, "--scheduler", cluster.address)
    assert np.array_equal(read_pictures("o"), plain) and not PART.exists()
    assert {task["worker"] for task in tasks.data} == cluster.client.nthreads().keys()
    assert (
        max(task["nbytes"] for task in tasks.data if "order" not in task["key"]) < 96 * 54
    )  # no result is as large as a frame


@pytest.mark.parametrize(
    "second",
    [
        "age=75,overlay=visibility,cuts=reset",
        "operator=ledda",
        "preset=glaucoma,age=70,afterimages=true,gaze=30,20,sp-ratio=0.7,color-vision=tritan",
    ],
)
def test_a_comparison_on_a_cluster(clip, cluster, second):
    options = (
        *OPTIONS,
        "--frames",
        "1-24",
        "--panel",
        "operator=durand,mean-luminance=700",
        "--panel",
        second,
    )
    cli("compare", "in", "plain/%02d.png", *options, "--stats", "plain.csv")
    said = cli(
        "compare",
        "in",
        "o/%02d.png",
        *options,
        "--stats",
        "o.csv",
        "--report",
        "o.html",
        "--scheduler",
        cluster.address,
    ).stderr
    assert ("one after another" in said) == ("ledda" in second)
    assert np.array_equal(read_pictures("o"), read_pictures("plain")) and read_stats("o.csv") == read_stats(
        "plain.csv"
    )


@pytest.mark.parametrize(
    ("output", "options"),
    [
        ("o.mp4", "--crf 0"),
        ("o.mp4", ""),
        ("o.mkv", "--codec hevc"),
        ("o.webm", "--frames 5-35"),
        ("o.mov", "--codec prores --duration 1"),
    ],
)
def test_a_joined_video_has_every_frame_in_order_and_on_time(here, cluster, output, options):
    ticks = np.cumsum([100, *np.random.default_rng(0).choice([33, 34, 50], 39)]).tolist()
    frames = [hdr10_frame(np.roll(scene(level), 7 * n, axis=1)) for n, level in enumerate(LEVELS[:40])]
    video("a.mp4", frames, "libx265", ticks=ticks, base=Fraction(1, 1000), sound=("aac", 0.8), g="11")
    options = ("--adaptation", "fast", *options.split())
    cli("map", "a.mp4", f"plain-{output}", *options)
    cli("map", "a.mp4", output, *options, "--scheduler", cluster.address)
    (times, joined), (plain_times, plain) = read_video(output), read_video(f"plain-{output}")
    assert times == approx(plain_times, abs=1e-4) and click_time(output) == approx(
        click_time(f"plain-{output}"), abs=1e-3
    )
    distances = np.abs(joined[:, None] - plain).mean(axis=(2, 3, 4))
    assert distances.diagonal().max() <= (0 if "--crf" in options else 4)
    assert distances.argmin(axis=1).tolist() == list(range(len(plain)))


@pytest.mark.parametrize("fault", ["gone", "unreadable"])
def test_a_held_missing_frame_is_the_same_on_a_cluster(clip, cluster, fault):
    Path("in/f.0009.exr").unlink() if fault == "gone" else Path("in/f.0009.exr").write_text("junk")
    held = ("--frames", 9, "--duration", 0.5)
    assert "--missing hold" in refusal("map", "in", "o/%02d.png", *held)
    cli("map", "in/f.0008.exr", "before/%02d.png", "--duration", 0.5)
    for folder, options in {"plain": (), "o": ("--scheduler", cluster.address)}.items():
        said = cli("map", "in", f"{folder}/%02d.png", *held, "--missing", "hold", *options).stderr
        assert "holding the frame before" in said
        assert np.array_equal(read_pictures(folder), read_pictures("before"))


def test_a_worker_is_killed(plain, cluster):
    job = start("map", "in", "o/%02d.png", *OPTIONS, "--scheduler", cluster.address)
    wait_for(lambda: any(PART.glob("frames/*.png")))
    cluster.workers.pop().kill()
    assert len(list(PART.glob("*.done"))) < 8
    cluster.workers.append(cluster.add_worker())
    assert finish(job)[0] == 0 and np.array_equal(read_pictures("o"), plain)


@posix_only
@pytest.mark.parametrize("then", ["alone", "cluster"])
def test_the_whole_job_is_killed_and_resumed(plain, cluster, then):
    first = ("--workers", 2) if then == "alone" else ("--resume",)
    job = start("map", "in", "o/%02d.png", *OPTIONS, *first, start_new_session=True)
    wait_for(lambda: any(PART.glob("*.done")))
    os.killpg(job.pid, signal.SIGKILL)
    finish(job)
    finished = {int(path.stem) for path in PART.glob("*.done")}
    stamps = {
        path.name: path.stat().st_mtime_ns
        for path in PART.glob("frames/*.png")
        if (int(path.stem) - 1) // 8 in finished
    }
    assert 0 < len(finished) < 8
    cli(
        "map",
        "in",
        "o/%02d.png",
        *OPTIONS,
        "--resume",
        *(("--scheduler", cluster.address) if then == "cluster" else ()),
    )
    assert np.array_equal(read_pictures("o"), plain) and not PART.exists()
    assert stamps == {name: Path("o", name).stat().st_mtime_ns for name in stamps}


@pytest.mark.newest
def test_local_workers_say_little_and_leave_nothing(plain, here):
    status, said = finish(start("map", "in", "o/%02d.png", *OPTIONS, "--workers", 2))
    assert status == 0 and [line.split()[0] for line in said.splitlines()] == [
        "Input:",
        "Light:",
        "View:",
        "Device",
        "Wrote",
    ]
    assert np.array_equal(read_pictures("o"), plain) and sorted(os.listdir()) == ["in", "o", "plain"]


def test_an_unreachable_scheduler(clip, monkeypatch):
    monkeypatch.setattr("hdrvid.jobs.long.cluster._CONNECT_SECONDS", 1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert f"{address}: cannot reach a Dask scheduler" in refusal(
            "map", "in", "o.mp4", "--scheduler", address
        )
    assert "cannot reach" in refusal("map", "in", "o.mp4", "--scheduler", "nonsense://x")
    assert os.listdir() == ["in"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_worker_that_cannot_see_the_input(clip, cluster):
    # This path leads into each process's own working folder, as one on a local disk does on each machine.
    said = refusal("map", "/proc/self/cwd/in", "o.mp4", "--scheduler", cluster.address)
    assert "f.0001.exr" in said and "cannot see this input" in said and os.listdir() == ["in"]
