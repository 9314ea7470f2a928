"""Detection distance against stopping distance."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import hdrvid
from hdrvid.assessment.approach import Detector, Sighting
from hdrvid.vision.stopping import Stopping
from helpers.making import exr, flat, with_box, write_frames
from helpers.running import cli, read_stats, refusal

AASHTO = Stopping(2.5, 3.4, 0)
BOX = (44, 20, 8, 12)
DRIVE = ("assess", "in", "--target=walker=44,20,8,12", "--fps=2", "--speed=72", "--min-visibility=7")
"""Ten metres a frame."""


def test_aashtos_stopping_distances():
    assert [AASHTO.distance(kmh) for kmh in (50, 80, 100)] == approx([63.1, 128.2, 182.9], abs=0.1)
    # The Green Book's table for grades, which is rounded up: 144 m at -6 % and 118 m at +6 %.
    assert [Stopping(2.5, 3.4, grade).distance(80) for grade in (-6, 6)] == approx([144, 118], abs=1)


@given(st.floats(0.1, 500), st.floats(0, 20), st.floats(1, 20), st.floats(-9, 50))
def test_the_safe_speed_stops_in_just_that_distance(kmh, reaction, braking, grade):
    stopping = Stopping(reaction, braking, grade)
    assert stopping.safe_speed(stopping.distance(kmh)) == approx(kmh, rel=1e-6)


def detected(levels, step=0.1, glance=0.2):
    """For a needed level of 10, from 100 m at 10 m/s."""
    detector = Detector(10, glance)
    for n, level in enumerate(levels):
        detector.add(n * step, None if level is None else Sighting(n, n * step, 100 - 10 * n * step, level))
    detector.finish(len(levels) * step)
    return detector.detection and (round(detector.detection.distance, 6), detector.is_seen_at_once)


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ([1, 1, 100, 100, 100], (98.5, False)),  # half way in log
        ([1, 100, 1, 1, 100, 100, 100], (96.5, False)),  # a flash does not count
        ([20, 20, 20, 1], (100, True)),
        ([20], (100, True)),
        ([100, 1, 1, 100, 100, 100], (97.5, False)),
        ([None, None, 50, 50, 50], (98, False)),  # it steps out from behind something
        ([1, 1, 1, 100], None),  # the clip ends within the glance
        ([0, 0, 9.99], None),
    ],
)
def test_where_a_level_is_reached_and_held(levels, expected):
    assert detected(levels) == expected


@pytest.mark.parametrize("rate", [1, 5, 60])
def test_the_frame_rate_does_not_move_an_exponential_rise(rate):
    levels = [2 * math.exp(0.5 * n / rate) for n in range(6 * rate)]
    assert detected(levels, 1 / rate)[0] == approx(100 - 10 * math.log(5) / 0.5)


def frames(count=16, ground=1.0):
    """A target whose contrast grows by a third in each frame."""
    return [with_box(flat(ground, 96, 54), BOX, ground * (1 + 0.02 * (4 / 3) ** n)) for n in range(count)]


@pytest.fixture
def drive(here):
    write_frames("in", frames())


def walker(*options, status=0):
    verdict = json.loads(cli(*DRIVE, *options, "--json", status=status).stdout)
    return verdict["observers"][0]["targets"][0] | {"verdict": verdict}


def test_the_distance_is_where_the_rows_cross_the_needed_level(drive):
    target = walker("--distance=walker=200", "--target-stats=t.csv")
    rows = read_stats("t.csv")
    distances, levels = (
        np.array([row[name] for row in rows], float) for name in ("distance", "visibility_level")
    )
    assert list(rows[0])[-2:] == ["clutter", "distance"] and distances == approx(200 - 10 * np.arange(16))
    seen, stopping = np.interp(math.log(7), np.log(levels), distances), 20 * 2.5 + 20**2 / 6.8
    assert target["approach"] == {
        "detection_distance": approx(seen, rel=1e-4),
        "at_least": False,
        "stopping_distance": approx(stopping),
        "margin": approx(seen - stopping, rel=1e-3),
        "safe_speed": approx(3.6 * max(np.roots([1 / 6.8, 2.5, -seen])), rel=1e-4),
    }
    assert target["passed"] and target["lowest"]["visibility_level"] < 7


def test_each_observer_has_their_own_answer(drive):
    panels = "--panel=age=25", "--panel=age=75", "--panel=reaction=6"
    result = cli(*DRIVE, "--distance=walker=200", *panels, status=3)
    young, old, slow = (line.split("   ")[-1].strip() for line in result.stdout.splitlines()[1:4])
    assert (young, old, slow) == ("pass", "fail", "fail")
    assert "does not stop in time: walker (reaction 6) is seen at" in result.stderr
    assert "Also too late: walker (age 75)" in result.stderr


def test_a_column_and_a_depth_pass_give_the_same_answer(drive):
    expected = walker("--distance=walker=200")["approach"]
    Path("t.csv").write_text(
        "name;frame;x;y;w;h;Distance (m)\nw;1;44;20;8;12;200,0\nw;9;44;20;8;12;\nw;16;44;20;8;12;50\n"
    )
    Path("z").mkdir()
    for n in range(16):
        exr(f"z/{n + 1}.exr", {"Z": with_box(flat(1e10, 96, 54), BOX, 200 - 10 * n)[..., 0]})
    options = {"fps": 2, "speed": 72, "min_visibility": 7}
    for given_by in (
        {"targets": "t.csv"},
        {"target": {"w": BOX}, "depth": "z"},
        {"target": {"w": BOX}, "distance": {"w": 200}},
    ):
        verdict = hdrvid.assess_file("in", **given_by, **options)
        assert verdict["observers"][0]["targets"][0]["approach"] == approx(expected)
        assert not verdict["hazards"]


@pytest.mark.parametrize(
    ("options", "undecided", "said"),
    [
        ("--distance=walker=160 --min-visibility=1e4", [], "never reaches a level of 10000"),
        ("--distance=walker=200 --frames=1-3", ["end"], "The clip ends before"),
        ("--distance=walker=60 --frames=13-16", ["start"], "begin the clip farther away"),
        ("--distance=walker=200 --clip-level=0.0101", ["clipped"], "Pixels are clipped"),
    ],
    ids=["never", "short", "near", "doubtful"],
)
def test_what_is_not_shown_to_be_in_time_passes_no_gate(drive, options, undecided, said):
    target = walker(*options.split(), status=3)
    assert target["passed"] is False and target["undecided"] == target["verdict"]["undecided"] == undecided
    assert said in cli(*DRIVE, *options.split(), status=3).stderr
    if not undecided:
        assert {name for name, value in target["approach"].items() if value is not None} == {
            "stopping_distance"
        }


def test_a_pass_that_rests_on_a_fifth_of_the_level_is_named(drive):
    """The level grows by a third in 10 m, so a fifth less of it costs 7.8 m."""
    margin = walker("--distance=walker=300")["approach"]["margin"]
    for spare, is_marginal in ((7, True), (8.5, False)):
        said = cli(*DRIVE, f"--distance=walker={300 - margin + spare}").stdout
        assert ("too late if its level were 20 % lower" in said) == is_marginal


def test_designs_are_compared_for_each_age(drive):
    write_frames("better", [with_box(flat(1, 96, 54), BOX, 9)] * 16)
    write_frames("dimmer", [with_box(flat(1, 96, 54), BOX, 1.3)] * 16)
    panels = (f"--panel=input={name},age={age}" for age in (25, 75) for name in ("better", "dimmer"))
    *_, young, old = cli(*DRIVE, "--distance=walker=200", *panels, status=3).stdout.splitlines()
    assert young.startswith("Cannot tell whether the detection distance of walker is longer")
    assert old.endswith("longer with better, age 75 (at least 200.0 m) than with dimmer, age 75 (never seen)")


def test_a_target_that_is_lost_again_is_named(here):
    write_frames("in", [*frames()[12:], *frames()[:2]])
    said = cli(*DRIVE, "--distance=walker=200").stdout
    assert "at least 200.0 m" in said and "falls under the needed level again at 16" in said


def test_a_loose_box_may_have_the_backgrounds_depth(here):
    write_frames("in", frames()[14:15])
    exr("z.exr", {"Z": with_box(flat(300, 96, 54), (44, 20, 3, 12), 40)[..., 0]})
    assert walker("--depth=z.exr", status=3)["undecided"] == ["depth"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "--speed needs the distance of walker"),
        ("--distance=waker=90", "did you mean 'walker'"),
        ("--distance=90", "NAME=METRES"),
        ("--distance=walker=-4", "must be a number from 0.01"),
        ("--distance=walker=90 --distance=walker=80", "two distances"),
        ("--distance=walker=90 --grade=-40", "never stops"),
        ("--distance=walker=90 --moments", "unrelated in time"),
        ("--distance=walker=90 --panel=speed=30", "all panels share --speed"),
    ],
)
def test_options_that_disagree(drive, options, cause):
    assert cause in refusal(*DRIVE, *options.split(), status=2)


@pytest.mark.parametrize(
    ("heading", "far", "near", "cause"),
    [
        ("distance", 50, 60, "row 3: the distance of w rises from 50 m in frame 1 to 60 m in frame 16"),
        ("distance (ft)", 200, 50, "is not in metres"),
        ("distance", 200, "", "row 3: distance is empty"),
        ("distance", "far", 50, "row 2: distance must be a number"),
    ],
)
def test_a_faulty_column_matters_only_to_an_approach(drive, heading, far, near, cause):
    Path("t.csv").write_text(f"name,frame,x,y,w,h,{heading}\nw,1,44,20,8,12,{far}\nw,16,44,20,8,12,{near}\n")
    assert cause in refusal("assess", "in", "--targets=t.csv", "--speed=72")
    cli("assess", "in", "--targets=t.csv")


@pytest.mark.parametrize(
    ("depths", "cause"),
    [
        (np.linspace(50, 200, 16), "rises from 50.0 m in frame 1 to 60.0 m in frame 2"),
        (np.linspace(200, 50, 16) / 0.3048, "so it is in feet"),
        (np.linspace(200, 50, 16) * 100, "the depth of walker is 20000, so it is not in metres"),
        (np.full(16, 1e10), "no surface under walker"),
        (np.linspace(200, 50, 15), "15 depth passes, which do not match the 16 frames"),
    ],
    ids=["rises", "feet", "centimetres", "sky", "short"],
)
def test_depth_that_is_not_of_this_approach(drive, depths, cause):
    Path("z").mkdir()
    for n, depth in enumerate(depths, 1):
        exr(f"z/{n}.exr", {"Z": with_box(flat(300, 96, 54), BOX, depth)[..., 0]})
    assert cause in refusal(*DRIVE, "--depth=z", "--target-stats=out/t.csv", status=2)
    assert not Path("out").exists()


def test_a_distance_that_falls_at_another_speed_is_warned_of(drive):
    Path("t.csv").write_text("name,frame,x,y,w,h,distance\nw,1,44,20,8,12,200\nw,16,44,20,8,12,50\n")
    assert (
        "falls at 864 km/h, but --speed is 72" in cli("assess", "in", "--targets=t.csv", "--speed=72").stderr
    )
    assert "have passed it" in cli(*DRIVE, "--distance=walker=100", status=3).stderr
