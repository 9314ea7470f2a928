import numpy as np
import pytest

from hdrvid.stages.reduce import ordered
from hdrvid.stages.scene import Scene
from hdrvid.vision.view import View

RANDOM = np.random.default_rng(5)
VALUES = {
    "any sign and size": RANDOM.normal(size=(200, 203)) * 10 ** RANDOM.uniform(-30, 12, (200, 203)),
    "neighbouring floats": 1 + RANDOM.integers(0, 5000, (92, 160)) * 2.0**-23,
    "mostly black": RANDOM.random((9, 31)) * (RANDOM.random((9, 31)) > 0.9),
    "one": np.ones((1, 1)),
}


@pytest.mark.parametrize("name", VALUES)
def test_the_device_sorts_exactly(opencl, name):
    values = VALUES[name].astype(np.float32)
    found = opencl.download(ordered(opencl, opencl.upload(values[None])))
    assert found.ravel().tolist() == sorted(values.ravel().tolist())


@pytest.mark.parametrize("is_cpu", [True, False])
@pytest.mark.parametrize(("projection", "fov"), [("perspective", 100), ("angular fisheye", 180)])
def test_a_scene_orders_the_samples_that_it_holds_on_any_device(opencl, projection, fov, is_cpu):
    backend = opencl.sibling()
    backend.takes_serial_work &= is_cpu
    light = backend.upload(np.random.default_rng(1).random((3, 150, 150)))
    scene = Scene(backend, light, View.from_angles(projection, fov, fov))
    held = scene.sample_luminance[scene.inside(scene.sample_luminance)]
    assert scene.ordered_luminance.tolist() == sorted(held.tolist())
    assert (len(held) == scene.sample_luminance.size) == (projection == "perspective")
