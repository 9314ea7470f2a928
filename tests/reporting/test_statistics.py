"""The statistics and the report."""

import base64
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from hdrvid.eye import Eye
from hdrvid.reporting.recovery import episodes
from helpers.making import flat, scene, write_frames
from helpers.running import LUMA, Page, cli, posix_only, read_pictures, read_stats, refusal
from sample_media.writers import write_exr

AGES = (25, 50, 75, 85)
OF_EPISODES = ("time", "threshold_elevation", "adaptation_luminance", "scene_luminance")


@pytest.fixture
def lights_dimmed(here):
    write_exr(Path("a.exr"), scene(1000))
    return "a.exr", "--light", "5:0.003", "--duration", 10, "--time-scale", 120, "--fps", 12


@pytest.mark.parametrize("options", ["--eye thesis", "--light 0:30,5:0.003"])
def test_recovery_time_and_lost_visibility_grow_with_age(lights_dimmed, options):
    cli(
        "compare",
        lights_dimmed[0],
        "o.mp4",
        *lights_dimmed[1:],
        *options.split(),
        "--stats",
        "s.csv",
        *(f"--panel=age={age}" for age in AGES),
    )
    times, losses = [], []
    for age in AGES:
        rows = [row for row in read_stats("s.csv") if row["panel"] == f"age {age}"]
        (episode,) = episodes({name: np.array([row[name] for row in rows], float) for name in OF_EPISODES})
        assert episode.is_over and episode.start == 10
        times.append(episode.length)
        losses.append(np.mean([float(row["lost_visibility"]) for row in rows]))
    assert np.all(np.diff(times) > 0) and np.all(np.diff(losses) > 0)


def test_the_way_out_of_a_tunnel_is_an_episode_of_its_own(lights_dimmed):
    cli(
        "map",
        lights_dimmed[0],
        "o.mp4",
        *lights_dimmed[1:],
        "--light",
        "10:0.003,130:1",
        "--eye=thesis",
        "--stats",
        "s.csv",
    )
    rows = read_stats("s.csv")
    dark, dazzle = episodes({name: np.array([row[name] for row in rows], float) for name in OF_EPISODES})
    assert (dark.is_dazzle, dark.start, dark.length, dark.is_over) == (False, 10, 120, False)
    assert (dazzle.is_dazzle, dazzle.start, dazzle.is_over) == (True, 130, True)


@pytest.mark.parametrize("output", ["o/%d.png", "o/%d.exr", "o.mp4"])
def test_statistics_of_a_known_scene(here, output):
    write_frames("in", [flat(1000), flat(10), flat(10)])
    cli("map", "in", output, "--stats", "s.csv", "--fps", 1, "--time-scale", 96, "--eye", "thesis")
    rows = [
        {key: float(value) for key, value in row.items() if value and key != "panel"}
        for row in read_stats("s.csv")
    ]
    assert [(row["frame"], row["time"], row["output_time"]) for row in rows] == [
        (1, 0, 0),
        (2, 96, 1),
        (3, 192, 2),
    ]
    assert [row["scene_luminance"] for row in rows] == approx([1000, 10, 10], rel=1e-3)
    assert [row["adaptation_luminance"] for row in rows[:2]] == approx([1000, 1000], rel=1e-3)
    thresholds = 10 ** np.array([1.745, 1.745, -0.72 + 2.465 / np.e])
    assert [row["threshold"] for row in rows] == approx(thresholds, rel=2e-3)
    assert [row["mean_output"] for row in rows] == approx(
        (10**0.03 / thresholds * [10, 0.1, 0.1]) ** (1 / 2.2), abs=0.002
    )


@pytest.mark.parametrize("operator", ["mollis", "durand"])
def test_the_eye_is_measured_once_a_frame(here, monkeypatch, operator):
    write_frames("in", [scene()] * 3)
    measure, calls = Eye.measure, []
    monkeypatch.setattr(Eye, "measure", lambda *arguments: calls.append(1) or measure(*arguments))
    cli("map", "in", "o.y4m", "--operator", operator, "--stats", "s.csv", "--overlay", "visibility")
    assert len(calls) == 3


def test_the_eye_of_the_statistics_can_be_chosen_with_any_operator(here):
    write_frames("in", [flat(1000), flat(10), flat(10)])
    command = ("map", "in", "o.y4m", "-y", "--operator", "durand", "--fps", 0.1)
    assert "--eye" in refusal(*command, "--eye", "thesis", status=2)
    for eye, elevation in {"thesis": 1.47, "retina": 0.04}.items():
        cli(*command, "--eye", eye, "--stats", "s.csv")
        assert float(read_stats("s.csv")[2]["threshold_elevation"]) == approx(elevation, abs=0.02)


def test_statistics_change_no_pixel(lights_dimmed):
    cli("map", lights_dimmed[0], "plain/%03d.png", *lights_dimmed[1:], "--duration", 1)
    cli(
        "map",
        lights_dimmed[0],
        "o/%03d.png",
        *lights_dimmed[1:],
        "--duration",
        1,
        "--stats",
        "s.csv",
        "--report",
        "r.html",
    )
    assert np.array_equal(read_pictures("o"), read_pictures("plain"))
    assert [float(row["mean_output"]) for row in read_stats("s.csv")] == approx(
        (read_pictures("o") @ LUMA).mean(axis=(1, 2)) / 255, abs=1e-4
    )


@posix_only
def test_the_report_stands_alone_and_keeps_names_as_text(lights_dimmed):
    name, labels = "<i>&amp;$x^$.exr", ["<script>alert(1)</script> {{ 7*7 }}", '=1+1;@x"', "Größe $\\bad$"]
    Path("a.exr").rename(name)
    cli(
        "compare",
        name,
        "o.mp4",
        *lights_dimmed[1:],
        "--report",
        "r.html",
        "--stats",
        "s.csv",
        *(f"--panel=label={text}" for text in labels),
    )
    page = Page("r.html")
    assert not page.tags & {"script", "i", "link"} and all(text in page.text for text in (name, *labels))
    assert len(page.sources) == 7 + 3 + 6 * 4
    assert all(
        base64.b64decode(source.partition(";base64,")[2])[:2] in (b"\x89P", b"\xff\xd8")
        for source in page.sources
    )
    assert all(
        words in page.text
        for words in (
            "In the dark from 0:10.0",
            "no clinical or safety certificate",
            "whiteLuminance",
            "time-scale = 120",
        )
    )
    assert [row["panel"] for row in read_stats("s.csv")[:3]] == [labels[0], "'=1+1;'@x\"", labels[2]]


def test_a_report_of_one_black_picture(here):
    write_exr(Path("a.exr"), flat(0))
    cli("map", "a.exr", "o.png", "--report", "r.html")
    assert "None needed" in Page("r.html").text
