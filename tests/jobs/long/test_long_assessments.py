"""An assessment that is resumed or spread gives the numbers of a plain one."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from hdrvid.jobs import outputs
from hdrvid.media.read import stills
from helpers.making import scene, with_box, write_frames
from helpers.running import Page, cli, read_pictures, refusal

OPTIONS = ("--targets", "k.csv", "--target", "matte=mask:m", "--panel", "age=25", "--panel", "age=75")
ASSESS = ("assess", "in", *OPTIONS, "--light", "0.2:0.01", "--json")


@pytest.fixture(autouse=True)
def _clip(here):
    write_frames("in", [with_box(scene(30 + n), (2 * n, 20, 6, 9), 20 + n) for n in range(1, 25)])
    Path("k.csv").write_text("name,frame,x,y,w,h\nkid,3,6,20,6,9\nkid,22,44,20,6,9\n")
    Path("m").mkdir()
    for n in range(1, 25):
        Image.fromarray(with_box(np.zeros((54, 96), np.uint8), (60, n, 5, 5), 1)).save(f"m/{n}.png")


def answer(*arguments, **options):
    verdict = json.loads(cli(*arguments, **options).stdout)
    return verdict["passed"], verdict["frames"], verdict["observers"]


def interrupted(monkeypatch, *arguments):
    def interrupt(path, settings, read=stills.read):
        if path.name == "f.0020.exr":
            raise KeyboardInterrupt
        return read(path, settings)

    with monkeypatch.context() as patch:
        patch.setattr(stills, "read", interrupt)
        assert "Finished work is kept" in cli(*arguments, status=130).stderr


@pytest.mark.parametrize("files", [(), ("--target-stats", "t.csv")])
def test_it_goes_on_after_an_interruption(monkeypatch, files):
    plain = answer(*ASSESS)
    interrupted(monkeypatch, *ASSESS, *files, "--resume")
    assert answer(*ASSESS, *files, "--resume") == plain
    assert set(os.listdir()) == {"in", "k.csv", "m", *files[1:]}


def test_on_a_cluster(cluster):
    def results(*options):
        verdict = answer(
            *ASSESS, "--stats", "s.csv", "--target-stats", "t.csv", "--report", "r.html", "-y", *options
        )
        return verdict, Path("s.csv").read_text(), Path("t.csv").read_text(), Page("r.html").sources[:6]

    plain = results()
    assert results("--scheduler", cluster.address) == plain
    assert answer(*ASSESS, "--scheduler", cluster.address) == plain[0]


def test_other_targets_are_another_job_but_a_bad_matte_may_be_mended():
    plain, good = answer(*ASSESS), Path("m/20.png").read_bytes()
    Path("m/20.png").write_bytes(good[:60])
    assert "20.png" in refusal(*ASSESS, "--resume")
    Path("m/20.png").write_bytes(good)
    Path("k.csv").write_text((keys := Path("k.csv").read_text()).replace("44", "45"))
    assert "target kid was" in refusal(*ASSESS, "--resume")
    Path("k.csv").write_text(keys.replace(",", ";"))
    assert answer(*ASSESS, "--resume") == plain


def test_the_gate_holds_when_only_the_tidying_was_left(monkeypatch):
    command = ("map", "in", "o.mp4", *OPTIONS[:2], "--min-visibility", 1e5, "--resume")
    with monkeypatch.context() as patch:
        patch.setattr(outputs, "discard_commit_log", lambda main: None)
        cli(*command, status=3)
    assert "Input:" not in cli(*command, status=3).stderr


def test_false_colours_keep_their_ends(monkeypatch):
    command = (
        "map",
        "in",
        "--operator",
        "falsecolor",
        "--light",
        "0.9:1000",
        "--overlay",
        "targets",
        *OPTIONS[:2],
    )
    cli(*command, "plain/%02d.png")
    calls = []

    def interrupt_the_second_reading(path, settings, read=stills.read):
        calls.append(path.name)
        if calls.count("f.0020.exr") == 2:
            raise KeyboardInterrupt
        return read(path, settings)

    with monkeypatch.context() as patch:
        patch.setattr(stills, "read", interrupt_the_second_reading)
        cli(*command, "o/%02d.png", "--resume", status=130)
    assert "Resuming" in cli(*command, "o/%02d.png", "--resume").stderr
    assert np.array_equal(read_pictures("o"), read_pictures("plain"))
