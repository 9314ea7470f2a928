"""Running hdrvid as a user does, and reading what it wrote."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from html.parser import HTMLParser
from pathlib import Path
from textwrap import dedent

import av
import numpy as np
import OpenEXR
import pytest
from click.testing import CliRunner
from PIL import Image

import hdrvid
from hdrvid.cli import main

ROOT = Path(__file__).parents[2]
LUMA = np.array([0.2126, 0.7152, 0.0722])


def cli(*arguments, status=0):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


def refusal(*arguments, status=1):
    """The one message of a command that fails."""
    said = cli(*arguments, "-q", status=status).stderr
    assert said.startswith("Error: ") and said.count("\n") == 1 and "unexpected" not in said, said
    return said


def info(*arguments):
    return json.loads(cli("info", *arguments, "--json").stdout)


CHILDREN = []
"""The processes that the present test has started. `conftest` ends them."""

posix_only = pytest.mark.skipif(
    os.name != "posix", reason="needs POSIX signals, limits, terminals or file names"
)


def start(*arguments, env=(), before="", **options):
    """The command in a process of its own, which first runs the Python in `before`."""
    # A script's background job inherits an ignored SIGINT, and would pass that on.
    program = (
        f"import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n{dedent(before)}\n"
        "from hdrvid.cli import main\nmain(prog_name='hdrvid')"
    )
    command = [sys.executable, "-c", program, *map(str, arguments)]
    env = {**os.environ, "PYTHONIOENCODING": "utf-8", **dict(env)}
    CHILDREN.append(subprocess.Popen(command, env=env, **{"stderr": subprocess.PIPE, **options}))
    return CHILDREN[-1]


def finish(process):
    said = process.communicate(timeout=120)[1].decode().replace("\r\n", "\n")
    return process.returncode, said


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def read_picture(path):
    if str(path).endswith(".exr"):
        return OpenEXR.File(str(path)).channels()["RGB"].pixels
    return np.asarray(Image.open(path)).astype(int)


def read_pictures(folder):
    return np.array([read_picture(path) for path in sorted(Path(folder).glob("[!.]*"))])


def read_video(path, layout="rgb24"):
    """The times and the frames."""
    with av.open(str(path)) as container:
        frames = list(container.decode(video=0))
    exact = {
        "interpolation": av.video.reformatter.Interpolation.BILINEAR | 0x40000 | 0x2000
    }  # accurate rounding
    return [frame.time for frame in frames], np.array(
        [frame.to_ndarray(format=layout, **exact) for frame in frames], int
    )


def read_stats(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def light_of(path, white=1e4, **options):
    """The first frame in cd/m², up to `white`, as the linear operator shows it.

    By default that is on NumPy, as each layout of pixels would have its own kernels built.
    """
    with tempfile.TemporaryDirectory() as folder:
        own = {"operator": "linear", "display_max": 1e4, "light": [(0, 1e4 / white)], "duration": 0.001}
        hdrvid.map_file(path, f"{folder}/%d.exr", **own, **{"device": "numpy", **options})
        return read_pictures(folder)[0] * white


def luma(codes):
    return float(np.mean(codes @ LUMA))


def still(frame, **settings):
    return hdrvid.Mapper(**settings).push(frame, 0).astype(int)


def display(frame, **settings):
    return hdrvid.Mapper(**settings).push(frame, 0, linear=True)


def watch(frames_at, **settings):
    """The codes of each (frame, time)."""
    mapper = hdrvid.Mapper(**settings)
    return [mapper.push(frame, at).astype(int) for frame, at in frames_at]
