"""`--projection`, against the closed forms of a cap of light seen through each lens."""

import numpy as np
import pytest
from pytest import approx

import hdrvid
from helpers.making import write_pfm
from helpers.measuring import worst
from helpers.running import cli, info, read_picture, refusal

RADII = {
    "angular": lambda angle: angle / 90,
    "equisolid": lambda angle: np.sin(np.radians(angle) / 2) * np.sqrt(2),
    "hemispherical": lambda angle: np.sin(np.radians(angle)),
    "stereographic": lambda angle: np.tan(np.radians(angle) / 2),
}


def cap(lens, angle, width=400, height=400):
    """1000 cd/m² up to this angle from the axis, in a fisheye of 180°, with stray light around it."""
    y, x = np.mgrid[:height, :width] + 0.5
    radius = np.hypot(x - width / 2, y - height / 2) / (min(width, height) / 2)
    return np.select([radius < RADII[lens](angle), radius > 1.02], [1000, 50], 1e-3)[..., None].repeat(3, 2)


@pytest.mark.parametrize("lens", RADII)
@pytest.mark.parametrize("size", [(400, 400), (600, 400), (400, 532)])
def test_a_cap_gives_its_illuminance_in_any_frame(here, lens, size):
    write_pfm("a.pfm", cap(lens, 50, *size))
    lux = worst("a.pfm", scale=1, projection=lens)["illuminance"]
    assert lux == approx(1000 * np.pi * np.sin(np.radians(50)) ** 2, rel=0.005)
    assert info("a.pfm", "--projection", lens)["fov"] == approx(180, abs=0.5)


def test_a_target_keeps_its_pixels_beside_the_circle(here):
    frame = cap("equisolid", 90, 600, 400)
    frame[190:210, 400:420] = 1500
    write_pfm("a.pfm", frame)
    verdict = hdrvid.assess_file("a.pfm", scale=1, projection="equisolid", target={"it": (400, 190, 20, 20)})
    assert verdict["observers"][0]["targets"][0]["lowest"]["luminance"] == approx(1500)
    cli("map", "a.pfm", "a.png", "--projection", "equisolid")
    assert read_picture("a.png").shape[:2] == (400, 600) and not read_picture("a.png")[:, :100].any()


def test_a_gaze_finds_the_edge_of_an_equisolid_cap(here):
    write_pfm("a.pfm", cap("equisolid", 50))
    look = ("--look", "0:50:0", "--look-fov", "20", "--size", "200x20", "--operator", "linear")
    cli("map", "a.pfm", "a.exr", "--projection", "equisolid", "--scale", "0.1", *look)
    assert (read_picture("a.exr")[10, :, 1] > 0.5).sum() == approx(100, abs=2)


def test_fov_gives_the_angle_and_arrays_take_a_lens_too(here):
    write_pfm("a.pfm", cap("equisolid", 50, 64, 32))
    for options, view in {
        ("equisolid", "--fov", "140"): ("equisolid fisheye", 140),
        ("equirectangular",): ("panorama", 360),
        ("equirectangular", "--fov", "120"): ("panorama", 120),
    }.items():
        facts = info("a.pfm", "--projection", *options)
        assert (facts["projection"], facts["fov"]) == view
    assert "180° at most" in refusal("info", "a.pfm", "--projection", "hemispherical", "--fov", 190, status=2)
    assert not hdrvid.Mapper(projection="equisolid").push(cap("equisolid", 50, 32, 32), 0)[0, 0].any()
    with pytest.raises(hdrvid.HdrvidError, match="crop"):
        hdrvid.Mapper(projection="equisolid").push(cap("equisolid", 50, 64, 32), 0)
