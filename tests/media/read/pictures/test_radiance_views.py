"""The views of Radiance pictures, against Radiance's own tools."""

import subprocess
from pathlib import Path

import numpy as np
import pyradiance
import pytest
from pytest import approx

from hdrvid.devices.backend import NumpyBackend
from hdrvid.media.read import stills
from hdrvid.settings import Settings
from hdrvid.stages.scene import Scene
from hdrvid.vision.view import View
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


@pytest.mark.parametrize(
    "view",
    ["-vtv -vh 60 -vv 60 -vl .2", "-vtv -vh 40 -vv 40 -vs -1.5 -vl -.5", "-vtc -vh 120 -vv 90 -vs .1 -vl .3"],
)
def test_a_shift_and_a_lift(here, view):
    check_against_vwrays(radiance("a.hdr", flat(1, 20, 20), f"{HEADER}VIEW= {view}\n"))


def test_a_shifted_fisheye_is_warned_of(here):
    path = radiance("a.hdr", flat(1, 20, 20), f"{HEADER}VIEW= -vta -vh 90 -vv 90 -vs .5\n")
    assert "shift" in stills.read(Path(path), Settings()).warnings[0]


@pytest.mark.parametrize("options", [{}, {"look": "0:0:10", "look_fov": 20, "size": "60x40"}])
def test_a_lifted_view_is_seen_as_that_part_of_a_taller_one(here, options):
    """All the light is in the part that they share."""
    tall = flat(1e-3, 120, 240)
    tall[20:28, 80:88], tall[100:140, 40:80] = 300, 0.05
    angle = 2 * np.degrees(np.arctan([2 / 3, 4 / 3, 8 / 9]))
    radiance("tall.hdr", tall, f"{HEADER}VIEW= -vh {angle[0]} -vv {angle[1]}\n")
    radiance("lifted.hdr", tall[:160], f"{HEADER}VIEW= -vh {angle[0]} -vv {angle[2]} -vl .25\n")
    ours, theirs = (worst(name, **options) for name in ("lifted.hdr", "tall.hdr"))
    assert (ours["l20"], ours["illuminance"]) == approx((theirs["l20"], theirs["illuminance"]), rel=0.01)


def test_the_veil_of_a_lifted_view(here):
    """Holladay's 1/θ², from a lamp near the upper edge, where the pixels are smallest."""
    view, light = View("perspective", 0.6, 0.6, (0.0, -0.6)), np.zeros((3, 96, 96), np.float32)
    light[:, 8:10, 40:42] = 1e5
    veil = Scene(NumpyBackend(), NumpyBackend().upload(light), view).veil
    rays, lamp = (
        view.directions(*veil.shape[:-3:-1]),
        view.directions(96, 96)[:, 8:10, 40:42].mean(axis=(1, 2)),
    )
    angles = np.degrees(np.arccos(np.tensordot(lamp / np.linalg.norm(lamp), rays, 1)))
    rows = slice(len(angles) // 4, 3 * len(angles) // 4)
    mirrored = Scene(
        NumpyBackend(), NumpyBackend().upload(light[:, ::-1]), View("perspective", 0.6, 0.6, (0.0, 0.6))
    )
    assert mirrored.veil[..., ::-1, :] == approx(veil, rel=0.02)
    column = (
        veil.reshape(-1, *angles.shape)[0][rows, 30]
        * angles[rows, 30] ** 2
        / np.cos(np.radians(angles[rows, 30]))
    )
    assert column.max() / column.min() < 1.15
