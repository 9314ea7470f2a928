"""`--panel input=`: designs side by side."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import hdrvid
from helpers.making import flat, grey_video_frame, radiance, scene, video, with_box, write_frames
from helpers.running import cli, read_pictures, read_stats, refusal
from sample_media.writers import write_exr

BOX = (40, 20, 8, 12)
TARGET = "--target=card=40,20,8,12"


@pytest.fixture
def designs(here):
    for name, ground in {"old": 1, "new": 4}.items():
        grounds = [flat(ground * n, 96, 54) for n in (1, 1.1, 1.2)]
        write_frames(f"{name}-empty", grounds)
        write_frames(name, [with_box(each, BOX, 0.5) for each in grounds])


def test_each_panel_has_the_pixels_of_its_own_run(here):
    write_frames("a", [scene(100, time=t) for t in (9, 9.5, 10)])
    write_frames("b", [flat(0, 96, 54), scene(3), scene(30)], numbers=[7, 8, 9])  # which fades in
    cli("compare", "a", "both/%d.png", "--panel=age=75", "--panel=input=b", "--no-labels")
    cli("map", "a", "left/%d.png", "--age", 75)
    cli("map", "b", "right/%d.png")
    assert np.array_equal(
        read_pictures("both"), np.concatenate(list(map(read_pictures, ("left", "right"))), 2)
    )


def test_each_design_has_its_own_figures_ground_and_name(designs):
    panels = ["input=old", {"input": Path("new"), "without": "new-empty", "age": 60}]
    both = hdrvid.assess_file("old", panels, target={"card": BOX}, without="old-empty", frames="2-3")
    assert [(each["name"], each["input"]) for each in both["observers"]] == [
        ("old", "old"),
        ("new, age 60", "new"),
    ]
    for observer in both["observers"]:
        name = observer["input"]
        options = {
            "target": {"card": BOX},
            "without": f"{name}-empty",
            "frames": "2-3",
            "age": observer["age"],
        }
        alone = hdrvid.assess_file(name, **options)["observers"][0]
        assert (observer["targets"], observer["worst"]) == (alone["targets"], alone["worst"])
    lowest = both["observers"][1]["targets"][0]["lowest"]
    assert lowest["background"] == approx({2: 4.4, 3: 4.8}[lowest["frame"]], rel=1e-3)


def test_one_designs_ground_is_not_taken_for_anothers(designs):
    said = refusal("assess", "old", TARGET, "--without=old-empty", "--panel=", "--panel=input=new", status=2)
    assert "new: --without has the light of old" in said


def test_mean_luminance_keeps_the_ratio_unless_a_panel_has_its_own(designs):
    panels = "--panel=", "--panel=input=new", "--panel=input=new,mean-luminance=2"
    cli(
        "assess",
        "old-empty",
        *(p.replace("new", "new-empty") for p in panels),
        "--mean-luminance=2",
        "--stats=s.csv",
    )
    assert [float(row["scene_luminance"]) for row in read_stats("s.csv")[:3]] == approx([2, 8, 2], rel=1e-3)


def test_false_colour_has_one_scale(here):
    for name, level in {"a": 2, "b": 500}.items():
        write_exr(Path(f"{name}.exr"), with_box(flat(level, 96, 54), BOX, 30))
    cli(
        "compare",
        "a.exr",
        "o/%d.png",
        "--operator=falsecolor",
        "--panel=",
        "--panel=input=b.exr",
        "--no-labels",
    )
    left, right = np.split(read_pictures("o")[0], 2, axis=1)
    assert np.abs(left[25, 44] - right[25, 44]).max() <= 1 and np.abs(left[5, 5] - right[5, 5]).max() > 50
    assert np.array_equal(left[54:], right[54:])


def test_a_video_against_frames_and_held_pictures(designs):
    video("v.mkv", [grey_video_frame(np.full((54, 96), signal)) for signal in (0.2, 0.3, 0.508)])
    cli("assess", "old", "--panel=", "--panel=input=v.mkv", "--frames=3", "--stats=s.csv")
    assert float(read_stats("s.csv")[1]["scene_luminance"]) == approx(100, rel=0.01)  # ITU-R BT.2100's PQ
    held = "old/f.0001.exr", "--panel=", "--panel=input=new/f.0002.exr", "--duration=0.5", "--json"
    assert json.loads(cli("assess", *held).stdout)["frames"] == 12


def test_names_are_what_tells_the_paths_apart(here):
    for name in ("x,1", "y"):
        Path(name).mkdir()
        write_frames(f"{name}/frames", [flat(1)])
    verdict = hdrvid.assess_file("y/frames", ["input=x,1/frames,age=30", "age=30"])
    assert [each["name"] for each in verdict["observers"]] == ["x,1, age 30", "y, age 30"]


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([flat(1, 96, 54)] * 2, "it has 2 frames, which do not match the 3 of old"),
        ([flat(1, 96, 54)] * 4, "it has 4 frames, which do not match the 3 of old"),
        ([flat(1, 96, 54)], "it has 1 frame, which does not match the 3 of old"),
        ([flat(1, 48, 27)] * 3, "its size is 48x27, but the input's is 96x54"),
    ],
    ids=["shorter", "longer", "one", "size"],
)
def test_inputs_that_disagree_are_refused_before_any_work(designs, frames, cause):
    write_frames("other", frames)
    said = refusal("compare", "old", "out/o.mp4", "--panel=", "--panel=input=other", status=2)
    assert "other: " + cause in said and not Path("out").exists()


def test_another_view_or_rate_is_refused(here):
    for name, angle, rate in (("a", 60, 6), ("b", 90, 12)):
        radiance(f"{name}.hdr", flat(1, 32, 32), f"#?RADIANCE\nVIEW= -vtv -vh {angle} -vv {angle}\n")
        Path(name).mkdir()
        for number in (1, 2):
            write_exr(Path(name, f"{number}.exr"), flat(1), framesPerSecond=Fraction(rate))
    assert "90° across, but that of a.hdr" in refusal("assess", "a.hdr", "--panel=input=b.hdr", status=2)
    assert "12 frames/s, but a has 6" in refusal("assess", "a", "--panel=input=b", status=2)
    cli("assess", "a", "--panel=input=b", "--fps=5")


def test_an_output_may_not_replace_a_design(designs):
    said = refusal("compare", "old", "new/f.%04d.exr", "--panel=", "--panel=input=new", "-y")
    assert "input" in said and read_pictures("new").shape == (3, 54, 96, 3)
