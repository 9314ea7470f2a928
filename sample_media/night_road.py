"""A lit road at night, with all that makes a verdict hard on real roads. Luminance is in cd/m².

It has pools of light, markings, a horizon, oncoming headlamps, a patterned pedestrian and a renderer's noise.
"""

import numpy as np

from sample_media import props
from sample_media.camera import Camera, tint
from sample_media.scenes import GREY_CAR, RED_CAR, WARM, add_landscape, night_sky, plant_trees, render

RATE, FRAMES = 6, 12
_SPEED, _CROSSING = 13.9, 58.0
"""The driver's 50 km/h in metres a second, and the metres to the pedestrian in the first frame."""
_LAMPS = [(4.6 if n % 2 else -4.6, 14.0 + 32 * n) for n in range(8)]
_LAMP_HEIGHT, _NOISE = 8.0, 0.05
_COOL = (0.95, 1, 1.1)
_PEDESTRIAN = props.walker("#585060", "#b0a890", "#a03830")


def _street_light(x: np.ndarray | float, z: np.ndarray | float) -> np.ndarray:
    """The luminance of white ground under the street lamps."""
    pools = [(1 + ((x - 0.6 * across) ** 2 + (z - along) ** 2) / 90) ** -1.5 for across, along in _LAMPS]
    return tint(14 * np.sum(pools, axis=0), WARM) + np.array([0.5, 0.6, 0.8])


def _camera(width: int, height: int, time: float) -> Camera:
    return Camera(width, height, 1.6, 1.3, _SPEED * time)


def _place(time: float) -> tuple[float, float, float]:
    return 2.9 - 1.3 * time, 0, _CROSSING


def _scene(has_pedestrian: bool, width: int, height: int, time: float) -> np.ndarray:
    camera, car_z = _camera(width, height, time), 112 - _SPEED * time

    def beam(across: np.ndarray | float, ahead: np.ndarray | float) -> np.ndarray:
        ahead = np.maximum(ahead, 0)
        return 0.1 * ahead**2 / (1 + (ahead / 11) ** 4) * np.exp(-((across / (1.2 + 0.12 * ahead)) ** 2))

    def white(x: np.ndarray | float, z: np.ndarray | float) -> np.ndarray:
        return _street_light(x, z) + tint(beam(x - 1.6, z - camera.z) + beam(x + 1.7, car_z - z), _COOL)

    add_landscape(camera, lambda u, v: 0.6 * night_sky(u, v), white, (0.02, 0.026, 0.036))
    camera.shade()
    plant_trees(camera, 45, 200, white(30, 200))
    for figure, x, z in ((GREY_CAR, -1.7, car_z), (RED_CAR, 4.6, 80), (props.SIGN, -4.9, 52)):
        camera.stand(figure, x, 0, z, 0.5 * white(x, z))  # lamps overhead light an upright face less
    for x, z in _LAMPS:
        camera.stand(props.POLE, x, 0, z + 0.6, 0.5 * white(x, z))
        camera.lamp(x, _LAMP_HEIGHT, z, 0.15, tint(9000, WARM))
    if has_pedestrian:
        x, y, z = _place(time)
        camera.stand(_PEDESTRIAN, x, y, z, 0.5 * white(x, z))
    for x in (-2.35, -1.05):
        camera.lamp(x, 0.73, car_z - 0.1, 0.08, tint(20_000, _COOL))
    return camera.light


def frame(number: int, width: int, *, has_pedestrian: bool) -> np.ndarray:
    """A frame, counted from 0. The renders with and without the pedestrian have different noise."""
    height = round(width * 9 / 16)
    light = render(lambda *view: _scene(has_pedestrian, *view), width, height, number / RATE)
    noise = np.random.default_rng([number, has_pedestrian]).lognormal(0, _NOISE, (height, width, 1))
    return (light * noise).astype(np.float32)


def matte(number: int, width: int) -> np.ndarray:
    """The share of each pixel that the pedestrian covers."""

    def covered(width: int, height: int, time: float) -> np.ndarray:
        camera, white = _camera(width, height, time), _PEDESTRIAN.copy()
        white[..., :3] = 1
        camera.shade()
        camera.stand(white, *_place(time), 1.0)
        return camera.light

    return render(covered, width, round(width * 9 / 16), number / RATE)[..., 0]
