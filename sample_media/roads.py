"""Two questions of road lighting, in cd/m². Each scene is a function of size and time."""

from functools import partial

import numpy as np

from sample_media import props
from sample_media.camera import Camera, noise, tint
from sample_media.scenes import (
    BORE,
    DAY,
    GREY_CAR,
    RED_CAR,
    SPEED,
    WALKER,
    WARM,
    WORKER,
    add_landscape,
    day_sky,
    ground,
    hillside,
    lining,
    night_sky,
    plant_trees,
)

_PORTAL, _APART, _ASPHALT = 88.0, 13.5, 0.14
"""Metres to the tunnels and between their axes, and the road's reflectance."""


def cie_88(seconds: np.ndarray) -> np.ndarray:
    """The road's luminance this long after the portal: the threshold zone, the transition, the interior."""
    transition = np.maximum(150 * (1.9 + np.maximum(seconds - 4, 0)) ** -1.4, 3)
    return np.where(seconds < 4, np.interp(seconds, [2, 4], [150, 150 * 1.9**-1.4]), transition)


def _bore_white(is_lit: bool, camera: Camera, z: np.ndarray | float) -> np.ndarray:
    """Daylight from the portal, and the lamps; or, where there are none, the driver's own dipped beam."""
    depth = np.asarray(z) - _PORTAL
    daylight = tint(DAY * np.where(depth > 0, 0.3 / (1 + (depth / 3.5) ** 2) ** 1.5, 1), (1, 1, 1))
    if is_lit:
        return daylight + tint(cie_88(depth / SPEED) / _ASPHALT * (1 + 0.1 * np.cos(z * np.pi / 5)), WARM)
    return daylight + tint(0.3 + 8 / (1 + ((z - camera.z) / 35) ** 3), (0.95, 1, 1.1))


def twin_tunnels(is_lit: bool, width: int, height: int, time: float) -> np.ndarray:
    """A drive at 80 km/h, from 4 s on through one of two bores: the right is lit to CIE 88, the left unlit.

    In each, a worker stands 35 m in, and a broken-down car at 150 m.
    """
    axes = {True: 0.0, False: -_APART}
    camera = Camera(width, height, axes[is_lit] + 1.6, 1.3, SPEED * time)

    def from_axis(x: np.ndarray) -> np.ndarray:
        return x + _APART * (x < -_APART / 2)

    def road(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        white = np.where((x < -_APART / 2)[:, None], *(_bore_white(lit, camera, z) for lit in (False, True)))
        return ground(from_axis(x), z, z - camera.z) * white

    def wall(lit: bool, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        return lining(x - axes[lit], y, z) * _bore_white(lit, camera, z)

    camera.add(-camera.y / camera.dy, True, road)
    if camera.z < _PORTAL:
        camera.add(1e6, True, lambda x, y, z: day_sky(x / 1e6, np.maximum(y, 0) / 1e6))
        x, y, _ = camera.at(_PORTAL - camera.z)
        skyline = 14 + 5 * noise(x[:1] / 7, 0 * x[:1], 5) - ((x + _APART / 2) / 16) ** 2
        is_rock = (y < skyline) & (np.hypot(from_axis(x), y) > BORE)
        camera.add(_PORTAL - camera.z, is_rock, lambda x, y, z: hillside(from_axis(x), y, z, x))
    for lit, axis in axes.items():
        depth = camera.depth_of_tube(axis, BORE)
        x, y, _ = camera.at(max(_PORTAL - camera.z, 0))
        camera.add(depth, np.hypot(x - axis, y) <= BORE, partial(wall, lit))
    camera.shade()

    for lit, axis in axes.items():
        standing = [(WORKER, -1.2, 35), (RED_CAR, -1.9, 150), (WALKER, -0.2, 147)]
        for figure, across, along in [
            *standing,
            *((props.CONE, 0.1 - 0.7 * i, 138 - 9 * i) for i in range(4)),
        ]:
            # Lamps overhead light an upright face less than the road.
            camera.stand(
                figure, axis + across, 0, _PORTAL + along, 0.5 * _bore_white(lit, camera, _PORTAL + along)
            )
    for along in np.arange(3.0, 500, 8):
        for across in (-2.2, 2.2):
            camera.lamp(across, 4.65, _PORTAL + along, 0.1, tint(60 * cie_88(along / SPEED), WARM))
    return camera.light


def passing_car(width: int, height: int, time: float) -> np.ndarray:
    """Someone waits in the middle of an unlit road, in the driver's dipped beam. A car comes the other way.

    Its headlights pass behind them at 2 s.
    """
    camera, car_z = Camera(width, height, 1.6, 1.3, 0), 108 - 25 * time

    def beam(across: np.ndarray | float, ahead: np.ndarray | float) -> np.ndarray:
        ahead = np.maximum(ahead, 0)
        return 0.12 * ahead**2 / (1 + (ahead / 11) ** 4) * np.exp(-((across / (1.2 + 0.12 * ahead)) ** 2))

    def white(x: np.ndarray | float, z: np.ndarray | float) -> np.ndarray:
        beams = 3 * beam(x - 1.6, z) + beam(x + 1.7, car_z - z)
        return tint(beams, (0.95, 1, 1.1)) + np.array([0.15, 0.18, 0.25])

    add_landscape(camera, lambda u, v: 0.4 * night_sky(u, v), white, (0.012, 0.016, 0.022))
    camera.shade()
    plant_trees(camera, 35, 160, white(50, 200))
    for figure, x, z in ((GREY_CAR, -1.7, car_z), (props.SIGN, 4.9, 24), (WALKER, -0.1, 30)):
        camera.stand(figure, x, 0, z, white(x, z))
    for x in (-2.35, -1.05):
        # A dipped headlight sends about 600 cd toward an oncoming driver.
        camera.lamp(x, 0.73, car_z - 0.1, 0.08, tint(30_000, (0.95, 1, 1.1)))
    return camera.light
