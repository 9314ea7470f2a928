"""`--without`: the exact ground behind a target, and which frame goes with which."""

import os

import numpy as np
import pytest
from pytest import approx

import hdrvid
from helpers.making import grey_video_frame, video, with_box, write_frames, write_pfm
from helpers.measuring import cautions, exact_level, sighting
from helpers.running import cli, read_stats, refusal

BOX = (70, 25, 16, 40)
TARGET = ("--target", "it=70,25,16,40")


def ground(seed=0):
    return np.dstack([np.kron(np.random.default_rng(seed).lognormal(0, 0.6, (15, 20)), np.ones((6, 8)))] * 3)


@pytest.fixture
def clips(here):
    """Each frame has another ground, with a mean behind the target of its own."""
    grounds = [ground(seed) for seed in range(10)]
    write_frames("in", [with_box(each, BOX, 0.3) for each in grounds])
    write_frames("bare", grounds)
    return grounds


def backgrounds(*arguments):
    cli(*arguments, *TARGET, "--fov", 10, "--target-stats", "t.csv", "-y")
    return [float(row["background"]) for row in read_stats("t.csv")]


def behind(grounds):
    return approx([each[25:65, 70:86].mean() for each in grounds], rel=2e-3)


@pytest.mark.parametrize("device", ["auto", "numpy"])
def test_the_level_is_that_of_the_formula(here, device):
    picture, bare = with_box(ground(), BOX, 1.2), write_pfm("bare.pfm", ground())
    seen = sighting(write_pfm("a.pfm", picture), BOX, without=bare, fov=10, device=device)
    mask = with_box(0 * picture, BOX, 1)[..., 0] > 0
    assert seen["visibility_level"] == approx(
        exact_level(picture[..., 0], ground()[..., 0], mask, seen), rel=0.03
    )
    assert seen["clutter"] == 0 and not cautions(seen)
    assert sighting(bare, BOX, without=bare, device=device)["visibility_level"] == 0

    mapper = hdrvid.Mapper(fov=10, device=device)
    mapper.push(picture, 0)
    row = mapper.assess({"it": BOX}, without=ground())["it"]
    assert row["visibility_level"] == approx(seen["visibility_level"], rel=1e-4)
    assert (
        cautions(sighting("a.pfm", BOX, fov=10))
        == mapper.assess({"it": BOX})["it"]["cautions"]
        == ["clutter"]
    )


@pytest.mark.parametrize("other", [2 * ground(), ground(1), np.roll(ground(), 4, axis=1)])
def test_frames_that_do_not_match_pass_no_gate(here, other):
    seen = sighting(write_pfm("a.pfm", ground()), BOX, without=write_pfm("b.pfm", other), fov=10)
    assert seen["visibility_level"] > 7 and cautions(seen) == ["clutter"]


def test_a_shadow_or_a_row_of_targets_is_no_mismatch(here):
    for whole in ((0, 25, 160, 40), (70, 25, 90, 65)):
        picture = write_pfm("a.pfm", with_box(ground(), whole, 0.1))
        assert not cautions(sighting(picture, BOX, without=write_pfm("b.pfm", ground()), fov=10))


def test_a_firefly_is_doubted_and_a_reflective_band_is_not(here):
    bare = write_pfm("bare.pfm", ground())
    for part, expected in (((75, 30, 1, 1), ["uneven"]), ((70, 30, 16, 2), [])):
        picture = write_pfm("a.pfm", with_box(ground(), part, 3000))
        assert cautions(sighting(picture, BOX, without=bare, fov=10)) == expected


def test_each_frame_has_its_own(clips):
    write_frames("shifted", clips, numbers=range(100, 110))
    write_frames("from-0", clips, numbers=range(10))
    write_frames("some", clips[2:6], numbers=range(3, 7))
    assert backgrounds("assess", "in", "--without", "bare") == behind(clips)
    assert backgrounds("map", "in", "o.mp4", "--without", "bare", "--resume", "--size", "80x") == behind(
        clips
    )
    for other in ("bare", "shifted", "from-0", "some"):
        assert backgrounds("assess", "in", "--without", other, "--frames", "3-6") == behind(clips[2:6])
    assert backgrounds("assess", "in", "--without", "bare/f.0002.exr") == behind([clips[1]] * 10)
    held = ("in/f.0002.exr", "--without", "bare/f.0002.exr", "--duration", 0.125)
    assert backgrounds("assess", *held, "--light", "0:2") == behind([2 * clips[1]] * 3)


def test_workers_have_it_too(clips, cluster):
    assert backgrounds("assess", "in", "--without", "bare", "--scheduler", cluster.address) == behind(clips)


def test_video_goes_by_its_place_in_the_clip(here):
    signals = [np.full((90, 160), code / 876) for code in range(300, 600, 50)]
    video("bare.mkv", list(map(grey_video_frame, signals)))
    video("in.mkv", [grey_video_frame(with_box(np.dstack([each] * 3), BOX, 0.2)[..., 0]) for each in signals])
    plain = backgrounds("assess", "in.mkv")
    assert backgrounds("assess", "in.mkv", "--without", "bare.mkv", "--frames", "2-4") == approx(
        plain[2:5], rel=1e-4
    )
    video("short.mkv", list(map(grey_video_frame, signals[:4])))
    assert "has 4 frames" in refusal("assess", "in.mkv", *TARGET, "--without", "short.mkv", status=2)


def test_what_does_not_fit_is_refused_before_any_work(clips):
    write_frames("few", clips[:4])
    write_pfm("small.pfm", clips[0][:50])
    for other, cause in {"few": "has 4 frames", "small.pfm": "160x50", "-": "standard input"}.items():
        said = refusal("map", "in", "o.mp4", *TARGET, "--without", other, status=2)
        assert cause in said and other in said
    assert "none" in refusal("assess", "in", *TARGET, "--without", "none")
    assert "needs a target" in refusal("assess", "in", "--without", "bare", status=2)
    assert "input" in refusal("map", "in", "bare/f.%04d.exr", *TARGET, "--without", "bare", "-y")
    assert not os.path.exists("o.mp4")
