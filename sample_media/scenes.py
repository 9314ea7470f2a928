"""The three scenes of Mollis (2004), chapter 7, in cd/m². Each is a function of size and time."""

from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from sample_media import props
from sample_media.camera import Camera, noise, tint

DAY, _TUNNEL = 7000.0, 110.0
"""The luminance of white: under a bright sky, where the road has 1000 cd/m², and under the tunnel's lamps."""
_ENTRY, _EXIT, SPEED = 55.0, 235.0, 22.0
BORE = 5.4
WARM = (1.18, 0.97, 0.72)
_TREES = np.random.default_rng(3).random((60, 3))
RED_CAR, GREY_CAR = props.car("#b83028"), props.car("#8890a0")
WALKER, WORKER = props.walker("#907868"), props.walker("#6890b8")


def ground(x: np.ndarray, z: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """The reflectance of a two-lane road between fields. Texture fades with distance, or it would crawl."""
    near = 1 / (1 + (distance / 25) ** 2)
    asphalt = 0.14 * (1 + 0.5 * near * (noise(3 * x, 0.6 * z) - 0.5) - 0.1 * np.cos(x * 3.6) ** 2)
    paint = (np.abs(np.abs(x) - 3.5) < 0.08) | ((np.abs(x) < 0.07) & (z % 9 < 3.5))
    road = tint(np.where(paint, 0.7, np.where(np.abs(x) > 4, 0.26, asphalt)), (1, 1, 1.02))
    grass = tint(1 + 1.2 * np.sqrt(near) * (noise(0.8 * x, 0.25 * z) - 0.5), (0.11, 0.19, 0.045))
    return np.where(np.abs(x)[:, None] < BORE, road, grass)


def add_landscape(
    camera: Camera, sky: Callable[..., np.ndarray], white: Callable[..., np.ndarray], hills: tuple
) -> None:
    camera.add(4000.0, True, lambda x, y, z: sky(x / 4000, np.maximum(y, 0) / 4000))
    x, y, _ = camera.at(1500.0)
    ridge = 130 * noise(x[:1] / 260, 0 * x[:1], 4) - 15
    camera.add(1500.0, y < ridge, lambda x, y, z: tint(0.8 + 0.4 * noise(x / 60, y / 25), hills))
    camera.add(-camera.y / camera.dy, True, lambda x, y, z: ground(x, z, z - camera.z) * white(x, z))


def plant_trees(camera: Camera, start: float, length: float, white: np.ndarray) -> None:
    for index, (along, aside, size) in enumerate(_TREES):
        x = (8 + 16 * aside) * (1 if index % 2 else -1)
        camera.stand(props.TREE, x, 0, start + length * along, white, 0.8 + 0.8 * size)


def day_sky(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    clear = tint(np.exp(-7 * v), (3200, 2600, 1200)) + np.array([1200, 2300, 5200])
    cloud = np.clip(4 * (noise(1.5 * u / (v + 0.12) + 9, 1.2 / (v + 0.12), 4) - 0.52), 0, 1)
    return clear + (7500 - clear) * cloud[:, None]


def _tunnel_white(x: np.ndarray | float, z: np.ndarray | float) -> np.ndarray:
    depth = np.minimum(z - _ENTRY, _EXIT - z)
    daylight = np.where(depth > 0, 0.3 / (1 + (depth / 3.5) ** 2) ** 1.5, 1)
    return tint(DAY * daylight, (1, 1, 1)) + tint(_TUNNEL * (1 + 0.25 * np.cos(z * np.pi / 5)), WARM)


def lining(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The reflectance of a tunnel's wall."""
    panels = (
        np.where(y < 2.8, 0.5, 0.13) * np.where(z % 5 < 0.25, 0.55, 1) * (0.8 + 0.4 * noise(z / 3, y + x))
    )
    colour = np.where((np.abs(y - 1.1) < 0.14)[:, None], (0.06, 0.2, 0.45), tint(panels, (1, 1, 1)))
    is_door = (z % 45 < 2.5) & (y < 2.2) & (x > 0)
    return np.where(is_door[:, None], (0.04, 0.4, 0.12), colour)


def hillside(x: np.ndarray, y: np.ndarray, z: np.ndarray, along: np.ndarray | None = None) -> np.ndarray:
    """Around a portal at x = 0. `along` places the rocks, if x does not."""
    arch = tint(0.36 + 0.1 * noise(x, y) - 0.14 * (np.arctan2(y, x) * 6 % 1 < 0.06), (1, 0.97, 0.9))
    is_arch, x = np.hypot(x, y) < BORE + 0.9, x if along is None else along
    rock = tint(0.35 + 1.3 * noise(x / 1.5, y / 0.7, 4), (0.2, 0.17, 0.13))
    scrub = tint(0.2 + 1.6 * noise(x * 1.3, y * 1.6), (0.06, 0.12, 0.035))
    slope = np.where((noise(x / 5 + 3, y / 3, 4) + y / 70 > 0.56)[:, None], scrub, rock)
    return DAY * np.where(is_arch[:, None], arch, slope)


def tunnel(width: int, height: int, time: float) -> np.ndarray:
    """A drive at 80 km/h: in at 2.5 s, past a broken-down car at 7 s, and out at 10.7 s."""
    camera = Camera(width, height, 1.6, 1.3, SPEED * time)
    add_landscape(camera, day_sky, _tunnel_white, (1100, 1600, 2100))
    x, y, _ = camera.at(_ENTRY - camera.z)
    skyline = 11 + 5 * noise(x[:1] / 7, 0 * x[:1], 5) - x / 6 - (x / 13) ** 2
    camera.add(_ENTRY - camera.z, (y < skyline) & (np.hypot(x, y) > BORE), hillside)
    wall = camera.depth_of_tube(0, BORE)
    is_wall = (camera.z + wall > _ENTRY) & (camera.z + wall < _EXIT)
    camera.add(wall, is_wall, lambda x, y, z: lining(x, y, z) * _tunnel_white(x, z))
    camera.shade()

    plant_trees(camera, _EXIT + 12, 260, np.full(3, DAY))
    standing = [(props.SIGN, 4.8, 36.0), (props.SIGN, 4.4, 120), (RED_CAR, -1.9, 172), (WORKER, -0.2, 169)]
    standing += [(props.CONE, 0.1 - 0.7 * i, 160 - 9 * i) for i in range(5)]
    standing += [
        (props.TREE, -9, 40),
        (props.TREE, 11, 48),
        (WALKER, 4.6, 300),
        (GREY_CAR, 1.7, 150 + 17.5 * time),
    ]
    for figure, across, along in standing:
        camera.stand(figure, across, 0, along, _tunnel_white(across, along))
    for along in np.arange(_ENTRY + 5, _EXIT, 10):
        for across in (-2.2, 2.2):
            camera.lamp(across, 4.65, along, 0.1, tint(2500, WARM))
    return camera.light


def night_sky(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    glow = tint(np.exp(-9 * v), (0.3, 0.24, 0.2)) + np.array([0.03, 0.05, 0.12])
    return glow * (0.5 + noise(1.5 * u / (v + 0.12), 1.2 / (v + 0.12), 4))[:, None]


def headlights(width: int, height: int, time: float) -> np.ndarray:
    """Someone crosses a dim road. At 1 s, an oncoming car switches its headlights on."""
    car_z, is_on = 42 - 3 * time, time >= 1

    def white(x: np.ndarray | float, z: np.ndarray | float) -> np.ndarray:
        street_lamp = 9 / (1 + ((x - 3) ** 2 + (z - 24) ** 2) / 60) ** 1.5
        ahead = np.maximum(car_z - z, 0)
        beam = 1.2 * ahead**2 / (1 + (ahead / 7) ** 4) * np.exp(-(((x + 1.7) / (1 + 0.16 * ahead)) ** 2))
        return tint(street_lamp, WARM) + tint(is_on * beam, (0.95, 1, 1.1)) + np.array([0.5, 0.6, 0.8])

    camera = Camera(width, height, 1.6, 1.3, 0)
    add_landscape(camera, night_sky, white, (0.03, 0.04, 0.055))
    camera.shade()
    plant_trees(camera, 35, 160, white(0, 200))
    for figure, x, z in (
        (GREY_CAR, -1.7, car_z),
        (props.SIGN, 4.9, 21),
        (WALKER, 1.4 - 0.4 * time, 28),
        (props.CONE, 3, 17),
    ):
        camera.stand(figure, x, 0, z, white(x, z))
    for x in (-2.35, -1.05):
        camera.lamp(x, 0.73, car_z - 0.1, 0.08, tint(100_000 if is_on else 8, (0.95, 1, 1.1)))
    return camera.light


_PATCHES = ("#c03030", "#e08020", "#e8d030", "#40a040", "#30a8b8", "#3050b8", "#9040a0", "#d890a0")
_LETTERS = "NCKZORHSDV"


def chart(width: int, height: int, time: float = 0) -> np.ndarray:
    """Letters that shrink, letters that fade, and colours, on paper of 100 cd/m²."""
    image = Image.new("RGB", (width, height), "#707070")
    draw = ImageDraw.Draw(image)
    draw.rectangle((0.03 * width, 0.04 * height, 0.97 * width, 0.96 * height), "white")

    def write(text: str, x: float, y: float, size: float, ink: tuple[int, ...]) -> None:
        font = ImageFont.load_default(max(size * height, 1))
        draw.text((x * width, y * height), " ".join(text), ink, font, "mt", stroke_width=size * height / 40)

    y = 0.08
    for line in range(11):
        size = 0.15 / 1.32**line
        write((_LETTERS * 2)[3 * line % 10 :][: min(3 + line, 8)], 0.29, y, size, (20, 20, 20))
        y += size * 0.95 + 0.014
    for line in range(7):
        level = round(255 * (1 - 0.8 / 2**line) ** (1 / 2.2))
        write((_LETTERS * 2)[7 * line % 10 :][:5], 0.75, 0.08 + 0.097 * line, 0.095, (level,) * 3)
    for index, colour in enumerate(_PATCHES):
        left = 0.06 + 0.111 * index
        draw.rectangle((left * width, 0.79 * height, (left + 0.1) * width, 0.92 * height), colour)
    return 100 * (np.asarray(image) / np.float32(255)) ** 2.2


def render(scene: Callable[..., np.ndarray], width: int, height: int, time: float) -> np.ndarray:
    """A frame with four rays a pixel, shaped (rows, columns, 3)."""
    return scene(2 * width, 2 * height, time).reshape(height, 2, width, 2, 3).mean(axis=(1, 3))
