"""Each fast approximation against its paper's direct formula, on a small picture."""

import numpy as np
import pytest

from hdrvid.operators.durand.flare import WAVELENGTHS, flared
from hdrvid.operators.ledda.bilateral import bilateral
from hdrvid.stages import pyramid
from hdrvid.stages.backends import open_backend
from hdrvid.stages.veil import veil
from hdrvid.vision.glare import flare_basis, flare_weights
from hdrvid.vision.view import View
from helpers.making import scene
from helpers.running import LUMA


@pytest.fixture
def backend():
    return open_backend()


def errors(ours, direct):
    relative = np.abs(ours / direct - 1)
    return relative.mean(), relative.max()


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


def test_bilateral_grid_is_the_bilateral_filter(backend):
    plane, sigma, tolerance = scene(100, 96, 54) @ LUMA, 4, 0.15
    y, x = np.indices(plane.shape)
    direct = np.empty_like(plane)
    for place, level in np.ndenumerate(plane):
        near = ((y - place[0]) ** 2 + (x - place[1]) ** 2) / sigma**2
        weights = np.exp(-0.5 * (near + ((plane - level) / (tolerance * level)) ** 2))
        direct[place] = (weights * plane).sum() / weights.sum()
    mean, worst = errors(
        backend.download(bilateral(backend, backend.upload(plane[None]), sigma, tolerance))[0], direct
    )
    assert mean < 0.01 and worst < 0.06
    assert errors(plane, direct)[0] > 3 * mean


def test_flare_is_spencers_point_spread(backend):
    per_degree, size, weights = 16, 257, flare_weights(7)
    light = np.zeros((3, size, size), np.float32)
    light[:, size // 2, size // 2] = 1e6
    ours = backend.download(flared(backend, backend.upload(light), per_degree, 1e-3, weights)) / 1e6
    theta = np.hypot(*(np.indices((size, size)) - size // 2)) / per_degree
    for channel, wavelength in enumerate(WAVELENGTHS):
        direct = np.tensordot(weights, flare_basis(theta, wavelength), 1) * np.radians(1 / per_degree) ** 2
        for inner, outer in [(0.5, 1), (1, 2), (2, 4), (4, 8)]:
            ring = (theta >= inner) & (theta < outer)
            assert ours[channel][ring].sum() == pytest.approx(direct[ring].sum(), rel=0.15), (channel, inner)
        # The halo is a ring whose radius grows with the wavelength.
        far = ours[channel, size // 2, size // 2 + 2 * per_degree :]
        assert 2 + far.argmax() / per_degree == pytest.approx(3 * wavelength / 568, abs=0.2)
    assert 0.9 < ours[1].sum() <= 1
