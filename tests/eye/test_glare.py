"""A lamp's halo is round, is centred on the lamp, and glides with it."""

import numpy as np
import pytest
from pytest import approx

from helpers.making import flat
from helpers.running import LUMA, display

WIDTH, HEIGHT = 640, 360
FOCAL = WIDTH / 2 / np.tan(np.radians(20))
PER_DEGREE = FOCAL * np.radians(1)
eyes = pytest.mark.parametrize("settings", [{}, {"age": 75}, {"eye": "thesis"}])


def halo(x, y, room, lamp, **settings):
    """Luma in codes, without the noise of dither, around a lamp of two pixels a side."""
    frame = flat(room, WIDTH, HEIGHT)
    frame[y - 1 : y + 1, x - 1 : x + 1] = lamp
    return 255 * display(frame, **settings) ** (1 / 2.2) @ LUMA


def angles_from(x, y):
    rows, columns = np.indices((HEIGHT, WIDTH)) + 0.5
    rays = np.stack([columns - WIDTH / 2, rows - HEIGHT / 2, np.full(rows.shape, FOCAL)], axis=-1)
    lamp = np.array([x - WIDTH / 2, y - HEIGHT / 2, FOCAL])
    cosines = rays @ lamp / np.linalg.norm(rays, axis=-1) / np.linalg.norm(lamp)
    return np.degrees(np.arccos(np.minimum(cosines, 1)))


@eyes
@pytest.mark.parametrize(("room", "lamp"), [(0.1, 1e5), (0.01, 1e3), (3, 1e6)])
@pytest.mark.parametrize(("x", "y"), [(320, 180), (327, 187), (324, 178), (440, 150)])
def test_a_halo_is_round(settings, room, lamp, x, y):
    picture, angles = halo(x, y, room, lamp, **settings), angles_from(x, y)
    rings = [picture[np.abs(angles - radius) < 0.02] for radius in (0.6, 1, 1.5, 2, 3, 4, 5.5)]
    means = [ring.mean() for ring in rings]
    assert means[0] > means[-1] + 40 and np.diff(means).max() < 0.5
    assert max(map(np.ptp, rings)) <= 12


@eyes
def test_a_halo_glides_with_its_lamp(settings):
    rows, columns = np.indices((HEIGHT, WIDTH)) + 0.5
    offsets = []
    for step in range(18):
        x, y = 312 + step, 174 + step * 2 // 3
        picture = halo(x, y, 0.1, 1e4, **settings)
        glow = np.maximum(picture - picture[np.abs(angles_from(x, y) - 2.5) < 0.05].mean(), 0)
        offsets.append([np.average(columns, weights=glow) - x, np.average(rows, weights=glow) - y])
    assert (
        np.ptp(offsets, axis=0).max() / PER_DEGREE < 0.1
        and np.hypot(*np.transpose(offsets)).max() / PER_DEGREE < 0.1
    )


@pytest.mark.parametrize("device", ["auto", "numpy"])
def test_glare_crosses_the_seam_of_a_panorama(device):
    frame = flat(3, 360, 180)
    frame[80:82, 179:181] = 1e5
    settings = {"fov": 360, "acuity": False, "device": device}
    middle, seam = (255 * display(np.roll(frame, shift, 1), **settings) ** (1 / 2.2) for shift in (0, 178))
    assert seam[80, 2, 1] > seam[80, 90, 1] + 50
    assert np.abs(np.roll(seam, -178, 1) - middle).max() <= 4


def test_a_lamp_veils_as_much_wherever_it_lies_between_the_points_of_the_grid():
    far = [halo(316 + step, 180, 1, 1e5, acuity=False)[180, 436 + step] for step in range(16)]
    assert far == approx([np.mean(far)] * 16, abs=1)
