"""Where the observer comes from: the first picture, the end of a fade from black, or `--adapted-to`."""

import numpy as np
import pytest
from pytest import approx

from hdrvid.operators import OPERATORS
from hdrvid.pipeline.fade_in import FadeInDetector
from hdrvid.stages.linearise import DevicePicture
from helpers.making import flat, grey_video_frame, scene, video, write_frames
from helpers.running import cli, luma, read_pictures, read_stats, refusal, still, watch
from sample_media.writers import hdr10_frame

with_memory = pytest.mark.parametrize(
    "operator", [name for name, operator in OPERATORS.items() if "adaptation" in operator.honours]
)
OPENINGS = {"one black frame": [0], "a fade": [0, 0, *(np.arange(1, 12) / 12) ** 2.2]}


def faded(gains, after=10):
    return [gain * scene(300) for gain in [*gains, *[1] * after]]


@with_memory
@pytest.mark.parametrize("opening", OPENINGS)
def test_an_opening_on_black_is_an_edit(here, operator, opening):
    gains = OPENINGS[opening]
    write_frames("in", faded(gains))
    said = cli("map", "in", "o/%02d.png", "--operator", operator, "--time-scale", 50).stderr
    cli("map", "in/f.0011.exr" if len(gains) == 1 else "in/f.0020.exr", "still/o.png", "--operator", operator)
    pictures = read_pictures("o")
    assert f"black or a fade for {len(gains)} frame" in said
    assert np.abs(pictures[len(gains) :] - read_pictures("still")).max() <= 1
    lumas = [luma(picture) for picture in pictures[: len(gains) + 1]]
    assert lumas[0] == 0 and lumas == sorted(lumas) and (len(gains) == 1 or lumas[3] < 0.5 * lumas[-1])


@with_memory
def test_a_mapper_arrives_at_the_same_picture(operator):
    frames = faded(OPENINGS["a fade"])
    for settings in ({}, {"mean_luminance": 3}):
        pictures = watch(zip(frames, np.arange(23) / 24, strict=True), operator=operator, **settings)
        assert np.abs(np.array(pictures[13:]) - still(frames[-1], operator=operator, **settings)).max() <= 1


@pytest.mark.parametrize("operator", ["mollis", "linear"])
def test_mean_luminance_is_that_of_the_arrival(here, operator):
    write_frames("in", faded(OPENINGS["a fade"]))
    cli("map", "in", "o.y4m", "--mean-luminance", 7, "--stats", "s.csv", "--operator", operator)
    rows = read_stats("s.csv")
    assert float(rows[-1]["scene_luminance"]) == approx(7, rel=1e-3) and float(rows[5]["scene_luminance"]) < 1
    assert [float(row["adaptation_luminance"]) for row in rows] == approx([7] * 23, rel=1e-3)
    assert max(float(row["threshold_elevation"]) for row in rows) < 1e-3


def test_the_noisy_black_of_a_video_is_black(here):
    noise = np.random.default_rng(0).choice([-2, 0, 0, 2, 3], (54, 96)) / 876
    video("a.mkv", [grey_video_frame(noise), *(hdr10_frame(scene(300)) for _ in range(3))])
    cli("map", "a.mkv", "o/%d.png")
    cli("map", "a.mkv", "later/%d.png", "--frames", "1-3")
    assert np.array_equal(read_pictures("o")[1:], read_pictures("later"))


@pytest.mark.parametrize(
    ("frames", "options"),
    [
        ([scene(1e-6), scene(300)], ()),  # a dark scene is no black frame
        ([flat(0, 96, 54)] * 6 + [scene(300)], ("--fps", 1)),  # nor is black that lasts
        ([flat(0, 96, 54), scene(300)], ("--adapted-to", 1e-6)),
        ([scene(300)] * 2, ("--light", "0:0,0.01:1")),
        ([scene(300), flat(0, 96, 54), flat(0, 96, 54), scene(300)], ("--time-scale", 1e4)),
    ],
)
def test_real_darkness_still_dazzles(here, frames, options):
    write_frames("in", frames)
    cli("map", "in", "o/%d.png", *options)
    assert luma(read_pictures("o")[-1]) > luma(still(scene(300))) + 50


def test_black_cannot_calibrate(here):
    write_frames("in", [flat(0)] * 3)
    assert "it is black" in refusal("map", "in", "o.mp4", "--mean-luminance", 1)


def arrival(levels, rate):
    detector = FadeInDetector()
    return max((n for n, level in enumerate(levels) if detector.is_end(n / rate, level)), default=0)


@pytest.mark.parametrize("rate", [2, 24, 60])
@pytest.mark.parametrize("seconds", [1, 4.5])
@pytest.mark.parametrize("shape", [np.positive, np.square, lambda t: t * t * (3 - 2 * t)])
def test_the_end_of_any_fade_is_found(rate, seconds, shape):
    levels = shape(np.minimum(np.arange(7 * rate) / rate / seconds, 1))
    assert levels[arrival(levels, rate)] > 0.98
    doubled = np.repeat(levels, 2)
    assert doubled[arrival(doubled, 2 * rate)] > 0.98 or rate == 2


def test_a_shot_that_brightens_after_a_cut_from_black_is_no_fade():
    assert arrival([0, 0, *1.01 ** np.arange(100)], 24) == 2
    assert arrival([1, 2, 4, 8], 24) == 0
    assert arrival(np.arange(240), 24) == 120  # and a fade counts for 5 s at most


@pytest.mark.parametrize("operator", ["mollis", "ledda"])
def test_a_fade_in_pieces_is_that_of_a_plain_run(here, cluster, operator):
    video("a.mkv", [hdr10_frame(frame) for frame in faded([0, *np.arange(1, 20) / 20])])
    options = ("--operator", operator, "--mean-luminance", 5, "--cuts", "reset")
    cli("map", "a.mkv", "plain/%02d.png", *options)
    cli("map", "a.mkv", "o/%02d.png", *options, "--scheduler", cluster.address)
    assert np.array_equal(read_pictures("o"), read_pictures("plain"))


@with_memory
@pytest.mark.parametrize("level", [0.01, 1e5])
@pytest.mark.parametrize("cuts", ["keep", "reset"])
def test_adapted_to_is_a_uniform_field_just_before(operator, level, cuts):
    frames = [(scene(30), time) for time in (0, 0.2, 30)]
    expected = watch([(flat(level, 96, 54), 0), *frames], operator=operator)[1:]
    assert np.array_equal(watch(frames, operator=operator, adapted_to=level, cuts=cuts), expected)
    assert level < 1 or luma(expected[0]) < luma(still(scene(30), operator=operator)) - 1


def test_adapted_to_on_the_command_line(here):
    write_frames("in", [flat(10)] * 2)
    cli("map", "in", "o.y4m", "--adapted-to", 1000, "--fps", 1, "--stats", "s.csv", "--light", "5:2")
    assert [float(row["threshold_elevation"]) for row in read_stats("s.csv")] == approx(
        [1.71, 0.43], abs=0.02
    )
    for other in ("--adaptation=off", "--operator=linear"):
        assert "--adapted-to" in refusal("map", "in", "p.y4m", "--adapted-to", 1, other, status=2)


@pytest.mark.parametrize("output", ["o.y4m", "o/%02d.png"])
def test_each_frame_after_a_fade_is_measured_once(here, monkeypatch, output):
    measured, counts, light = [], [], DevicePicture.light
    monkeypatch.setattr(DevicePicture, "light", lambda *given: measured.append(1) or light(*given))
    write_frames("in", faded(OPENINGS["a fade"], after=40))
    for last in (32, 32, 52):  # the first run may have kernels to check
        measured.clear()
        cli("map", "in", output, "-y", "--frames", f"0-{last}")
        counts.append(len(measured))
    assert counts[2] - counts[1] == 20
