"""Each fast approximation against its paper's direct formula, on a small picture."""

import numpy as np
import pytest

from hdrvid.stages import pyramid
from hdrvid.stages.veil import veil
from hdrvid.vision.view import View
from helpers.making import scene
from helpers.measuring import errors
from helpers.running import LUMA


@pytest.mark.parametrize(
    ("view", "mean", "worst"),
    [
        (View.from_angles("perspective", 40, 24), 0.005, 0.01),
        (View.from_angles("perspective", 90, 50), 0.04, 0.15),
        (View.from_angles("angular fisheye", 180, 180), 0.04, 0.15),
    ],
)
def test_veil_is_the_weighted_mean_of_all_other_cells(backend, view, mean, worst):
    columns, rows = view.cells(100, 100)
    cells = scene(100, columns, rows).transpose(2, 0, 1)
    inside = view.inside(columns, rows)
    rays, light = view.directions(columns, rows)[:, inside], cells[1][inside]
    chosen = np.arange(0, len(light), 7)
    cosine = np.clip(rays[:, chosen].T @ rays, 0, 1)
    weights = cosine / np.maximum(np.arccos(cosine), 1e-6) ** 2 * view.solid_angles(columns, rows)[inside]
    weights[range(len(chosen)), chosen] = 0
    direct = weights @ light / weights.sum(axis=1)
    # A cell that is brighter than its veil adds to it, which is a departure.
    darker = light[chosen] <= direct
    found = errors(veil(backend, cells, view)[1][inside][chosen][darker], direct[darker])
    assert found[0] < mean and found[1] < worst, found


def test_a_lamp_is_at_the_peak_of_its_own_glare(backend):
    cells = np.full((3, 21, 41), 0.01, np.float32)
    cells[:, 10, 20] = 1000
    assert np.all(np.diff(veil(backend, cells, View.from_angles("perspective", 40, 21))[1, 10, 20:30]) < 0)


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
