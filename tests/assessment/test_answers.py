"""Pass, fail and cannot tell."""

import json
from pathlib import Path

import numpy as np
import pytest

import hdrvid
from helpers.making import flat, with_box, write_frames
from helpers.running import cli, read_picture

BOX = (150, 60, 20, 60)
TARGET = ("--target", "it=150,60,20,60", "--fov", 10)
PLAIN = with_box(flat(1, 320, 180), BOX, 2)
CLUTTERED = np.dstack([np.kron(np.random.default_rng(2).uniform(0.3, 1.7, (18, 32)), np.ones((10, 10)))] * 3)
WITH_LAMP = with_box(PLAIN, (158, 70, 3, 3), 3000)


@pytest.mark.parametrize(
    ("picture", "key", "remedy"),
    [(CLUTTERED, "clutter", "--without"), (WITH_LAMP, "uneven", "--max-luminance")],
)
def test_what_cannot_be_told_passes_no_gate(here, picture, key, remedy):
    write_frames("in", [PLAIN, picture])
    result = cli("assess", "in", *TARGET, "--min-visibility", 2, "--json", "--report", "r.html", status=3)
    verdict = json.loads(result.stdout)
    (target,) = verdict["observers"][0]["targets"]
    assert target["lowest"]["visibility_level"] > 2
    assert [(each["passed"], each["undecided"]) for each in (verdict, target)] == [(False, [key])] * 2
    for said in (result.stderr, Path("r.html").read_text(), cli("assess", "in", *TARGET).stdout):
        assert "Cannot tell" in said and remedy in said and "Under a" not in said
    with pytest.raises(hdrvid.HdrvidError, match="Cannot tell"):
        hdrvid.map_file("in", "o.y4m", target={"it": BOX}, fov=10, min_visibility=2)


def test_a_level_that_falls_short_fails_whatever_its_cautions(here):
    write_frames("in", [CLUTTERED])
    verdict = hdrvid.assess_file("in", target={"it": BOX}, fov=10, min_visibility=500)
    assert "clutter" in verdict["cautions"] and (verdict["passed"], verdict["undecided"]) == (False, [])


def test_a_star_belongs_to_the_frame_whose_level_it_marks(here):
    write_frames("in", [WITH_LAMP, PLAIN])
    lines = cli("assess", "in", *TARGET).stdout.splitlines()
    assert "frame 2" in lines[1] and "*" not in lines[1] and lines[1].endswith("cannot tell")
    assert any(line.startswith("- it in 1 of 2 frames: a lamp or highlight") for line in lines)
    assert "*" in cli("assess", "in", *TARGET, "--frames", "1-1").stdout.splitlines()[1]


def test_one_target_in_view_does_not_pass_for_one_that_never_was(here):
    write_frames("in", [PLAIN, PLAIN])
    Path("k.csv").write_text("name,frame,x,y,w,h\nlate,2,1,1,4,4\nlate,3,7,1,4,4\n")
    options = ("assess", "in", *TARGET, "--frames", "1-1", "--min-visibility", 2)
    cli(*options)
    assert cli(*options, "--targets", "k.csv", "-q", status=3).stderr == "Never in view: late (age 25)\n"


def test_each_answer_has_its_colour_on_the_picture(here):
    write_frames("in", [PLAIN, flat(1, 320, 180), CLUTTERED])
    cli("map", "in", "o/%d.png", *TARGET, "--overlay", "targets", "--operator", "linear")
    colours = [read_picture(f"o/{number}.png")[90, 147] for number in (1, 2, 3)]
    assert np.sign([int(blue) - int(red) for red, _, blue in colours]).tolist() == [1, -1, 0]
    assert colours[2].min() > 250
