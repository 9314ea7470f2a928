"""`--moments`: frames that are hours apart."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import hdrvid
from helpers.making import flat, radiance, scene, write_frames
from helpers.running import cli, read_pictures, read_stats, refusal

FISHEYE = "#?RADIANCE\nVIEW= -vta -vh 180 -vv 180\n"


def even_sky(dgp):
    """With no source, DGP is 5.87e-5 E + 0.159 (Wienold and Christoffersen 2006, as evalglare has it)."""
    return flat((dgp - 0.159) / 5.87e-5 / np.pi / 179, 64, 64)


@pytest.fixture
def hours(here):
    Path("hours").mkdir()
    for number, dgp in zip(
        [9, 10, 11, 12, 33, 34, 35, 36], [0.2, 0.36, 0.41, 0.47, 0.2, 0.2, 0.34, 0.39], strict=True
    ):
        radiance(f"hours/{number}.hdr", even_sky(dgp), FISHEYE)


def test_the_shares_of_hours_with_the_nights_left_out(hours):
    assert "--moments" in refusal("assess", "hours")
    verdict = json.loads(cli("assess", "hours", "--moments", "--source-threshold=1e6", "--json").stdout)
    assert verdict["frames"] == 8
    assert (
        verdict["dgp_over"]
        == verdict["observers"][0]["dgp_over"]
        == {"0.35": 0.5, "0.40": 0.25, "0.45": 0.125}
    )
    assert hdrvid.assess_file("hours", frames="9-12")["dgp_over"] is None


@pytest.mark.parametrize("operator", ["mollis", "local", "ledda", "bt2390"])
def test_each_moment_looks_as_it_would_alone(here, operator):
    write_frames("in", [scene(level) for level in (3000, 0.5, 200)])
    options = "--operator", operator, "--no-dither"
    cli("map", "in", "all/%d.png", "--moments", *options, "--stats=s.csv")
    cli("map", "in/f.0002.exr", "one/%d.png", *options)
    assert np.abs(read_pictures("all")[1] - read_pictures("one")[0]).max() <= 1
    assert [float(row["threshold_elevation"]) for row in read_stats("s.csv")] == approx([0] * 3, abs=1e-6)


def test_files_that_are_named_by_date_and_hour(here):
    Path("in").mkdir()
    for name, dgp in {"3_21_9": 0.2, "3_21_10": 0.25, "6_21_9": 0.3, "12_21_9": 0.5}.items():
        radiance(f"in/desk_{name}.hdr", even_sky(dgp), FISHEYE)
    rows = hdrvid.assess_file("in", moments=True, source_threshold=1e6, per_frame=True)["stats"]
    assert [row["dgp"] for row in rows] == approx([0.2, 0.25, 0.3, 0.5], abs=0.005)


def test_a_sun_that_moves_is_no_firefly(here):
    frames = [flat(300, 96, 96) for _ in range(3)]
    for frame, x in zip(frames, (25, 48, 70), strict=True):
        frame[30, x] = 6e6
    write_frames("in", frames)
    assert "give --moments" in cli("assess", "in", "--fov=180").stderr
    assert "firefly" not in cli("assess", "in", "--fov=180", "--moments").stderr
    assert "dims the sun" in cli("assess", "in", "--fov=180", "--moments", "--max-luminance=1e4").stderr


@pytest.mark.parametrize("option", ["--adapted-to=10", "--adaptation=fast", "--between=smooth"])
def test_moments_have_no_past(hours, option):
    assert "--moments are unrelated" in refusal("assess", "hours", "--moments", option, status=2)
