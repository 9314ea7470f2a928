"""Radiance pictures that have been through its own tools, against the render that they came from."""

import shlex
import subprocess
from pathlib import Path

import numpy as np
import pyradiance
import pytest
from pytest import approx

from hdrvid.media.read import open_source, stills
from hdrvid.settings import Settings
from helpers.making import radiance, scene
from helpers.measuring import worst
from helpers.running import cli, info, light_of, read_pictures

TOOLS = Path(pyradiance.__file__).parent / "bin"
FISHEYE = "#?RADIANCE\nrpict -x 64 a.oct\nVIEW= -vta -vh 180 -vv 180\nFORMAT=32-bit_rle_rgbe\n"


def through(*commands, header=FISHEYE):
    """Each command reads in.hdr, which is the result of the one before."""
    radiance("in.hdr", scene(3, 64, 64), header)
    for tool, *arguments in map(shlex.split, commands):
        Path("in.hdr").write_bytes(subprocess.check_output([TOOLS / tool, *arguments]))
    return stills.read(Path("in.hdr"), Settings())


DIMMED = "pfilt -1 -e .05 in.hdr"


@pytest.mark.parametrize(
    ("commands", "factor"),
    [
        ([DIMMED, "pcomb in.hdr"], 1),
        ([DIMMED, "pcomb -s 1.5 in.hdr"], 1.5),
        ([DIMMED, "pcomb -o in.hdr"], 1),
        ([DIMMED, "pcomb -s 20 in.hdr"], 1),
        ([DIMMED, "pcomb in.hdr in.hdr"], 2),
        ([DIMMED, "pcomb in.hdr", "pcomb -o in.hdr"], 1),
        ([DIMMED, "pcomb in.hdr", DIMMED], 1),
        ([DIMMED, "pcompos in.hdr 0 0"], 1),
        ([DIMMED, "pcomb in.hdr", "pcompos in.hdr 0 0", "pcompos in.hdr 0 0"], 1),
        ([DIMMED, "rcomb in.hdr"], 1),
        (["pcomb -e 'lo=2*li(1)' in.hdr"], 2),
    ],
)
def test_the_exposure_and_the_view_survive_in_the_history(here, commands, factor):
    through()
    right = worst("in.hdr")
    picture = through(*commands)
    assert picture.is_calibrated and not picture.warnings and picture.view.projection == "angular fisheye"
    assert worst("in.hdr")["illuminance"] == approx(factor * right["illuminance"], rel=0.02)


def test_an_exposure_that_was_put_back_by_hand_counts_once(here):
    through(DIMMED, "pcomb in.hdr")
    Path("in.hdr").write_bytes(
        Path("in.hdr").read_bytes().replace(b"\nFORMAT", b"\nEXPOSURE=0.05\nFORMAT", 1)
    )
    assert stills.read(Path("in.hdr"), Settings()).scale == approx(179 / 0.05)


@pytest.mark.parametrize("command", ["pcomb -e 'lo=li(1)/le(1)' in.hdr", "pcomb -o in.hdr in.hdr"])
def test_an_exposure_that_cannot_be_told_is_warned_of(here, command):
    picture = through(DIMMED, command)
    assert not picture.is_calibrated and "EXPOSURE" in picture.warnings[0]
    assert not stills.read(Path("in.hdr"), Settings(scale=3)).warnings


@pytest.mark.parametrize(
    "command",
    ["pcompos -x 32 -y 32 in.hdr -16 -16", "pcompos -a 2 in.hdr in.hdr in.hdr in.hdr", "pcompos in.hdr 8 8"],
)
def test_a_view_is_not_taken_from_the_history_of_a_crop_or_a_collage(here, command):
    picture = through(command)
    assert picture.view is None and "angular fisheye" in picture.warnings[0]


@pytest.mark.parametrize(
    ("line", "is_irradiance"),
    [
        ("rpict -i -x 9", True),
        ("rpict -x 9 -i+", True),
        ("in.hdr:\n\t/opt/rad/rtrace -ffc -I -n 2", True),
        ("rpict -i- -x 9", False),
        ("rpict -i -x 9 -i", False),
        ("oconv -i a.oct b.rad\nvwrays -i\nrpict -vf a-i.vf", False),
    ],
)
def test_illuminance_is_not_taken_for_luminance(here, line, is_irradiance):
    picture = through(header=f"#?RADIANCE\n{line}\nFORMAT=32-bit_rle_rgbe\n")
    assert ("illuminance" in "".join(picture.warnings)) == is_irradiance != picture.is_calibrated


def test_an_exposure_of_zero_is_none(here):
    picture = through(header="#?RADIANCE\nFORMAT=32-bit_rle_rgbe\nEXPOSURE=0\n")
    assert (picture.scale, picture.is_calibrated) == (179, False)


def test_pictures_one_after_another_are_frames(here):
    paths = [radiance(f"{n}.hdr", scene(3**n, 32, 16)) for n in range(3)]
    Path("all.hdr").write_bytes(b"".join(Path(path).read_bytes() for path in paths))
    cli("map", "all.hdr", "o/%d.exr", "--operator", "linear", "--display-max", 1e4, "--scale", 1e-3)
    levels = np.median(read_pictures("o"), axis=(1, 2, 3))
    assert levels / levels[0] == approx([1, 3, 9], rel=0.02)
    held = light_of("all.hdr", frames="2-2", scale=1e-3)
    assert held == approx(light_of("2.hdr", scale=1e-3))
    Path("all.hdr").replace("0.hdr")
    assert "more pictures" in open_source("%d.hdr", Settings()).first.warnings[0]


def test_an_animation_of_rpict(here):
    Path("a.rad").write_text("void glow g 0 0 4 1 1 1 0\ng sphere s 0 0 4 0 4 0 1\n")
    Path("a.oct").write_bytes(subprocess.check_output([TOOLS / "oconv", "a.rad"]))
    views = "".join(f"rvu -vta -vh 180 -vv 180 -vp 0 {y} 0 -vd 0 1 0\n" for y in (0, 2)).encode()
    command = [TOOLS / "rpict", "-S", "1", "-x", "200", "-y", "200", "-ps", "1"]
    Path("a.hdr").write_bytes(subprocess.check_output([*command, "a.oct"], input=views))
    assert info("a.hdr")["frames"] == 2
    # A sphere gives π·L·(r/d)².
    assert worst("a.hdr")["illuminance"] == approx(np.pi * 179 / 4, rel=0.02)
    Path("b.hdr").write_bytes(subprocess.check_output([*command, "-i", "a.oct"], input=views))
    assert "illuminance" in cli("info", "b.hdr", "--frames", "1-1").stderr
