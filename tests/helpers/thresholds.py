"""People's thresholds for Gabor patches, and reading a target's visibility off a picture."""

import numpy as np

import hdrvid
from hdrvid.vision import adrian
from helpers.running import LUMA

GABORS = {
    # Mantiuk, Kim, Rempel and Heidrich (2011)
    (0.5, 1.5): {0.02: -1.345, 0.2: -1.780, 2: -2.030, 20: -1.994, 150: -1.927},
    (2, 1.5): {0.02: -1.220, 0.2: -1.841, 2: -2.288, 20: -2.475, 150: -2.412},
    (8, 1.5): {0.02: -0.259, 0.2: -0.965, 2: -1.563, 20: -2.078, 150: -2.248},
    # Wuerger and others (2020)
    (1, 0.5): {0.02: -0.775, 0.2: -1.219, 2: -1.572, 20: -1.601, 200: -1.620, 2000: -1.456},
    (4, 0.125): {0.2: -0.417, 2: -1.051, 20: -1.372, 200: -1.525, 2000: -1.375},
}
"""For cycles per degree and σ in degrees: the log Michelson contrast that young adults detect, by cd/m².

These are means of observers, as the Graphics and Displays group of the University of Cambridge has collected
them for castleCSF.
"""


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def on_display(mapper, frame, time=0, display_max=100, display_range=100):
    """The luminance of the display, in cd/m²."""
    black = display_max / display_range
    return black + (display_max - black) * mapper.push(frame, time, linear=True) @ LUMA


def level_on_display(difference, ground, size):
    """For its viewer, who is 25."""
    threshold = adrian.age_factor(25) * adrian.threshold(ground, size, 0.2, darker=difference < 0)
    return abs(difference) / float(threshold)


def shown_level(ground, size, *, level=1.0, rate=24, past=None, sign=1, **settings):
    """The level in the picture, of a square whose level in the scene is `level` by `Mapper.assess`.

    `ground` is a luminance or a picture, `size` is in minutes of arc, and `rate` in pixels per degree. `past`
    has the luminance that the observer comes from, and the seconds since.
    """
    ground = np.full((144, 144), ground, np.float32) if np.ndim(ground) == 0 else ground
    side, (rows, columns) = round(size / 60 * rate), ground.shape[:2]
    left, top, time = (columns - side) // 2, (rows - side) // 2, past[1] if past else 0
    inside, around = np.zeros((2, rows, columns), bool)
    inside[top : top + side, left : left + side] = True
    around[top - side : top + 2 * side, left - side : left + 2 * side] = True
    mapper = hdrvid.Mapper(operator="local", fov=columns / rate, adapted_to=past and past[0], **settings)
    mapper.push(ground, 0)

    def with_target(contrast):
        frame = ground.copy()
        frame[inside] *= 1 + sign * contrast
        return frame

    trial, display = mapper.copy(), {key: value for key, value in settings.items() if "display" in key}
    trial.push(with_target(0.1), time)
    found = trial.assess({"it": (left, top, side, side)}, without=ground)["it"]["visibility_level"]
    empty = on_display(mapper.copy(), ground, time, **display)
    change = on_display(mapper, with_target(0.1 * level / found), time, **display) - empty
    difference = change[inside].mean() - change[around & ~inside].mean()
    return level_on_display(difference, empty[around].mean(), side / rate * 60)
