"""The last stage of the `bt2390` operator."""

import numpy as np

from hdrvid.devices.backend import stage
from hdrvid.stages.curves import look_up
from hdrvid.vision.colour import into_gamut


@stage("operators/bt2390.cl")
def show_rolled_off(light: np.ndarray, gain: np.ndarray, knee: float, power: float) -> np.ndarray:
    """Apply the gain of the brightest channel. Under `knee` it is constant, which saves the kernel work."""
    rgb = into_gamut(light)
    shown = rgb * look_up(gain, rgb.max(axis=0))
    return shown if power == 1 else np.maximum(shown, 0) ** power
