"""The command and the Python API: the names that users' scripts rely on."""

import json
import os
import re
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import hdrvid
from hdrvid.operators import OPERATORS
from hdrvid.settings import OPTIONS
from helpers.making import flat, scene, write_frames
from helpers.running import ROOT, cli, posix_only, read_pictures, refusal, start, watch
from sample_media.writers import write_exr

RELEASED_FLAGS = """
    operator set preset age threshold straylight cone-tau rod-cone-break rod-slope lens-yellowing
    acuity-logmar contrast-sensitivity no-glare no-acuity no-color-loss overlay adaptation cuts time-scale
    scale mean-luminance light fov display-max display-range gamma fps duration frames layer transfer
    primaries missing size codec crf encoder-preset bit-depth no-dither no-audio stats report overwrite
    device workers scheduler resume quiet verbose eye adapted-to target targets target-stats glance road
    min-visibility
"""


def test_released_names_stay():
    flags = set(re.findall(r"--([a-z-]+)", cli("compare", "--help").stdout))
    assert flags >= {*RELEASED_FLAGS.split(), "panel", "columns", "no-labels"}
    assert all(
        callable(getattr(hdrvid, name))
        for name in ("HdrvidError", "Mapper", "NumpyOperator", "assess_file", "compare_file", "map_file")
    )


def test_the_manual_has_every_setting():
    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    assert [option.flag for option in OPTIONS.values() if f"`{option.flag}" not in manual] == []


def test_list_operators():
    listed = json.loads(cli("list", "operators", "--json").stdout)
    assert [entry["name"] for entry in listed] == list(OPERATORS)
    assert all(
        {"name", "default", "unit", "range", "help"} <= p.keys()
        for entry in listed
        for p in entry["parameters"]
    )
    assert "--set metering=" in cli("list", "operators").stdout


def test_a_run_says_what_it_assumed_and_did(here):
    write_frames("in", [flat(1)] * 2)
    result = cli("map", "in", "o.mp4")
    assert [line.split()[0] for line in result.stderr.splitlines() if not line.startswith("Compiling")] == [
        "Input:",
        "Light:",
        "View:",
        "Device:",
        "Wrote",
    ]
    assert not result.stdout and not cli("map", "in", "o.mp4", "-yq").stderr
    assert "waiting to decode" in cli("map", "in", "o.mp4", "-yv").stderr
    assert "Traceback" in cli("map", "gone", "o.mp4", "-yv", status=1).stderr
    assert "Luminance" in cli("info", "in").stdout


@posix_only
def test_a_terminal_gets_a_bar(here):
    import pty
    import termios

    write_exr(Path("a.exr"), flat(1))
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    process = start(
        "map",
        "a.exr",
        "o.mp4",
        "--duration",
        1,
        stderr=terminal,
    )
    assert process.wait(60) == 0 and b"0/24" in os.read(screen, 10000)


@pytest.mark.parametrize(
    "arguments",
    [
        "--age 19",
        "--age nan",
        "--scale 0",
        "--light 5",
        "--fps 0",
        "--frames 9-1",
        "--size x",
        "--operator reinhard",
        "--scale 1 --mean-luminance 1",
        "--workers 0",
        "--stats o.mp4",
    ],
)
def test_wrong_usage_names_the_flag(here, arguments):
    assert arguments.split()[0] in refusal("map", "in", "o.mp4", *arguments.split(), status=2)


def test_a_name_cannot_command_the_terminal(here):
    assert "\x1b" not in refusal("map", "a\x1b[2J.exr", "o.mp4")


def test_a_mapper_gives_what_map_file_writes(here):
    frames = [(scene(level) / 100).astype(np.float16) for level in (1000, 5, 5)]
    write_frames("in", [100.0 * frame.astype(float) for frame in frames])
    assert hdrvid.map_file(Path("in"), Path("o/%d.png"), age=60, fps=2, light="0.7:3") == 3
    assert np.array_equal(
        read_pictures("o"), watch(zip(frames, (7, 7.5, 8), strict=True), age=60, scale=100, light=[(0.7, 3)])
    )


def test_a_mapper_takes_grey_and_rgba_and_refuses_the_rest():
    mapper = hdrvid.Mapper()
    grey = mapper.push(np.full((4, 6), 30), 1)
    assert grey.dtype == np.uint8 and np.array_equal(grey, mapper.push(np.full((4, 6, 4), 30.0), 2))
    for frame, time, cause in [
        (np.ones((3, 4, 6)), 3, "shaped"),
        (np.ones((5, 6, 3)), 3, "first was"),
        (np.ones((4, 6)), 1, "go back"),
    ]:
        with pytest.raises(hdrvid.HdrvidError, match=cause):
            mapper.push(frame, time)
    for settings, cause in [({"aeg": 70}, "did you mean 'age'"), ({"codec": "av1"}, "about files")]:
        with pytest.raises(hdrvid.HdrvidError, match=cause):
            hdrvid.Mapper(**settings)


def test_mappers_on_several_threads_do_not_disturb_each_other():
    def course(age):
        return watch([(scene(10 ** (2 - n % 4)), n) for n in range(12)], age=age)

    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(list(pool.map(course, (25, 50, 75))), [course(age) for age in (25, 50, 75)])


def test_frames_are_let_go_and_threads_end(here):
    write_frames("in", [scene(10, 192, 108)] * 200)

    def peak(frames):
        tracemalloc.start()
        hdrvid.map_file("in", "o.y4m", frames=(1, frames), overwrite=True, operator="linear")
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(3)  # which imports all that a clip needs
    one_frame = 192 * 108 * 6
    assert peak(200) < peak(50) + 10 * one_frame  # the batches are full by then
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("hdrvid")]


def test_a_plain_run_loads_no_library_that_it_does_not_need(here):
    program = "import sys, hdrvid; hdrvid.map_file(sys.argv[1], 'o.mp4', frames='0-1'); print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", program, ROOT / "sample_media/tunnel.mp4"], text=True
    )
    assert not {"PIL", "OpenEXR", "scipy", "tqdm", "hdrvid.reporting"} & set(loaded.split())
    own = ("operators.durand", "operators.local", "assessment.sums", "jobs.long.store")
    assert not {f"hdrvid.{name}" for name in own} & set(loaded.split())


def test_the_command_collects_garbage_in_its_frames_and_leaves_in_good_order(here):
    Path("check.py").write_text(
        "import atexit, gc, sys\n"
        "from hdrvid.__main__ import run\n"
        "atexit.register(lambda: sys.stdout.write(f'collecting: {gc.isenabled()}'))\n"
        "run()"
    )
    command = [sys.executable, "check.py", "map", ROOT / "sample_media/chart.exr", "o.png", "-q"]
    assert subprocess.check_output(command, text=True) == "collecting: True" and Path("o.png").exists()
    assert subprocess.run(command, capture_output=True).returncode == 1  # as it exists by now
