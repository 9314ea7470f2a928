"""The last stage of the `mollis` operator."""

import numpy as np

from hdrvid.devices.backend import stage
from hdrvid.eye.dazzle import exposed
from hdrvid.stages.curves import look_up
from hdrvid.stages.filters.pyramid import descend
from hdrvid.stages.filters.resample import get_field
from hdrvid.vision.colour import into_gamut, lose_colour, weigh

NO_DAZZLE, WASH, EXPOSURE = range(3)
"""What the table `dazzle` holds: nothing, white to add, or a gain for `exposed`."""


def with_dazzle(shown: np.ndarray, dazzle: np.ndarray, kind: int) -> np.ndarray:
    if kind == EXPOSURE:
        return exposed(np.minimum(shown, 1), dazzle)
    return shown + dazzle if kind == WASH else shown


@stage("operators/mollis.cl")
def show_mollis(
    light: np.ndarray,
    coarser: np.ndarray,
    levels: np.ndarray,
    blurred: bool,
    veil: np.ndarray,
    scatter: float,
    color_loss: bool,
    gain: np.ndarray,
    dazzle: np.ndarray,
    dazzle_kind: int,
) -> np.ndarray:
    height = light.shape[1]
    rgb = descend.reference(light, coarser, levels, 0, height) if blurred else light
    rgb = (1 - scatter) * rgb + scatter * get_field(veil, height)
    if color_loss:
        rgb = lose_colour(rgb, weigh(rgb))
    level = weigh(rgb)
    rgb = into_gamut(rgb) * look_up(gain, level)
    return with_dazzle(rgb, look_up(dazzle, level), dazzle_kind)
