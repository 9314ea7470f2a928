"""The veil of CIE 146 over a whole view, against its direct sum."""

import numpy as np
import pytest
from pytest import approx

from hdrvid.stages import straylight
from hdrvid.stages.scene import Scene
from hdrvid.vision.view import View


@pytest.mark.parametrize("age", [25, 75])
@pytest.mark.parametrize(
    ("view", "width", "height"),
    [
        (View.choose(None, 40, 16 / 9), 640, 360),
        (View.choose(None, 100, 16 / 9), 640, 360),
        (View.from_angles("angular fisheye", 180, 180), 400, 400),
        (View.from_angles("panorama", 360, 180), 720, 360),
    ],
)
def test_a_lamp_has_the_veil_of_the_standard(backend, view, width, height, age):
    x, y, term = (3 if view.wraps else width // 3), height // 4, 1 + (age / 62.5) ** 4
    light = np.zeros((3, height, width))
    light[:, y, x] = 1 / view.solid_angles(width, height)[y, x]
    spread = Scene(backend, backend.upload(light), view).spread(
        straylight.point_spread(term), lambda grid: grid
    )
    ours = backend.download(spread)[1]
    cosines = np.tensordot(view.directions(width, height)[:, y, x], view.directions(*ours.shape[::-1]), 1)
    theta = np.degrees(np.arccos(cosines.clip(-1, 1 - 1e-9)))
    direct = cosines * (10 / theta**3 + (5 / theta**2 + 0.05 / theta) * term + 0.00125)
    chosen = (theta > 3) & (theta < 60) & view.inside(*ours.shape[::-1])
    errors = np.abs(ours[chosen] / direct[chosen] - 1)
    assert errors.mean() < 0.02 and np.percentile(errors, 99) < 0.1 and errors.max() < 0.3


def test_an_even_field_scatters_the_integral_of_the_function(backend):
    view = View.from_angles("angular fisheye", 180, 180)
    scene = Scene(backend, backend.upload(np.ones((3, 360, 360))), view)
    veil = backend.download(scene.spread(straylight.point_spread(3.0), lambda grid: grid))[0]
    assert veil[len(veil) // 2, len(veil) // 2] == approx(straylight.scattered_share(3.0), rel=0.03)
