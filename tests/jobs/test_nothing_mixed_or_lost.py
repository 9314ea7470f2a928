"""Inputs that change, saved work that is damaged, outputs that cannot be replaced, and names that clash."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import hdrvid
from hdrvid.jobs.long import cluster as spreading
from hdrvid.media.read import open_source, stills
from hdrvid.pipeline.renderer import Renderer
from hdrvid.settings import Settings
from helpers.making import flat, scene, video, write_frames
from helpers.running import (
    CHILDREN,
    cli,
    finish,
    posix_only,
    read_pictures,
    read_stats,
    read_video,
    refusal,
    start,
)
from sample_media.writers import hdr10_frame

COUNT = 32


@pytest.fixture
def clip(here):
    write_frames("in", [scene(1000 / (1 + n), 64, 36) for n in range(COUNT)])


def rewrite(path):
    """With as many bytes as before."""
    status = os.stat(path)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns + 10**9))


def before_rendering(monkeypatch, action):
    begin = Renderer.__init__
    monkeypatch.setattr(Renderer, "__init__", lambda *arguments: (action(), begin(*arguments))[1])


@pytest.mark.parametrize(
    ("changed", "options"),
    [
        ("in/f.0020.exr", ()),
        ("in/f.0020.exr", ("--missing", "hold")),
        ("in/f.0020.exr", ("--resume",)),
        ("other/f.0020.exr", ("--target", "a=9,9,9,9", "--without", "other")),
        ("other/f.0020.exr", ("--target", "a=mask:other")),
        ("other/f.0020.exr", ("--depth", "other")),
    ],
)
def test_a_frame_that_is_rewritten_is_not_mixed_in(clip, monkeypatch, changed, options):
    write_frames("other", [np.pad(flat(900, 20, 20), ((8, 8), (22, 22), (0, 0)))] * COUNT)
    before_rendering(monkeypatch, lambda: rewrite(changed))
    said = refusal("map", "in", "o.mp4", *options)
    assert f"{changed}: it has changed since the run began" in said and "--resume" not in said
    assert not Path("o.mp4").exists()


def test_a_frame_that_was_read_already_may_change(clip):
    frames = open_source("in", Settings()).frames()
    next(frames), next(frames)
    rewrite("in/f.0002.exr")
    assert len(list(frames)) == COUNT - 2


def test_a_video_that_is_rewritten(here, monkeypatch):
    video("a.mkv", [hdr10_frame(scene(100, 64, 36))] * 4)
    before_rendering(monkeypatch, lambda: Path("a.mkv").write_bytes(Path("a.mkv").read_bytes()[:2000]))
    assert "a.mkv: it has changed" in refusal("map", "a.mkv", "o.y4m")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda: write_frames("in", [flat(1, 64, 36)]), "has changed"),
        (lambda: os.remove("in/f.0001.exr"), "was removed"),
    ],
)
def test_workers_name_the_true_cause(clip, cluster, monkeypatch, change, cause):
    submit = spreading._submit
    monkeypatch.setattr(spreading, "_submit", lambda *arguments: (change(), submit(*arguments))[1])
    assert f"f.0001.exr: it {cause}" in refusal("map", "in", "o/%d.png", "--scheduler", cluster.address)


def stopped(monkeypatch, *command):
    read = stills.read

    def interrupt(path, settings):
        if path.name == "f.0030.exr":
            raise KeyboardInterrupt
        return read(path, settings)

    with monkeypatch.context() as patch:
        patch.setattr(stills, "read", interrupt)
        cli(*command, "--resume", status=130)


def zeroed(data):
    return data[: len(data) // 2] + bytes(len(data) - len(data) // 2)


DAMAGE = {
    "empty": lambda data: b"",
    "cut": lambda data: data[: data.rfind(b"\n", 0, -1) + 1 or len(data) // 2],
    "zeroed": zeroed,
}


@pytest.mark.parametrize(
    ("output", "file", "damage", "is_listed"),
    [
        *(
            (name, file, "empty", listed)
            for listed in (True, False)
            for name, file in (("%02d.png", "1.jsonl"), ("%02d.png", "frames/12.png"))
        ),
        *(
            ("%02d.jpg", file, "cut", listed)
            for listed in (True, False)
            for file in ("1.jsonl", "frames/12.jpg")
        ),
        *(("a.mkv", "1.video", "cut", listed) for listed in (True, False)),
        ("%02d.exr", "frames/12.exr", "zeroed", True),
        ("%02d.png", "1.done", "zeroed", True),
        ("%02d.png", "*.state", "empty", True),
    ],
)
def test_a_damaged_piece_is_made_again(clip, monkeypatch, output, file, damage, is_listed):
    """Releases up to 0.7 listed nothing in their .done files."""
    options = ("--codec", "ffv1") * output.endswith("mkv")
    cli("map", "in", f"plain/{output}", *options, "--stats", "plain.csv")
    stopped(monkeypatch, *(command := ("map", "in", f"o/{output}", *options, "--stats", "o.csv")))
    part = Path(f"o/.{output}.hdrvid-part")
    paths = list(part.glob(file))
    assert (part / "1.done").exists() and paths
    for path in paths:
        path.write_bytes(DAMAGE[damage](path.read_bytes()))
    for path in () if is_listed else part.glob("*.done"):
        path.write_bytes(b"")
    said = cli(*command, "--resume").stderr
    read = (lambda folder: read_video(f"{folder}/a.mkv")[1]) if options else read_pictures
    assert np.array_equal(read("o"), read("plain")) and read_stats("o.csv") == read_stats("plain.csv")
    assert "results of 1 of its pieces" in said or file == "*.state"


@pytest.fixture
def in_use(monkeypatch):
    """The names that cannot be replaced, as on Windows while a program has the file open."""
    names, replace = set(), os.replace

    def guarded(source, target):
        if Path(target).name in names and "hdrvid-part" not in str(target):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", guarded)
    return names


def test_an_output_that_cannot_be_replaced_is_kept_and_named(clip, in_use):
    for name in ("o.mp4", "o.new.mp4", "o.csv"):
        Path(name).write_text("old")
    in_use.add("o.mp4")
    said = refusal("map", "in", "o.mp4", "--stats", "o.csv", "-y")
    assert "cannot replace" in said and str(Path("o.new-2.mp4").resolve()) in said
    assert len(read_video("o.new-2.mp4")[1]) == len(read_stats("o.csv")) == COUNT
    assert Path("o.mp4").read_text() == Path("o.new.mp4").read_text() == "old" and not list(Path().glob(".*"))


@pytest.mark.parametrize("options", [(), ("--resume",)])
def test_a_table_that_is_open_costs_no_render(clip, in_use, options):
    in_use.add("o.csv")
    assert "o.new.csv" in refusal("map", "in", "o.mp4", "--stats", "o.csv", *options)
    assert len(read_video("o.mp4")[1]) == len(read_stats("o.new.csv")) == COUNT and not list(
        Path().glob(".*")
    )


def test_frames_that_cannot_be_replaced_are_kept(clip, in_use):
    in_use.update({"3.png", "5.png"})
    assert "3.png and 1 more" in refusal("map", "in", "o/%d.png")
    assert sorted(os.listdir("o/frames.new")) == ["3.png", "5.png"] and Image.open("o/6.png").size == (64, 36)


def test_a_long_job_is_put_in_place_by_resuming(clip, in_use):
    in_use.add("o.mp4")
    assert "--resume" in refusal("map", "in", "o.mp4", "--resume")
    in_use.clear()
    assert f"{COUNT} of {COUNT} frames are done" in cli("map", "in", "o.mp4", "--resume").stderr


@pytest.mark.parametrize(
    "command",
    [
        "map in o.mp4 --preset p.toml --stats p.toml",
        "compare in o.mp4 --panel age=25 --panel preset=p.toml --report ./p.toml",
        "map in o.mp4 --preset p.toml --stats field.csv",
        "assess in --field-loss field.csv --stats field.csv",
    ],
)
def test_no_output_replaces_a_file_of_settings(clip, command):
    files = {"p.toml": '[observer]\nfield_loss = "field.csv"', "field.csv": "x,y,db\n0,0,9\n9,0,0\n0,9,0"}
    for name, text in files.items():
        Path(name).write_text(text)
    assert "would replace the input" in refusal(*command.split(), "-y")
    assert files == {name: Path(name).read_text() for name in files}


@pytest.mark.parametrize(
    "names",
    [
        "o/%02d.png --report o/03.png",
        "o/%d.png --stats o",
        "o.mp4 --stats o.mp4/a.csv",
        "o.mp4 --stats in/../o.mp4",
    ],
)
def test_two_outputs_are_never_one_file(clip, names):
    assert "a name of their own" in refusal("map", "in", *names.split(), status=2)


def test_nor_is_standard_output_one_of_the_others(clip):
    with open("o.y4m", "wb") as file:
        status, said = finish(start("map", "in", "-", "--stats", "o.y4m", "-y", stdout=file))
    assert status == 2 and "a name of their own" in said


def test_panels_with_one_label_are_told_apart(clip):
    panels = ["age=25,label=a", "age=75,label=a", "label=a (2)", "age=50", "age=50"]
    observers = hdrvid.assess_file("in", panels, frames="1-1")["observers"]
    assert [each["panel"] for each in observers] == ["a", "a (3)", "a (2)", "age 50", "age 50 (2)"]


INTERRUPTING = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)

class Dropped:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def on_event(event, arguments):
    if (event, str(arguments[0]) if arguments else "") == moment:
        {}

moment = {!r}
sys.addaudithook(on_event)
from hdrvid.__main__ import run
run()
"""


@posix_only
@pytest.mark.parametrize(
    ("moment", "action"),
    [
        *(
            (("import", name), "signal.raise_signal(signal.SIGINT)")
            for name in ("click", "numpy", "OpenEXR", "av")
        ),
        (("open", "in/f.0001.exr"), "Dropped()"),
    ],
)
def test_ctrl_c_while_starting(clip, moment, action):
    program = INTERRUPTING.format(f"globals()['moment'] = None; {action}", moment)
    command = [sys.executable, "-c", program, "map", "in/f.0001.exr", "o.mp4", "--duration", "9999", "-q"]
    CHILDREN.append(subprocess.Popen(command, stderr=subprocess.PIPE))
    assert finish(CHILDREN[-1]) == (130, "Interrupted; no output was changed.\n")
    assert os.listdir() == ["in"]
