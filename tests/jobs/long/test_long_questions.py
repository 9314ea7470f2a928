"""Every question gives the same answer in a plain run, in pieces, after an interruption and on a cluster."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from helpers.making import flat, with_box
from helpers.running import Page, cli, read_pictures, refusal
from sample_media.writers import write_exr

BOX = (44, 20, 8, 12)
COMMON = (
    "--fov=60",
    "--depth=Z",
    "--panel=age=60",
    "--panel=input=b,overlay=hazards",
    "--road-field=8,52,88,52,70,34,26,34",
)
APPROACH = (*COMMON, "--target=walker=44,20,8,12", "--fps=2", "--speed=36")
FILES = ("--stats=s.csv", "--target-stats=t.csv", "--report=r.html", "-y")


@pytest.fixture(autouse=True)
def designs(here):
    for name, ground in (("a", 1), ("b", 3)):
        Path(name).mkdir()
        for n in range(20):
            light = with_box(flat(ground, 96, 54), BOX, ground * (1 + 0.004 * 1.3**n))
            depth = with_box(flat(200, 96, 54), BOX, 110 - 5 * n)[..., 0].copy()
            write_exr(Path(name, f"{n + 1:02d}.exr"), light, depth=depth)


def results(*options):
    verdict = json.loads(cli("assess", "a", *options, "--json").stdout)
    return verdict, Path("s.csv").read_text(), Page("r.html").sources[:3]


@pytest.mark.parametrize(
    "options",
    [(*APPROACH, *FILES), ("--moments", "--fov=360", "--panel=", "--panel=input=b", FILES[0], *FILES[2:])],
    ids=["approach, road and hazards", "hours"],
)
def test_pieces_and_workers_equal_a_plain_run(cluster, options):
    plain = results(*options)
    assert results(*options, "--resume") == plain == results(*options, "--scheduler", cluster.address)
    assert plain[0]["dgp_over"] or plain[0]["observers"][1]["targets"][0]["approach"]["margin"] > 0


def test_a_damaged_frame_of_a_design_can_be_mended_and_the_job_resumed():
    options = (*COMMON, "--no-labels")
    cli("compare", "a", "plain/%02d.png", *options)
    whole = Path("b/19.exr").read_bytes()
    Path("b/19.exr").write_bytes(whole[:400])
    assert "b/19.exr" in refusal("compare", "a", "out/%02d.png", *options, "--resume").replace(os.sep, "/")
    Path("b/19.exr").write_bytes(whole)

    status = Path("b/02.exr").stat()
    os.utime("b/02.exr", (1, 1))
    assert "(02.exr of input 2)" in refusal("compare", "a", "out/%02d.png", *options, "--resume")
    os.utime("b/02.exr", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert "the settings have changed (depth 1 was Z" in refusal(
        "compare", "a", "out/%02d.png", *options, "--resume", "--depth=a"
    )

    assert "16 of 20 frames are done" in cli("compare", "a", "out/%02d.png", *options, "--resume").stderr
    assert np.array_equal(read_pictures("out"), read_pictures("plain"))


def test_a_resumed_approach_must_have_the_same_distances():
    Path("a/19.exr").write_bytes(b"x")
    command = ("assess", "a", "--target=w=44,20,8,12", "--speed=36", "--stats=s.csv", "--resume")
    refusal(*command, "--distance=w=90")
    assert "the distance of w was 90" in refusal(*command, "--distance=w=80")
