"""The views of Radiance pictures, against Radiance's own tools."""

import subprocess
from pathlib import Path

import numpy as np
import pyradiance
import pytest
from pytest import approx

from hdrvid.media.read import stills
from hdrvid.settings import Settings
from helpers.making import flat, radiance
from helpers.measuring import worst

TOOLS = Path(pyradiance.__file__).parent / "bin"
HEADER = "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n"


def check_against_vwrays(path):
    rays = np.frombuffer(subprocess.check_output([TOOLS / "vwrays", "-ff", path]), np.float32)
    picture = stills.read(Path(path), Settings())
    right, ahead, up = rays.reshape(*picture.size[::-1], 6).transpose(2, 0, 1)[3:]
    inside = picture.view.inside(*picture.size)
    assert picture.view.directions(*picture.size)[:, inside] == approx(
        np.array([right, -up, ahead])[:, inside], abs=1e-4
    )


@pytest.mark.parametrize("angles", ["-vh 180 -vv 120", "-vh 360 -vv 60"])
def test_a_cylinder_is_even_in_the_tangent_of_elevation(here, angles):
    check_against_vwrays(radiance("a.hdr", flat(1, 60, 66), f"{HEADER}VIEW= -vtc {angles}\n"))


def test_the_illuminance_of_a_cylinder(here):
    # L · ∫cos(azimuth) · ∫cos²(elevation), over ±90° and ±60°.
    path = radiance("a.hdr", flat(1, 120, 132), f"{HEADER}VIEW= -vtc -vh 180 -vv 120\n")
    assert worst(path)["illuminance"] == approx(179 * 2 * (np.pi / 3 + np.sqrt(3) / 4), rel=0.01)


@pytest.mark.parametrize(
    "lines",
    [
        "rpict -vta -vh 180 -vv 180 -x 20 -y 20 a.oct",
        "/usr/local/bin/rpiece -vth -vh 120 -vv 120 a.oct",
        "VIEW= -vtv -vh 30 -vv 30\npinterp -vts -vh 170 -vv 170 -ff",
        "rvu -vta -vh 100 -vv 100\nVIEW= -vh 160 -vv 160\n\trpict -vtv -vh 10 -vv 10\npfilt -vh 5",
    ],
)
def test_a_command_line_holds_a_view(here, lines):
    check_against_vwrays(radiance("a.hdr", flat(1, 20, 20), f"{HEADER}{lines}\n"))


def test_a_command_line_without_one_gives_none(here):
    path = radiance("a.hdr", flat(1, 20, 20), f"{HEADER}rpict -vf views/door.vf -av 1 1 1 a.oct\n")
    assert stills.read(Path(path), Settings()).view is None
