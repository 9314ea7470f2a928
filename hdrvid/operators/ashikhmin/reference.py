"""The last stage of the `ashikhmin` operator."""

import math

import numpy as np

from hdrvid.devices.backend import stage
from hdrvid.stages.curves import look_up
from hdrvid.stages.filters.pyramid import get_scales
from hdrvid.vision.colour import into_gamut, lose_colour, weigh


def adaptation(level: np.ndarray, blurs: list[np.ndarray], octaves: float, limit: float) -> np.ndarray:
    """La: the mean over the largest neighbourhood whose local contrast (eq. 10) stays under `limit`.

    `blurs` are G(s) for s = 1, 2, 4, …, and G is linear in s between them, as the paper suggests.
    """
    rooms = [limit * blurs[k] - np.abs(blurs[k] - blurs[k + 1]) for k in range(len(blurs) - 1)]
    passes = [np.clip(room / (0.2 * limit * blurs[k] + 1e-30), 0, 1) for k, room in enumerate(rooms)]
    growing = passes[0]
    adapted = level + (blurs[0] - level) * growing
    for k in range(math.ceil(octaves)):
        fine, coarse, coarser = blurs[k : k + 3]
        start = np.maximum(limit * fine - np.where(coarse > coarser, fine - coarse, coarse - fine), 0)
        reached = start / (start - np.minimum(rooms[k + 1], 0) + 1e-30)
        adapted = adapted + growing * np.minimum(reached, octaves - k) * (coarse - fine)
        growing = growing * passes[k + 1]
    return adapted


@stage("operators/ashikhmin.cl")
def show_ashikhmin(
    light: np.ndarray,
    stack: np.ndarray,
    table: np.ndarray,
    octaves: float,
    limit: float,
    mapped: np.ndarray,
    slope: np.ndarray,
    visible_detail: bool,
    color_loss: bool,
) -> np.ndarray:
    rgb = into_gamut(light)
    level = np.maximum(weigh(rgb), 1e-20)
    adapted = adaptation(level, get_scales(stack, table, len(level)), octaves, limit) if limit > 0 else level
    gain = look_up(mapped, adapted)
    if color_loss:
        rgb = lose_colour(rgb, adapted)
    if not visible_detail:
        return rgb * gain  # eq. 2
    return (rgb + 1e-20) / level * (gain * adapted + look_up(slope, adapted) * (level - adapted))  # eq. 4
