"""Many clips in one run."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import hdrvid
from helpers.making import flat, grey_video_frame, video, with_box, write_frames
from helpers.running import cli, read_stats, read_video, refusal


@pytest.fixture
def card(here):
    Path("card").mkdir()
    for name, level in (("a.MKV", 0.3), ("take #2 [b].mkv", 0.5), ("c.d.mkv", 0.7)):
        video(f"card/{name}", [grey_video_frame(np.full((18, 32), level))] * 2)
    Path("card/._a.mkv").write_text("a fork of macOS")


def written(folder="out"):
    return sorted(path.name for path in Path(folder).iterdir())


def test_each_clip_is_mapped_as_it_would_be_alone(card):
    cli("map", "card/*.mkv", "out/{name}.mp4", "--operator", "linear", "--stats", "stats/{name}.csv")
    assert written() == ["a.mp4", "c.d.mp4", "take #2 [b].mp4"] and len(read_stats("stats/c.d.csv")) == 2
    cli("map", "card/c.d.mkv", "alone.mp4", "--operator", "linear")
    assert np.array_equal(read_video("alone.mp4")[1], read_video("out/c.d.mp4")[1])
    assert hdrvid.compare_file(["card/a.MKV", Path("card/c.d.mkv")], "two/{name}/%d.png", ["age=30"]) == 4
    assert written("two/a") == ["0.png", "1.png"]


def test_a_failure_stops_no_other_clip(card):
    Path("card/b.mkv").write_text("no video")
    said = cli("map", *sorted(Path("card").glob("[!.]*")), "out/{name}.mp4", "-q", status=1).stderr
    assert len(written()) == 3 and said.count("card/b.mkv") == 2 and "1 of 4 clips failed" in said
    Path("out/a.mp4").unlink()
    assert "give -y" in cli("map", "card/*.mkv", "out/{name}.mp4", status=1).stderr and "a.mp4" in written()


def test_folders_are_clips_too_and_a_gate_keeps_its_status(here):
    for name, level in (("dim", 10.01), ("clear", 30)):
        Path("day", name).mkdir(parents=True)
        write_frames(f"day/{name}/frames", [with_box(flat(10, 64, 36), (20, 10, 8, 8), level)] * 2)
        Path(f"day/{name}/frames").rename(f"day/{name}/{name}")
    gate = ("--target", "it=20,10,8,8", "--min-visibility", 3, "--scale", 1)
    said = cli("map", "day/*/*", "out/{name}.mp4", *gate, status=3).stderr
    assert written() == ["clear.mp4", "dim.mp4"] and "1 of 2 clips did not pass" in said


def test_a_run_that_would_lose_something_is_refused_before_it_starts(card):
    shutil.copy("card/a.MKV", "card/A.mov")
    for words, cause, status in (
        (("card/*", "out/{name}.mp4"), "would both go to", 2),
        (("card/*.mkv", "card/{name}.mkv", "-y"), "replace an input", 2),
        (("card/*.mkv", "out/{name}.mp4", "--stats", "s.csv"), "--stats", 2),
        (("card/*.mkv", "out/{name}.mp4", "--age", "7"), "--age", 2),
        (("card/a.MKV", "card/c.d.mkv", "card/A.mov", "-y"), "{name}", 2),
        (("card/*.mp4", "out/{name}.mp4"), "no file fits", 1),
    ):
        assert cause in refusal("map", *words, status=status)
    assert written(".") == ["card"] and len(written("card")) == 5


def test_a_pattern_of_clips_without_a_name_says_how(card):
    assert "{name}" in refusal("map", "card/*.mkv", "out.mp4")
