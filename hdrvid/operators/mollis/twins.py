"""The last stage of the `mollis` operator."""

import numpy as np

from hdrvid.devices.backend import stage
from hdrvid.stages.curves import look_up
from hdrvid.stages.pyramid import descend
from hdrvid.stages.resample import get_field
from hdrvid.vision.colour import into_gamut, lose_colour, weigh


@stage("operators/mollis.cl")
def show_mollis(
    light: np.ndarray,
    coarser: np.ndarray,
    levels: np.ndarray,
    blurred: bool,
    veil: np.ndarray,
    direct: float,
    color_loss: bool,
    gain: np.ndarray,
    wash: np.ndarray,
    dazzled: bool,
) -> np.ndarray:
    height = light.shape[1]
    rgb = descend.twin(light, coarser, levels, 0, height) if blurred else light
    rgb = direct * rgb + get_field(veil, height)
    if color_loss:
        rgb = lose_colour(rgb, weigh(rgb))
    level = weigh(rgb)
    rgb = into_gamut(rgb) * look_up(gain, level)
    return rgb + look_up(wash, level) if dazzled else rgb
