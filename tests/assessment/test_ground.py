"""The level of a target against the ground that it hides, on cards whose answer is known."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pytest import approx

from helpers.making import flat, with_box, write_pfm
from helpers.measuring import cautions, exact_level, sighting

BOX = (150, 60, 20, 60)
Y, X = np.mgrid[:180, :320]


@pytest.fixture(params=["box", "matte"])
def see(request, here):
    """The figures of a box in a picture of luminance, given as a box or as a matte."""

    def see(ground, box=BOX, **settings):
        write_pfm("m.pfm", with_box(flat(0, *ground.shape[::-1]), box, 1))
        place = box if request.param == "box" else "mask:m.pfm"
        return sighting(write_pfm("a.pfm", np.dstack([ground] * 3)), place, **{"fov": 10, **settings})

    return see


def with_figure(ground, levels):
    picture = ground.astype(np.float32)
    picture[60:120, 150:170] = np.broadcast_to(levels, (60, 20))
    return picture


def by_the_formula(picture, ground, seen):
    return exact_level(picture, ground, with_figure(0 * ground, 1) > 0, seen)


@pytest.mark.parametrize("sigma", [30, 60])
def test_nothing_in_a_pool_of_light_is_not_seen(see, sigma):
    pool = 0.2 + 2 * np.exp(-((X - 160) ** 2 + (Y - 90) ** 2) / (2 * sigma**2))
    assert see(pool)["visibility_level"] < 1


@pytest.mark.parametrize("degrees", [0, 6, 17, 30, 45, 60, 73, 81, 90, 120])
def test_a_marking_is_followed_behind_the_outline(see, degrees):
    across = (X - 160) * np.sin(np.radians(degrees)) + (Y - 90) * np.cos(np.radians(degrees))
    ground = 1 + 3 * np.clip(4 - np.abs(across), 0, 1)
    empty = see(ground)
    assert empty["visibility_level"] < 10 and (
        empty["visibility_level"] < 1 or cautions(empty) == ["clutter"]
    )
    picture = with_figure(ground, 0.4)
    seen = see(picture)
    assert seen["visibility_level"] == approx(by_the_formula(picture, ground, seen), rel=0.2)


@pytest.mark.parametrize("device", ["auto", "numpy"])
@pytest.mark.parametrize(
    ("ground", "levels"),
    [
        (np.where(Y < 90, 0.03, 0.97), 0.5),
        (np.ones(Y.shape), np.where(np.arange(60)[:, None] < 30, 0.7, 1.3)),
        (np.where(np.abs(X + Y - 250) < 9, 4.0, 1.0), 0.5),
        (np.exp((X - 160) / 40 + (Y - 90) / 70), 1.0),
    ],
    ids=["horizon", "coat and trousers", "marking", "slope"],
)
def test_parts_that_differ_either_way_do_not_cancel(see, ground, levels, device):
    picture = with_figure(ground, levels)
    seen = see(picture, device=device)
    assert seen["visibility_level"] == approx(by_the_formula(picture, ground, seen), rel=0.2)
    assert seen["background"] == approx(ground[60:120, 150:170].mean(), rel=0.05)
    assert seen["visibility_level"] > 10 and not cautions(seen)


def test_noise_and_fine_patterns_cancel(see):
    noise = np.random.default_rng(1).lognormal(-0.005, 0.1, Y.shape)
    assert see(noise)["visibility_level"] < 3
    assert see(with_figure(np.ones(Y.shape), 1 + 0.5 * (-1) ** (X + Y)[:60, :20]))["visibility_level"] < 1


def test_the_level_does_not_depend_on_the_resolution(see):
    picture = with_figure(np.where(Y < 80, 0.1, 1 + X / 300), np.linspace(0.3, 0.9, 60)[:, None])
    small, large = see(picture), see(np.kron(picture, np.ones((3, 3))), tuple(3 * side for side in BOX))
    assert large["visibility_level"] == approx(small["visibility_level"], rel=0.05)


@pytest.mark.parametrize("box", [(0, 0, 20, 60), (300, 120, 20, 60), (0, 60, 320, 40), (20, 10, 280, 160)])
def test_a_target_at_the_edge_has_the_ground_that_is_left(see, box):
    seen = see(with_box(flat(2, 320, 180), box, 3)[..., 0], box, fov=3)
    assert (seen["background"], seen["clutter"]) == approx((2, 0)) and not cautions(seen)
    assert seen["visibility_level"] == approx(1 / seen["threshold"], rel=1e-4)


@pytest.mark.parametrize("whole", [(146, 56, 28, 68), (147, 48, 26, 84), (150, 20, 20, 140)])
def test_a_box_may_lie_within_its_object(here, whole):
    seen = sighting(write_pfm("a.pfm", with_box(flat(1, 320, 180), whole, 2)), BOX, fov=10)
    assert seen["background"] == approx(1, rel=0.15) and not cautions(seen)


def test_a_box_on_a_coat_looks_past_the_arms_and_the_head(here):
    coat, picture = (150, 60, 20, 40), flat(1, 320, 180)
    for part in (coat, (141, 66, 38, 30), (153, 46, 14, 14), (150, 100, 20, 45)):
        picture = with_box(picture, part, 3)
    seen = sighting(write_pfm("a.pfm", picture), coat, fov=10)
    assert seen["background"] == approx(1, rel=0.1) and not cautions(seen)


def test_clutter_is_the_median_level_of_the_outline_beside_it(see):
    picture, places = np.ones(Y.shape), (110, 130, 170, 190)
    picture += 0.3 * np.kron(np.random.default_rng(2).uniform(-1, 1, (18, 32)), np.ones((10, 10)))
    beside = [see(picture, (x, 60, 20, 60), glare=False)["visibility_level"] for x in places]
    seen = see(picture, glare=False)
    assert seen["clutter"] == approx(np.median(beside), rel=0.25) and cautions(seen) == ["clutter"]
    assert not cautions(see(with_figure(picture, 4)))


def test_a_soft_matte_is_its_pixels_that_are_half_covered(here):
    cover = np.zeros(Y.shape)
    cover[58:122, 148:172], cover[59:121, 149:171], cover[60:120, 150:170] = 0.1, 0.4, 1
    write_pfm("a.pfm", np.dstack([1 + cover] * 3))
    Image.fromarray((255 * cover).astype(np.uint8)).save(Path("m.png"))
    seen, hard = sighting("a.pfm", "mask:m.png", fov=10), sighting("a.pfm", BOX, fov=10)
    assert (seen["luminance"], seen["background"]) == approx((2, 1), rel=1e-5)
    assert (seen["size_arcmin"], seen["visibility_level"]) == approx(
        (hard["size_arcmin"], hard["visibility_level"]), rel=0.05
    )


def test_each_number_in_a_pass_of_object_numbers_is_part_of_the_target(here):
    write_pfm("a.pfm", with_box(flat(1, 320, 180), BOX, 2))
    write_pfm("m.pfm", with_box(with_box(flat(0, 320, 180), BOX, 1), (150, 60, 20, 30), 7))
    assert sighting("a.pfm", "mask:m.pfm") == approx(sighting("a.pfm", BOX), rel=1e-5, abs=1e-7)
