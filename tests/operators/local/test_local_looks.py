"""How the pictures of `local` look, in every kind of view."""

import numpy as np
import pytest
from pytest import approx

import hdrvid
from helpers.making import flat, scene, write_pfm
from helpers.running import LUMA, cli, display, luma, read_picture, read_video, still


def codes(frame, **settings):
    """Luma, with no rounding."""
    return 255 * display(frame, operator="local", **settings) ** (1 / 2.2) @ LUMA


def test_dusk_is_dimmer_than_day_and_night_dimmer_and_bluer_still():
    fields = [display(flat(level), operator="local")[9, 16] for level in (0.001, 0.02, 1, 200)]
    assert [255 * (field @ LUMA) ** (1 / 2.2) for field in fields] == approx([36, 50, 78, 113], abs=1)
    assert fields[0][2] > 1.5 * fields[0][0] and fields[3][2] == approx(fields[3][0], rel=0.01)


@pytest.mark.parametrize(
    ("level", "age", "mean"), [(200, 25, 74), (1, 25, 69), (0.02, 25, 52), (0.02, 75, 45)]
)
def test_a_room_with_a_window_has_no_fog(media, here, level, age, mean):
    hdrvid.map_file(media / "exr/Desk.exr", "a.png", operator="local", mean_luminance=level, age=age)
    picture = read_picture("a.png")
    assert luma(picture) == approx(mean, abs=4) and np.percentile(picture @ LUMA, 10) < 25


@pytest.mark.parametrize("level", [0.03, 1, 100])
@pytest.mark.parametrize("ratio", [1.3, 3, 30, 1000])
def test_a_step_has_no_halo(level, ratio):
    row = codes(np.where(np.arange(640) < 301, level, level * ratio) * np.ones((64, 1)), glare=False, fov=20)[
        32
    ]
    assert row[301:].max() - row[-40:].mean() < 3 and row[:40].mean() - row[:301].min() < 3


def test_a_fade_moves_the_picture_smoothly():
    means = [codes(scene(10**log)).mean() for log in np.arange(-2.6, 1.6, 0.02)]
    assert np.abs(np.diff(means)).max() < 0.4


def test_a_bright_area_grows_with_no_jump():
    """The share passes every percentile that a statistic could have."""
    ground = np.random.default_rng(1).lognormal(0, 0.3, (60, 400))
    frames = (ground * np.where(np.arange(400) < columns, 3000, 3) for columns in range(8, 120, 2))
    assert np.abs(np.diff([codes(frame, glare=False)[:, 300:].mean() for frame in frames])).max() < 4


def night_with_lamp(x, y, width=640, height=360):
    across, down = (np.clip(2 - np.abs(np.arange(side) - at), 0, 1) for side, at in ((width, x), (height, y)))
    return 0.1 + 2e4 * np.outer(down, across)


def test_a_halo_is_round_and_steady_as_its_lamp_moves():
    y, x = np.indices((360, 640))
    rings = []
    for step in np.arange(0, 9, 1.3):
        picture, radius = (
            codes(night_with_lamp(310 + step, 175 + step / 2)),
            np.hypot(x - 310 - step, y - 175 - step / 2),
        )
        own = [picture[np.abs(radius - pixels) < 0.25] for pixels in (10, 16, 32, 64)]
        assert max(np.ptp(ring) for ring in own) < 12
        rings.append([ring.mean() for ring in own])
    assert np.ptp(rings, axis=0).max() < 3 and np.all(np.diff(rings) < -10)


def test_an_older_eye_and_a_cataract_have_wider_halos():
    eyes = {"glare": False}, {}, {"age": 75}, {"age": 75, "preset": "cataract"}
    rows = [codes(night_with_lamp(320, 180), **eye)[180] for eye in eyes]
    assert np.all(np.diff([row[370] - row[639] for row in rows]) > 4)


def test_the_size_of_the_picture_hardly_matters():
    large = scene(1, 640, 360)
    small = large.reshape(90, 4, 160, 4, 3).mean(axis=(1, 3))
    assert (
        np.abs(codes(large, age=70).reshape(90, 4, 160, 4).mean(axis=(1, 3)) - codes(small, age=70)).mean()
        < 2
    )


def test_a_halo_crosses_the_seam_and_is_as_wide_near_a_pole():
    def halo(row, column):
        frame, latitude = np.full((360, 720), 0.1), np.radians(90 - (row + 0.5) / 2)
        frame[row, column] = 3e4 / np.cos(latitude)
        return codes(frame, fov=360)

    level, high = halo(179, 0), halo(59, 360)
    assert level[179, 712] == approx(level[179, 8], abs=2) and level[179, 8] > level[179, 360] + 20
    # At a latitude of 60°, a degree is twice as many columns, and as many rows.
    assert (high[59, 376], high[67, 360]) == approx((level[179, 8], level[187, 0]), abs=4)


def test_a_pattern_is_judged_at_its_true_frequency():
    """Toward the side of a wide perspective view, the same pixels are finer detail, which night hides."""
    frame = 0.01 * (1 + 0.08 * np.sin(np.arange(960) * 2 * np.pi / 8)) * np.ones((96, 1))
    row = codes(frame, fov=130)[48]
    assert row[440:520].std() > 2 * row[16:96].std()


@pytest.mark.parametrize("corners", [0, 1e4])
def test_the_corners_of_a_fisheye_are_no_part_of_the_scene(corners):
    y, x = np.indices((200, 200)) - 99.5
    radius, settings = np.hypot(x, y), {"fov": 180, "contrast_sensitivity": 0.5}
    picture = codes(np.where(radius <= 100, 0.5, corners), **settings)
    assert picture[radius > 101].max() == 0
    assert picture[radius < 99] == approx(codes(flat(0.5)).mean(), abs=2)


def test_a_lamp_glares_smoothly_as_it_comes_into_a_moving_view():
    frame = np.full((360, 720), 0.1)
    frame[179:181, 359:361] = 3e4
    near, far = np.transpose(
        [codes(frame, look=f"0:{yaw}:0", size="320x180")[90, [70, 300]] for yaw in range(44, 30, -1)]
    )
    assert near[-1] > near[0] + 30 and np.diff(near).min() > 0
    assert np.abs(np.diff([near, far], 2)).max() < 4


def test_a_slow_gradient_has_no_bands_in_8_bit_video(here):
    write_pfm("a.pfm", flat(0.02, 640, 64) * np.geomspace(1, 1.5, 640)[:, None])
    cli("map", "a.pfm", "a.mkv", "--operator", "local", "--scale", 1, "--codec", "ffv1", "--duration", 0.1)
    means = read_video("a.mkv", "yuv420p")[1][0, :64].reshape(64, 80, 8).mean(axis=(0, 2))
    assert 2 < means[-1] - means[0] < 12 and np.abs(np.diff(means)).max() < 0.25


def test_a_small_red_light_keeps_its_colour_and_its_place():
    frame = flat(30, 96, 54)
    frame[20, 41] = 300, 5, 5
    picture = still(frame, operator="local", fov=10)
    assert picture[20, 41, 0] > 2 * picture[20, 41, 1] and np.ptp(picture[20, 43]) < 8


def test_the_eye_discounts_part_of_the_lights_colour():
    red, _, blue = display(flat((140, 95, 50)), operator="local")[9, 16]
    assert red / blue == approx((140 / 50) ** 0.7, rel=0.03)


def test_inspect_has_the_whole_veil_and_the_curve():
    mapper = hdrvid.Mapper(operator="local", age=75)
    mapper.push(night_with_lamp(320, 180), 0)
    found, lux = mapper.inspect(), 9 * 2e4 * (2 * np.tan(np.radians(20)) / 640) ** 2
    # CIE 146 at 75, for the cell whose middle is 9.35° from the lamp, less the scatter of the even ground.
    assert found["veil"][11, 30] == approx(lux * 0.2063, abs=0.03)
    assert np.all(np.diff(found["curve"][:, 1]) >= 0) and found["curve"][-1, 1] > 0.99
