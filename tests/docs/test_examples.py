"""The runnable examples of the manual."""

import subprocess
import sys
import tomllib
from importlib.metadata import EntryPoint

import numpy as np
from pytest import approx

import hdrvid
from helpers.making import flat
from helpers.running import ROOT, display, read_picture, read_video

EXAMPLES = ROOT / "docs" / "examples"


def run(script):
    done = subprocess.run([sys.executable, EXAMPLES / script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_plot_and_its_levels(here):
    lines, samples = run("plot_veil_and_thresholds.py").splitlines(), ROOT / "sample_media"
    rows = hdrvid.assess_file(
        samples / "headlights", ["age=25", "age=75"], targets=samples / "headlights.csv", per_frame=True
    )["target_stats"]
    expected = [row["visibility_level"] for row in rows if (row["frame"], row["target"]) == (48, "walker")]
    assert [float(line.split()[-1]) for line in lines[:2]] == approx(expected, rel=0.005)
    assert read_picture("out/veil-and-thresholds.png").std() > 30


def test_reinhards_operator_as_a_script(here):
    run("reinhard/hdrvid_reinhard.py")
    assert len(read_video("out/reinhard.mp4")[0]) == 48


def test_its_entry_point_gives_equations_2_and_3_of_the_paper(monkeypatch):
    project = tomllib.loads((EXAMPLES / "reinhard" / "pyproject.toml").read_text("utf-8"))["project"]
    ((name, value),) = project["entry-points"]["hdrvid.operators"].items()
    monkeypatch.syspath_prepend(EXAMPLES / "reinhard")
    reinhard = EntryPoint(name, value, "hdrvid.operators").load()
    halves = flat(1) * np.repeat([10, 1000], 16)[:, None]  # whose log-average is 100
    shown = display(halves, operator=reinhard, parameters={"key": 0.5})
    assert reinhard.name == name and shown[0, [0, -1], 1] == approx([0.05 / 1.05, 5 / 6], rel=1e-4)
