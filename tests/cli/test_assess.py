"""`hdrvid assess`, and the same numbers from `map` and `compare`."""

import json
import os
import tracemalloc
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.assessment.answers import level_in_words
from helpers.making import flat, grey_video_frame, radiance, video, with_box, write_frames, write_pfm
from helpers.running import ROOT, Page, cli, read_picture, read_stats, read_video, refusal

TARGETS = ("--target", "kid=60,40,8,20", "--target", "post=120,30,4,30")
PANELS = ("--panel", "age=25", "--panel", "age=75")
FILES = ("--stats", "s.csv", "--target-stats", "t.csv", "-y")


@pytest.fixture(autouse=True)
def _clip(here):
    """The kid all but vanishes in frames 3 and 4, of 8."""
    post = with_box(flat(1, 160, 90), (120, 30, 4, 30), 9)
    write_frames("in", [with_box(post, (60, 40, 8, 20), level) for level in (3, 3, 1.05, 1.04, 3, 3, 3, 3)])


def test_the_table_and_the_json_say_when_and_for_how_long():
    options = ("assess", "in", *TARGETS, *PANELS, "--fps", 4, "--time-scale", 2)
    verdict = json.loads(cli(*options, "--json").stdout)
    assert verdict == hdrvid.assess_file("in", PANELS[1::2], target=TARGETS[1::2], fps=4, time_scale=2)
    (young, _), (old, post) = (observer["targets"] for observer in verdict["observers"])
    assert (old["lowest"]["frame"], old["lowest"]["time"], old["share_under"], old["seconds_under"]) == (
        4,
        1.5,
        0.25,
        1,
    )
    assert [each["passed"] for each in (young, old, post, verdict)] == [True, False, True, False]
    lines = [" ".join(line.split()) for line in cli(*options).stdout.splitlines()]
    assert lines[3] == f"age 75 kid {old['lowest']['visibility_level']:.2f} 1.50 s, frame 4 25 % (1.00 s)"
    assert os.listdir() == ["in"]


def test_time_is_shared_out_by_how_long_each_frame_is_shown():
    signals = [
        with_box(flat(0.4, 160, 90), (60, 40, 8, 20), level)[..., 0] for level in (0.6, 0.4, 0.6, 0.6, 0.6)
    ]
    video("a.mkv", list(map(grey_video_frame, signals)), ticks=[0, 1, 7, 8, 9], base=Fraction(1, 24))
    (kid,) = hdrvid.assess_file("a.mkv", target=TARGETS[1])["observers"][0]["targets"]
    assert kid["seconds_under"] == approx(6 / 24, abs=0.002)


def test_map_and_compare_give_the_same_numbers():
    def files(*arguments):
        cli(*arguments, *TARGETS, *FILES, "--road", "20,70,120,20", "--light", "0.1:0.1")
        return read_stats("s.csv"), read_stats("t.csv")

    assert files("assess", "in", "--age", 70) == files(
        "map", "in", "o.y4m", "--age", 70, "--overlay", "targets"
    )
    stats, targets = files("assess", "in", *PANELS)
    assert (stats, targets) == files("compare", "in", "o.mp4", *PANELS)
    assert list(targets[0]) == [
        "frame",
        "panel",
        "target",
        "time",
        "luminance",
        "background",
        "size_arcmin",
        "veil",
        "threshold",
        "visibility_level",
        "clutter",
        "distance",
    ]
    rows = hdrvid.assess_file("in", PANELS[1::2], target=TARGETS[1::2], light="0.1:0.1", per_frame=True)
    assert [row["visibility_level"] for row in rows["target_stats"]] == approx(
        [float(row["visibility_level"]) for row in targets], rel=1e-5
    )
    assert len(rows["stats"]) == len(stats) == 16


@pytest.mark.parametrize("command", [("assess", "in"), ("map", "in", "o.mp4", "--operator", "linear")])
def test_the_gate_writes_everything_and_then_exits_with_3(command):
    options = (*command, *TARGETS, "--age", 75, *FILES)
    cli(*options)
    cli(*options, "--min-visibility", 0.1)
    for name in set(os.listdir()) - {"in"}:
        os.remove(name)
    said = cli(*options, "--min-visibility", 1, "-q", status=3).stderr
    assert said == "Under a visibility level of 1: kid (age 75)\n"
    assert set(os.listdir()) == {"in", "s.csv", "t.csv", *command[2:3]}


def test_the_gate_is_not_passed_by_a_target_that_was_never_in_view():
    Path("k.csv").write_text("name,frame,x,y,w,h\nkid,7,1,1,4,4\nkid,8,7,1,4,4\n")
    result = cli("assess", "in", "--targets", "k.csv", "--frames", "1-2", "--min-visibility", 1, status=3)
    assert "never in view" in result.stdout and "No target was ever in view" in result.stderr


def test_a_level_is_never_rounded_across_the_needed_one():
    cases = [(0.9996, 1), (1.004, 1), (6.996, 7), (12.34, 1), (1234.5, 1), (0, 1)]
    assert [level_in_words(*case) for case in cases] == ["0.9996", "1.00", "6.996", "12.3", "1234", "0.00"]


def test_an_input_that_is_not_calibrated_is_warned_of():
    write_pfm("a.pfm", flat(1))
    radiance("photo.hdr", flat(1))
    radiance("render.hdr", flat(1), "#?RADIANCE\nrpict -x 32 room.oct\n")
    radiance("mapped.hdr", flat(1), "#?RADIANCE\nrpict -x 32 room.oct\npcond -h\n")
    for name, transfer in {"hlg.mkv": 18, "pq.mkv": 16}.items():
        video(name, [grey_video_frame(np.full((18, 32), 0.5))], tags=(9, transfer, 9))
    for arguments in (
        "a.pfm",
        "photo.hdr",
        "mapped.hdr",
        "hlg.mkv",
        "a.pfm --scale 2",
        "render.hdr",
        "pq.mkv",
        "in",
    ):
        result = cli("assess", *arguments.split())
        is_guessed = arguments in ("a.pfm", "photo.hdr", "mapped.hdr", "hlg.mkv")
        assert ("Warning" in result.stderr) == ("not calibrated" in result.stdout) == is_guessed, arguments
    assert "Warning" in cli("map", "a.pfm", "o.png", "--operator", "falsecolor").stderr


def test_an_option_that_acts_on_nothing_is_refused():
    assert "--glance" in refusal("map", "in", "o.mp4", "--glance", 1, status=2)
    assert "all panels share" in refusal("assess", "in", "--panel", "min-visibility=2", status=2)
    assert (
        "--age for the figures only"
        in cli("map", "in", "o.mp4", "--operator", "linear", "--age", 75, *TARGETS).stderr
    )


@pytest.mark.parametrize("output", ["o.png", "o.exr", "o.mkv --codec ffv1", "o.mov --codec prores"])
def test_the_overlay_outlines_each_target_in_the_colour_of_its_verdict(output):
    def picture(*options):
        cli(
            "map",
            "in",
            *output.split(),
            "--frames",
            4,
            "--age",
            75,
            "--size",
            "640x",
            *TARGETS,
            "-y",
            *options,
        )
        name = output.split()[0]
        shown = read_picture(name) if name in ("o.png", "o.exr") else read_video(name)[1][0]
        return 255 * shown ** (1 / 2.2) if name == "o.exr" else shown

    plain, outlined = picture(), picture("--overlay", "targets")
    changed = np.abs(outlined - plain).max(axis=2) > 12
    assert not changed[160:240, 240:272].any() and not changed[260:].any()
    assert (
        changed[160:240, 237].all() and changed[242, 240:272].all() and changed[140:155, 230:280].mean() > 0.3
    )
    kid, post = outlined[200, 237], outlined[200, 477]
    assert kid[0] > kid[2] + 30 and post[2] > post[0] + 30


def test_the_report_leads_with_the_answer_and_names_stay_text():
    names = ["<img src=x> {{ 7*7 }} $a^$", "=HYPERLINK(1)\x1b[2J"]
    targets = [
        f"--target={name}={spec.partition('=')[2]}"
        for name, spec in zip(names[::-1], TARGETS[::-2], strict=True)
    ]
    result = cli("assess", "in", *targets, *PANELS, "--report", "r.html", *FILES)
    page = Page("r.html")
    order = [
        f"Under a visibility level of 1: {names[0]} (age 75).",
        "the worst frame, at 0.12 s, frame 4",
        names[1],
        "Recovery",
    ]
    assert sorted(order, key=page.text.index) == order and "x" not in page.sources
    assert [source[:14] for source in page.sources[:6]] == [
        "data:image/png",
        "data:image/jpe",
        "data:image/jpe",
    ] * 2
    assert read_stats("t.csv")[0]["target"] == f"'{names[1]}" and "\x1b" not in result.stdout


def test_memory_does_not_grow_with_the_clip():
    def peak(seconds):
        tracemalloc.start()
        hdrvid.assess_file(
            "in/f.0001.exr", target=TARGETS[1::2], duration=seconds, target_stats="t.csv", overwrite=True
        )
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(12) < peak(2) + 100_000


def test_the_readme_shows_what_its_example_prints(monkeypatch):
    command, _, shown = (
        (ROOT / "README.md").read_text("utf-8").split("```console\n$ hdrvid ")[1].partition("\n")
    )
    monkeypatch.chdir(ROOT)
    result = cli(*command.split(), status=3)
    assert result.stdout + result.stderr == shown.partition("```")[0]
