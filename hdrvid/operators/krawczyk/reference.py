"""The last stage of the `krawczyk` operator."""

from itertools import pairwise

import numpy as np

from hdrvid.devices.backend import stage
from hdrvid.stages.curves import look_up
from hdrvid.stages.filters.pyramid import get_scales
from hdrvid.vision.colour import BLUE_SHIFT, into_gamut, rod_sensitivity, weigh
from hdrvid.vision.maths import ramp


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
    strides: np.ndarray,
    glare: float,
    color_loss: bool,
) -> np.ndarray:
    rgb = into_gamut(light)
    level = np.maximum(weigh(rgb), 1e-20)
    blurs = [to_relative * blur for blur in (level, *get_scales(stack, table, len(level)))]
    steps = [coarser - finer for finer, coarser in pairwise(blurs)]
    scattered = blurs[0] + sum(stride * step for stride, step in zip(strides, steps, strict=False))
    steps = steps[: scales - 1]  # without the step to the glare's skirt

    def at_scale(scale: np.ndarray | float) -> np.ndarray:
        return blurs[0] + sum(ramp(i, i + 1, scale).astype(np.float32) * step for i, step in enumerate(steps))

    # Scale selection (Reinhard 2002): the largest that, like all below it, differs little from the next.
    calm = [
        ramp(1.1, 0.9, np.abs(step) / (damping[i] + blurs[i]) / tolerance) for i, step in enumerate(steps)
    ]
    growing = np.cumprod(calm, axis=0)
    adapted = blurs[0] + sum(share * step for share, step in zip(growing[1:], steps, strict=False))

    # Departure: a pixel adapts to no more light than reaches it, or each lamp would have a dark rim.
    # Chosen: it may adapt to a few per cent more, so that faint detail is still dodged.
    reaching = blurs[0] + min(glare, 1) * np.maximum(scattered - blurs[0], 0)
    adapted = np.minimum(adapted, reaching * (1.025 + 0.075 * ramp(1, 2, blurs[0])))

    added, own = (glare * y * (1 - 0.9 / (0.9 + y)) for y in (scattered, blurs[0]))  # eq. 14
    total = at_scale(look_up(acuity_scale, level)) + added
    shown = total / (1 + adapted)  # eq. 13
    # Departure: light from elsewhere is grey, or a lamp's glow would be green where it falls on a hedge.
    hue = (rgb + 1e-20) / level
    hue += (1 - hue) * np.clip((added - own) / (total + 1e-30), 0, 1)
    if color_loss:
        hue += (np.reshape(BLUE_SHIFT, (3, 1, 1)) - hue) * rod_sensitivity(level)  # eq. 15
    return hue * shown
