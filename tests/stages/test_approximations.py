"""Each fast approximation against its paper's direct formula, on a small picture."""

import numpy as np
import pytest

from hdrvid.stages.filters import pyramid, resample
from hdrvid.stages.filters.multigrid import restrict
from hdrvid.stages.scene import Scene
from hdrvid.vision.glare import rounded_veil_weight
from hdrvid.vision.view import View
from helpers.making import scene
from helpers.measuring import errors
from helpers.running import LUMA


@pytest.mark.parametrize(
    ("view", "size", "mean", "worst"),
    [
        (View.from_angles("perspective", 40, 24), (240, 140), 0.005, 0.015),
        (View.from_angles("perspective", 90, 58), (300, 166), 0.015, 0.06),
        (View.from_angles("perspective", 120, 88.5), (480, 270), 0.015, 0.06),
        (View.from_angles("angular fisheye", 180, 180), (240, 240), 0.015, 0.06),
    ],
)
def test_veil_is_the_weighted_mean_of_all_pixels(backend, view, size, mean, worst):
    inside = view.inside(*size)
    light = scene(100, *size).transpose(2, 0, 1) * inside
    ours = Scene(backend, backend.upload(light), view).veil[1]
    chosen = np.random.default_rng(0).choice(np.flatnonzero(view.inside(*ours.shape[::-1])), 100)
    cosine = (
        view.directions(*ours.shape[::-1]).reshape(3, -1)[:, chosen].T @ view.directions(*size)[:, inside]
    )
    weights = rounded_veil_weight(np.arccos(np.clip(cosine, 0, 1))) * view.solid_angles(*size)[inside]
    found = errors(ours.ravel()[chosen], weights @ light[1][inside] / weights.sum(axis=1))
    assert found[0] < mean and found[1] < worst, found


def test_a_lamps_veil_is_the_thesis_sum_over_cells(backend):
    view, light = View.from_angles("perspective", 40, 24), np.zeros((3, 24, 42), np.float32)
    light[:, 12, 21] = 1000
    rays = view.directions(42, 24).reshape(3, -1)
    cosine = np.clip(rays.T @ rays, 0, 1)
    weights = cosine / np.maximum(np.arccos(cosine), 1e-6) ** 2 * view.solid_angles(42, 24).ravel()
    np.fill_diagonal(weights, 0)
    direct = (weights @ light[1].ravel() / weights.sum(axis=1)).reshape(24, 42)
    ours = Scene(backend, backend.upload(light.repeat(8, 1).repeat(8, 2)), view).cell_veil
    assert ours[12, 25:39] == pytest.approx(direct[12, 25:39], rel=0.04)
    assert np.all(np.diff(ours[12, 21:30]) < 0)  # and the lamp is at its peak, where the thesis has a hole


@pytest.mark.parametrize(("fine", "coarse"), [(84, 42), (47, 24), (5, 3), (2, 1), (640, 84)])
@pytest.mark.parametrize("cubic", [False, True])
def test_restriction_keeps_the_sum_and_the_centre_of_gravity(backend, fine, coarse, cubic):
    shares = backend.download(
        resample.across(backend, backend.upload(np.eye(fine)[None]), restrict(fine, coarse, cubic=cubic))
    )[0]
    points, places = ((np.arange(size) + 0.5) / size for size in (coarse, fine))
    assert shares.sum(axis=1) == pytest.approx(1, abs=1e-5)
    is_exact = cubic and coarse > 1
    assert shares @ points == pytest.approx(places if is_exact else places.clip(*points[[0, -1]]), abs=1e-5)


def gaussian_blur(plane, sigma):
    reach = int(4 * sigma) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    for axis in (0, 1):
        plane = np.apply_along_axis(
            lambda v: np.convolve(np.pad(v, reach, "edge"), kernel / kernel.sum(), "valid"), axis, plane
        )
    return plane


def test_pyramid_blurs_are_gaussians(backend):
    plane, sigmas = (scene(100, 192, 108) @ LUMA) ** 0.5, [0.4, 1.0, 1.6, 2.6, 3.6, 4.2, 6.7]
    image, middle = backend.upload(plane[None]), np.s_[24:-24, 24:-24]
    stacked, table = pyramid.stack(backend, image, sigmas)
    for sigma, from_stack in zip(
        sigmas, pyramid.get_scales(backend.download(stacked), table, 108), strict=True
    ):
        for ours in (from_stack, backend.download(pyramid.blur(backend, image, sigma))[0]):
            mean, worst = errors(ours[middle], gaussian_blur(plane, sigma)[middle])
            assert mean < 0.02 and worst < 0.12, sigma
