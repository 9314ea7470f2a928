"""The last stage of the `krawczyk` operator."""

from itertools import pairwise

import numpy as np

from hdrvid.devices.backend import stage
from hdrvid.stages.curves import look_up
from hdrvid.stages.pyramid import get_scales
from hdrvid.vision.colour import BLUE_SHIFT, into_gamut, rod_sensitivity, weigh
from hdrvid.vision.shapes import ramp


@stage("operators/krawczyk.cl")
def show_krawczyk(
    light: np.ndarray,
    stack: np.ndarray,
    table: np.ndarray,
    scales: int,
    to_relative: float,
    damping: np.ndarray,
    tolerance: float,
    acuity_scale: np.ndarray,
    glare_scale: float,
    glare: float,
    color_loss: bool,
) -> np.ndarray:
    rgb = into_gamut(light)
    level = np.maximum(weigh(rgb), 1e-20)
    blurs = [to_relative * blur for blur in (level, *get_scales(stack, table, len(level)))]
    steps = [coarser - finer for finer, coarser in pairwise(blurs)]

    def at_scale(scale: np.ndarray | float) -> np.ndarray:
        return blurs[0] + sum(ramp(i, i + 1, scale).astype(np.float32) * step for i, step in enumerate(steps))

    # Scale selection (Reinhard 2002): the largest that, like all below it, differs little from the next.
    calm = [
        ramp(1.1, 0.9, np.abs(step) / (damping[i] + blurs[i]) / tolerance) for i, step in enumerate(steps)
    ]
    growing = np.cumprod(calm, axis=0)
    adapted = blurs[0] + sum(share * step for share, step in zip(growing[1:], steps, strict=False))

    scattered = at_scale(glare_scale)
    added = glare * scattered * (1 - 0.9 / (0.9 + scattered))  # eq. 14
    shown = (at_scale(look_up(acuity_scale, level)) + added) / (1 + adapted)  # eq. 13
    hue = (rgb + 1e-20) / level
    if color_loss:
        hue += (np.reshape(BLUE_SHIFT, (3, 1, 1)) - hue) * rod_sensitivity(level)  # eq. 15
    return hue * shown
