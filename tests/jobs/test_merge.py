"""`hdrvid merge`, on brackets of a known scene through a made-up camera, and on real ones."""

from pathlib import Path

import numpy as np
import OpenEXR
import pytest
from pytest import approx
from scipy import ndimage

import hdrvid
from helpers.cameras import dng, exif, jpeg, save
from helpers.making import scene, with_box
from helpers.running import LUMA, cli, info, light_of, refusal

pytestmark = pytest.mark.libraries

TIMES = (1, 4, 16, 64, 256)
"""In thousandths of a second, at f/8 and ISO 100."""


def room(seed=0):
    """With texture, a range of 4 decades, and a lamp that no exposure holds."""
    grain = ndimage.gaussian_filter(np.random.default_rng(seed).normal(0, 4, (216, 384)), 3)
    light = scene(300, 384, 216) * np.exp(grain)[..., None] * np.geomspace(0.1, 3, 384)[:, None]
    return with_box(light.clip(0, 2e4), (200, 20, 8, 8), 1e6)


def on_sensor(light, time):
    return light * 0.18 / (12.5 * 64 / (time / 1000 * 100))


def shoot(time, light=None, name=None, stated=None):
    """A curve of more contrast than sRGB, with a shoulder, and with sRGB's middle grey."""
    linear = (on_sensor(room() if light is None else light, time) / 0.18) ** 0.8
    codes = 310 * linear / (linear + 310 / 118 - 1) + np.random.default_rng(time).normal(0, 1.5, linear.shape)
    data = jpeg(codes.round().clip(0, 255), exif=exif(100, (stated or time, 1000), 8, t40961=1, t41989=26))
    return save(name or f"{time}.jpg", data)


def errors(path, seed=0):
    """Of the luminance, for each decade of it that the scene has."""
    ours, true = (ndimage.uniform_filter(own @ LUMA, 3) for own in (light_of(path, white=1e7), room(seed)))
    decades = np.floor(np.log10(true))
    return np.array([np.median((ours / true)[decades == n]) - 1 for n in (1, 2, 3)])


def test_a_cameras_response_is_solved_and_the_picture_is_calibrated(here):
    said = cli("merge", *map(shoot, TIMES[::-1]), "out/room.exr").stderr
    assert np.abs(errors("out/room.exr")).max() < 0.03 and "line up" not in said
    assert OpenEXR.File("out/room.exr").header()["whiteLuminance"] == 1
    facts = info("out/room.exr")
    assert facts["fov"] == approx(71.9, abs=0.1) and facts["clipped_pixels"] == approx(64, abs=10)
    verdict = hdrvid.assess_file("out/room.exr", target={"it": (180, 40, 8, 20)})
    assert verdict["calibrated"] and len(verdict["estimates"]) == 2 and "clipped" in verdict["cautions"]
    assert info("out/room.exr", "--illuminance", 5000)["luminance"]["max"] > 1e6


def test_raw_brackets_are_linear_already(here):
    Path("in").mkdir()
    for time in TIMES[::2]:
        (
            dng(f"in/{time}.dng", on_sensor(room(), time), (100, time / 1000, 8)),
            shoot(time, name=f"in/{time}.jpg"),
        )
    assert "Response" not in cli("merge", "in", "a.exr").stderr
    assert np.abs(errors("a.exr")).max() < 0.02
    assert "same kind" in refusal("merge", "in/1.dng", "in/16.jpg", "b.exr")


def test_a_meter_and_a_lens_go_into_the_file(here):
    list(map(shoot, TIMES))
    cli("merge", "*.jpg", "a.exr", "--spot", "100,100,20,20=5", "--projection", "equisolid", "--fov", 150)
    assert (light_of("a.exr") @ LUMA)[100:120, 100:120].mean() == approx(5, rel=1e-3)
    facts = info("a.exr")
    assert (facts["projection"], facts["fov"]) == ("equisolid fisheye", approx(150))
    assert facts["clipped_pixels"] == approx(64, abs=10) and not hdrvid.assess_file("a.exr")["estimates"]
    assert "clipped" in refusal("merge", "*.jpg", "b.exr", "--spot", "198,18,8,8=5")


@pytest.mark.parametrize("time", TIMES[::2])
def test_a_picture_that_has_moved_is_named(here, time):
    names = list(map(shoot, TIMES))
    shoot(time, np.roll(room(), 3, axis=1))
    (warning,) = [line for line in cli("merge", *names, "a.exr").stderr.splitlines() if "line up" in line]
    assert warning.startswith(f"Warning: {time}.jpg") and "3 px" in warning
    shoot(time, np.roll(room(), (-9, 12), axis=(0, 1)))
    said = refusal("merge", *names, "b.exr")
    assert said.startswith(f"Error: {time}.jpg") and "15 px" in said and not list(Path().glob("*b.exr*"))


def test_a_turned_camera_and_another_scene_are_noticed(here):
    shoot(16), shoot(64, ndimage.rotate(room(), 1.5, reshape=False, order=1, mode="nearest"))
    assert "line up" in cli("merge", "16.jpg", "64.jpg", "a.exr").stderr
    shoot(64, room(1)[::-1, ::-1])
    assert "line up" in refusal("merge", "16.jpg", "64.jpg", "b.exr")


def test_exposures_that_are_not_as_stated_are_named(here):
    shoot(16), shoot(20, stated=128)
    assert "Exif data are wrong" in cli("merge", "16.jpg", "20.jpg", "a.exr").stderr


def test_what_are_no_brackets_is_refused(here):
    shoot(16), shoot(16, name="same.jpg"), shoot(4), shoot(4, room()[:100], "small.jpg")
    save("bare.jpg", jpeg(np.zeros((216, 384, 3))))
    for names, cause, status in (
        ("16.jpg a.exr", "2 to 32", 2),
        ("16.jpg 4.jpg", "ends in .exr", 2),
        ("16.jpg same.jpg a.exr", "one exposure", 1),
        ("16.jpg small.jpg a.exr", "small.jpg: its size", 1),
        ("16.jpg bare.jpg a.exr", "bare.jpg: its Exif", 1),
        ("16.jpg none.jpg a.exr", "none.jpg", 1),
    ):
        assert cause in refusal("merge", *names.split(), status=status)
    cli("merge", "16.jpg", "4.jpg", "a.exr")
    assert "-y" in refusal("merge", "16.jpg", "4.jpg", "a.exr")


def test_real_brackets(here, media):
    said = cli("merge", *sorted((media / "camera/brackets").iterdir()), "a.exr").stderr
    assert info("a.exr")["luminance"]["median"] == approx(1.6, abs=0.05)
    assert said.count("Warning") == 1 and "clipped even in the shortest" in said
    # The four lighter greys of the ColorChecker in the room. The darker two are lost in the lens's flare.
    greys = (light_of("a.exr") @ LUMA)[232, [406, 412, 418, 424]]
    assert greys / greys[-1] == approx(np.divide([90.0, 59.1, 36.2, 19.8], 19.8), rel=0.12)
