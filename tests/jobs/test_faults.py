"""Nothing is lost: an earlier output survives whatever stops a run."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest

from helpers.making import flat, scene, write_frames
from helpers.running import cli, finish, posix_only, read_picture, read_video, refusal, start, wait_for
from sample_media.writers import write_exr

outputs = pytest.mark.parametrize("output", ["out/o.mp4", "out/%04d.png"])


def contents(folder="out", hidden=True):
    return {
        path: path.is_file() and path.read_bytes() for path in Path(folder).glob("*" if hidden else "[!.]*")
    }


@pytest.fixture
def earlier(here, output):
    """The files of a run that went well."""
    write_exr(Path("a.exr"), scene(100) * np.random.default_rng(0).lognormal(0, 0.5, (54, 96, 3)))
    cli("map", "a.exr", output, "--duration", 0.2, "--age", 80, "--stats", "out/s.csv")
    return contents()


def start_long_job(output):
    process = start("map", "a.exr", output, "--duration", 1e5, "--stats", "out/s.csv", "-y", "-q")
    wait_for(lambda: any(Path("out").glob(".o.mp4.*/run-*/*")) or any(Path("out").glob(".*/frames/0003.png")))
    return process


@outputs
def test_nothing_is_replaced_without_y(earlier, output):
    assert "-y" in refusal("map", "a.exr", output)
    assert "s.csv" in refusal("map", "a.exr", "new.png", "--stats", "out/s.csv")
    assert contents() == earlier
    cli("map", "a.exr", output, "--duration", 0.2, "-y")
    assert contents() != earlier and contents().keys() == earlier.keys()


@outputs
def test_a_bad_frame(earlier, output):
    write_frames("in", [scene()] * 12)
    Path("in/f.0011.exr").write_bytes(Path("in/f.0011.exr").read_bytes()[:900])
    assert "f.0011.exr" in refusal("map", "in", output, "--stats", "out/s.csv", "-y")
    assert contents() == earlier


@posix_only
@outputs
@pytest.mark.parametrize("request_to_end", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt(earlier, output, request_to_end):
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)  # as when the tests are a script's background job
    try:
        process = start_long_job(output)
    finally:
        signal.signal(signal.SIGINT, usual)
    process.send_signal(request_to_end)
    assert finish(process) == (130, "Interrupted; no output was changed.\n")
    assert contents() == earlier


@outputs
def test_a_second_run_and_a_kill(earlier, output):
    process = start_long_job(output)
    assert "another run is writing it" in refusal("map", "a.exr", output, "-y")
    process.kill()
    finish(process)
    assert contents(hidden=False) == earlier
    cli("map", "a.exr", output, "--duration", 0.2, "--age", 80, "--stats", "out/s.csv", "-y")
    assert contents() == earlier


@posix_only
@pytest.mark.parametrize("output", ["out/o.mp4", "out/o.mkv", "out/o.y4m", "out/%04d.png", "out/%04d.exr"])
def test_a_failed_write(earlier, output):
    fill_the_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    status, said = finish(
        start("map", "a.exr", output, "--duration", 1, "-yq", "--device", "numpy", before=fill_the_disk)
    )
    assert (status, said) == (1, f"Error: {output}: cannot write: File too large\n")
    assert contents() == earlier


def test_the_output_is_never_the_input(here):
    write_frames("in", [flat(1)] * 2)
    os.link("in/f.0001.exr", "hard.exr")
    os.symlink("in", "alias")
    before = contents("in")
    for arguments in (
        ["in", "alias/f.%04d.exr"],
        ["in/f.0001.exr", "hard.exr"],
        ["in", "o.mp4", "--stats", "in/f.0002.exr"],
    ):
        assert "replace the input" in refusal("map", *arguments, "-y")
    assert contents("in") == before


def test_odd_places(here):
    write_exr(Path("a.exr"), flat(50))
    Path("folder.mp4").mkdir()
    assert "folder" in refusal("map", "a.exr", "folder.mp4", "-y")
    assert "cannot write" in refusal("map", "a.exr", "a.exr/o.mp4")
    Path("real.png").write_text("old")
    os.symlink("real.png", "link.png")
    cli("map", "a.exr", "link.png", "-y")
    assert Path("link.png").is_symlink() and read_picture("real.png").shape == (18, 32, 3)
    cli("map", "a.exr", "n" * 250 + ".mp4")
    assert len(read_video("n" * 250 + ".mp4")[0]) == 1
