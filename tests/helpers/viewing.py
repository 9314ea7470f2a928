"""Starting the viewer, and talking to it as a page does."""

import io
import json
import shlex
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image

from helpers.making import exr, scene, with_box
from helpers.running import cli, read_pictures

WINDOW, WALL, CARD = 4000, 20, 30
"""cd/m² in `write_panorama`: ahead, at 90° to the right, and 10° to the right of that."""


def write_panorama(path):
    frame = with_box(np.tile(scene(30, 180, 360), (1, 4, 1)), (320, 150, 80, 60), WINDOW)
    frame = with_box(with_box(frame, (500, 140, 100, 80), WALL), (554, 174, 12, 12), CARD)
    return exr(Path(path), {"RGB": frame}, whiteLuminance=1.0)


@contextmanager
def viewer(*arguments, env=None):
    """Gives the process and its address."""
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from hdrvid.cli import main; main(prog_name='hdrvid')"
    )
    command = [sys.executable, "-c", program, "view", *map(str, arguments), "-q"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


def picture_of(jpeg):
    return np.asarray(Image.open(io.BytesIO(jpeg))).astype(int)


def split(data):
    """The facts and the picture of a message."""
    end = 4 + int.from_bytes(data[:4])
    return json.loads(data[4:end]), picture_of(data[end:])


def last_frame_of(command, *options):
    """Run a copied command, but into pictures."""
    program, verb, source, _, *own = shlex.split(command)
    assert program == "hdrvid"
    cli(verb, source, "copied/%05d.png", *own, *options)
    return read_pictures("copied")[-1]
