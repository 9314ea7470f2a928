"""Windows and macOS, as far as they can be simulated: code pages, arguments, pipes and file systems."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from hdrvid.cli import main
from helpers.making import flat, write_frames
from helpers.running import cli, read_video, refusal, start


@pytest.fixture
def frames(here):
    write_frames("in", [flat(1)] * 3)


def run_main(monkeypatch, *arguments):
    """The exit status of the command, which takes its arguments and streams from `sys`."""
    monkeypatch.setattr(sys, "argv", ["hdrvid", *arguments])
    with pytest.raises(SystemExit) as stop:
        main()
    return stop.value.code


@pytest.mark.parametrize(
    ("code_page", "arguments", "words"),
    [
        ("cp1252", "list operators", "sigma_g"),
        ("ascii", "list presets", "100 cd/m2"),
        ("cp932", "map --help", "cd/m2"),
        ("cp1252", "info in", "cd/m²"),
        ("ascii", "map in σ.mp4 --device numpy", "40 deg across"),
    ],
)
def test_a_narrow_code_page_gets_readable_text(frames, code_page, arguments, words):
    process = start(
        *arguments.split(),
        env={"PYTHONIOENCODING": code_page},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    said = process.communicate(timeout=60)[0].decode(code_page)
    assert process.returncode == 0 and words in said, said


def test_a_star_stays_one_argument_on_windows(frames, here, monkeypatch):
    monkeypatch.setattr("click.core.os", SimpleNamespace(**{**vars(os), "name": "nt"}))
    monkeypatch.setattr("hdrvid.cli.streams.IS_WINDOWS", True, raising=False)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(here / "home"))
    assert run_main(monkeypatch, "map", "in/f.*.exr", "~/o.mp4") == 0
    assert len(read_video("home/o.mp4")[0]) == 3


@pytest.mark.parametrize("arguments", ["map in - -q", "list operators", "info in"])
def test_a_closed_pipe_on_windows_ends_quietly(frames, monkeypatch, capsys, arguments):
    class Closed(io.FileIO):
        def write(self, data):
            if not os.path.samestat(os.fstat(self.fileno()), os.stat("pipe")):
                return len(data)
            raise OSError(errno.EINVAL, "Invalid argument")

    with io.TextIOWrapper(io.BufferedWriter(Closed("pipe", "w")), "utf-8") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert run_main(monkeypatch, *arguments.split()) == 0
    assert not capsys.readouterr().err


def test_storage_that_numbers_no_file(frames, monkeypatch):
    cli("map", "in", "o.mp4")
    stat = Path.stat

    def without_inode(path, **options):
        status = stat(path, **options)
        return os.stat_result((status[0], 0, *status[2:]))

    monkeypatch.setattr(Path, "stat", without_inode)
    cli("map", "in", "o.mp4", "-y")
    assert "replace the input" in refusal("map", "in", "in/../in/f.%04d.exr", "-y")


@pytest.mark.parametrize("code", [errno.EINVAL, errno.ENOTSUP, errno.EIO])
def test_storage_that_cannot_sync_is_no_failure_but_one_that_fails_is(frames, monkeypatch, code):
    def refuse(descriptor):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", refuse)
    cli("map", "in", "o.mp4", "--stats", "s.csv", status=int(code == errno.EIO))
    assert Path("o.mp4").exists() == (code != errno.EIO)


def test_frames_whose_names_differ_only_in_case(frames, monkeypatch):
    cli("map", "in", "o/Shot_%d.png")
    if not os.path.exists("o/shot_1.png"):  # here they are other files
        cli("map", "in", "o/SHOT_%d.png")
        monkeypatch.setattr(
            os.path,
            "lexists",
            lambda path: (
                Path(path).name.lower() in {other.name.lower() for other in Path(path).parent.glob("*")}
            ),
        )
    assert "exists already" in refusal("map", "in", "o/shot_%d.png")
