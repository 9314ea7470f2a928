"""A long job may be killed at any step of finishing, and `--resume` still gives the whole output."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from helpers.making import scene, write_frames
from helpers.running import cli, finish, read_stats, read_video, refusal, start

# A kill leaves the disk as it was at that instant. So from the last piece on, this copies the output's folder
# before every change to it, and each copy is what one kill would have left.
COPY_AT_EVERY_STEP = """
    import glob, itertools, shutil, sys
    steps, state = itertools.count(), set()
    def copy(event, arguments):
        writes = event == "open" and arguments[2] & 3
        if "busy" in state or not (writes or event in ("os.rename", "os.remove", "os.rmdir", "os.mkdir")):
            return
        state.add("busy")
        if "begun" in state or glob.glob("o/.*/1.done"):
            state.add("begun")
            shutil.copytree("o", f"killed/{next(steps):03d}/o")
        state.remove("busy")
    sys.addaudithook(copy)
"""


def command(here, output):
    return ("map", here / "in", f"o/{output}", "--stats", "o/s.csv", "--device", "numpy", "--resume")


def result(folder):
    """All that is in a folder, hidden or not."""
    readers = {".mp4": lambda path: np.array(read_video(path)[1]).tobytes(), ".csv": read_stats}
    return {path.name: readers.get(path.suffix, Path.read_bytes)(path) for path in Path(folder).iterdir()}


@pytest.fixture
def kills(here, output):
    """The folders that kills leave of a job that replaces an earlier output."""
    write_frames("in", [scene(10**-n, 32, 18) for n in np.linspace(-2, 1, 10)])
    cli(*command(here, output), "--age", 85)
    assert finish(start(*command(here, output), "-yq", before=COPY_AT_EVERY_STEP)) == (0, "")
    return sorted(Path("killed").absolute().iterdir())


@pytest.mark.parametrize("output", ["%02d.png", "o.mp4"])
def test_a_kill_at_every_step_of_finishing(here, kills, monkeypatch, output):
    expected, earlier = result("o"), (kills[0] / "o/s.csv").read_bytes()
    assert len(kills) > 15 and len(expected) == (11 if "%" in output else 2)
    monkeypatch.setattr("hdrvid.pipeline.renderer.Renderer.render", lambda *_: pytest.fail("rendered again"))
    for folder in kills:
        os.chdir(folder)
        # Until something has been replaced, the earlier output is still only replaced with -y.
        is_untouched = Path("o/s.csv").read_bytes() == earlier
        assert "10 frames of 32x18" in cli(*command(here, output), *["-y"] * is_untouched).stderr, folder.name
        assert result("o") == expected, folder.name


@pytest.mark.parametrize("output", ["%02d.png"])
def test_what_a_half_finished_job_may_replace(here, kills, output):
    expected = result("o")
    halfway = next(folder for folder in kills if len(list(folder.glob("o/.*/frames/*.png"))) == 5)
    os.chdir(halfway)
    Path("mine.csv").write_text("mine")
    assert "mine.csv: it exists" in refusal(*command(here, output), "--stats", "mine.csv")
    assert "exists" in refusal(*command(here, output), "--age", 50)

    # A frame that was moved and then changed, or one that is lost, is made again rather than trusted.
    shutil.copy("o/10.png", "o/02.png")
    next(Path("o").glob(".*/frames/09.png")).unlink()
    cli(*command(here, output))
    assert result("o") == expected
    assert "exists" in refusal(*command(here, output))
