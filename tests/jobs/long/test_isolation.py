"""The work of one run never enters another, with or without locks, and nothing incomplete is published."""

import errno
import os
import signal
import sys
import time
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

from hdrvid.media.read import stills
from helpers.making import scene, write_frames
from helpers.running import cli, finish, posix_only, read_pictures, read_video, refusal, start, wait_for

PART = Path("o/.%02d.png.hdrvid-part")


@pytest.fixture
def clip(here):
    write_frames("in", [scene(10 + n) for n in range(24)])


def stall_once(folder, index):
    """On a worker: this frame of the last piece waits for a file named `go`."""
    from hdrvid.jobs.long import steps
    from hdrvid.pipeline.renderer import Renderer

    render, draw = steps.render, Renderer.render

    def slow_draw(self, frame, *arguments):
        if frame.index == index and not Path(folder, "stalled").exists():
            Path(folder, "stalled").touch()
            deadline = time.monotonic() + 60
            while not Path(folder, "go").exists() and time.monotonic() < deadline:
                time.sleep(0.01)
        return draw(self, frame, *arguments)

    def watched_render(store, piece, *arguments):
        try:
            render(store, piece, *arguments)
        finally:
            if piece == 2:
                Path(folder, "ended").touch()

    steps.render, Renderer.render = watched_render, slow_draw


@posix_only
@pytest.mark.parametrize(
    ("output", "stop"), [("%02d.png", "SIGINT"), ("o.mkv", "SIGINT"), ("%02d.png", "SIGKILL")]
)
def test_a_slow_task_of_a_stopped_job_cannot_enter_the_next(clip, here, cluster, monkeypatch, output, stop):
    cloudpickle.register_pickle_by_value(sys.modules[__name__])  # the workers do not have the tests
    cluster.client.run(stall_once, str(here), 17 if "%" in output else 16)
    options = ("--codec", "ffv1") * output.endswith("mkv")
    cli("map", "in", f"plain/{output}", *options, "--age", 85)
    old = start("map", "in", f"o/{output}", *options, "--scheduler", cluster.address)
    wait_for(Path("stalled").exists)
    old.send_signal(getattr(signal, stop))
    finish(old)

    # The new job is in pieces, as one on a cluster is, but runs here, where it can be made to wait.
    monkeypatch.setattr("hdrvid.jobs.request.Request.in_pieces", True)
    read = stills.read

    def let_the_old_task_finish(path, settings):
        if path.name == "f.0006.exr":
            Path("go").touch()
            wait_for(Path("ended").exists)
        return read(path, settings)

    monkeypatch.setattr(stills, "read", let_the_old_task_finish)
    said = cli("map", "in", f"o/{output}", *options, "--age", 85, "-y").stderr
    assert "24 frames" in said.splitlines()[-1] and sorted(os.listdir("o")) == sorted(os.listdir("plain"))
    if options:
        assert np.array_equal(read_video("o/o.mkv")[1], read_video("plain/o.mkv")[1])
    else:
        assert np.array_equal(read_pictures("o"), read_pictures("plain"))


@pytest.mark.parametrize("options", [(), ("--resume",), ("--resume", "--operator", "ledda")])
def test_a_job_that_lost_a_frame_is_not_published(clip, monkeypatch, options):
    cli("map", "in", "plain/%02d.png", *options)
    read = stills.read

    def lose_a_frame(path, settings):
        if path.name == "f.0024.exr":
            wait_for((PART / "frames/10.png").exists)
            (PART / "frames/10.png").unlink()
        return read(path, settings)

    with monkeypatch.context() as patch:
        patch.setattr(stills, "read", lose_a_frame)
        assert "missing" in refusal("map", "in", "o/%02d.png", *options)
    assert not list(Path("o").glob("*.png"))
    cli("map", "in", "o/%02d.png", *options)
    assert np.array_equal(read_pictures("o"), read_pictures("plain"))


def without_locks(code):
    return f"""
        import fcntl, os
        def flock(*arguments):
            raise OSError({code}, os.strerror({code}))
        fcntl.flock = flock
    """


@posix_only
@pytest.mark.libraries
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_storage_without_locks(clip, code):
    arguments = ("map", "in", "o/o.mp4", "--stats", "o/s.csv", "--resume", "-q", "--device", "numpy")
    assert finish(start(*arguments, before=without_locks(code))) == (0, "")
    assert len(read_video("o/o.mp4")[0]) == 24 and sorted(os.listdir("o")) == ["o.mp4", "s.csv"]


@posix_only
@pytest.mark.parametrize("output", ["%02d.png", "o.y4m"])
@pytest.mark.parametrize("options", [(), ("--resume",)])
def test_without_locks_the_later_of_two_runs_wins_whole(clip, output, options):
    output = output.replace("y4m", "mkv") if options else output
    exact = ("--device", "numpy", *("--codec", "ffv1") * output.endswith("mkv"))
    command, lockless = ("map", "in", f"o/{output}", *exact, "-yq"), without_locks(errno.ENOLCK)
    pause = """
        import pathlib, time
        from hdrvid.media.read import stills
        read = stills.read
        def wait(path, settings):
            if path.name == "f.0014.exr":
                pathlib.Path("{0} waits").touch()
                while not pathlib.Path("{0} goes").exists():
                    time.sleep(0.01)
            return read(path, settings)
        stills.read = wait
    """
    first = start(*command, *options, before=lockless + pause.format("first"))
    wait_for(Path("first waits").exists)
    second = start(*command, "--age", 85, before=lockless + pause.format("second"))
    wait_for(Path("second waits").exists)
    Path("first goes").touch()
    status, said = finish(first)
    assert status == 1 and "another run has taken it over" in said and said.count("\n") == 1
    Path("second goes").touch()
    assert finish(second) == (0, "")
    cli("map", "in", f"plain/{output}", *exact, "--age", 85)
    assert sorted(os.listdir("o")) == sorted(os.listdir("plain"))
    look = read_pictures if "%" in output else lambda folder: read_video(f"{folder}/{output}")[1]
    assert np.array_equal(look("o"), look("plain"))
