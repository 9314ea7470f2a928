"""What `bt2390` and `spline` share: a clip's peak as a PQ signal, and a curve on the largest channel."""

import numpy as np

from hdrvid.devices.backend import floats, stage
from hdrvid.operators import extremes
from hdrvid.stages.curves import KNOTS, look_up
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values
from hdrvid.vision.colour import into_gamut
from hdrvid.vision.maths import relax
from hdrvid.vision.transfer import PQ_PEAK, luminance_to_pq

KNOT_SIGNALS = luminance_to_pq(np.minimum(KNOTS, PQ_PEAK))
_MARGIN = 0.05
"""Chosen: a picture that passes the smoothed peak by this PQ signal, about 60 %, makes it jump."""


def highlights(scene: Scene, given: float, least: float) -> np.ndarray:
    """Sorted cd/m². They are measured unless the peak is `given`, since mastering metadata is often junk."""
    return np.sort(np.array([given]) if given else scene.patches.max(axis=0)).clip(least, PQ_PEAK)


def peak_of(levels: np.ndarray) -> Values:
    bulk = luminance_to_pq(extremes.quantile(levels, 1 - extremes.BULK))
    return {"peak": extremes.top(levels, luminance_to_pq), "bulk": float(bulk)}


def smoothed_peak(state: Values | None, summary: Values, dt: float, tau: float) -> float:
    """`state` has the earlier frame's `peak_of`, and its result under "smooth_peak"."""
    if state is None or tau == 0:
        return summary["peak"]
    smooth = float(relax(state["smooth_peak"], state["peak"], dt, tau))
    return smooth + (summary["peak"] - smooth) * extremes.overrun(summary["bulk"] - smooth, _MARGIN)


@stage("operators/footage.cl")
def show_rolled_off(light: np.ndarray, gain: np.ndarray, knee: float, power: float) -> np.ndarray:
    """Apply the gain of the brightest channel. Under `knee` it is constant, which saves the kernel work."""
    rgb = into_gamut(light)
    values = rgb * look_up(gain, rgb.max(axis=0))
    return values if power == 1 else np.maximum(values, 0) ** power


def shown(scene: Scene, curve: np.ndarray, gamma: float) -> Shading:
    """SDR is given back the codes that it had, whatever the output's gamma."""
    gain = floats(curve / KNOTS)
    knee = float(KNOTS[max(int(np.argmax(np.abs(gain - gain[0]) > 1e-5 * gain[0])) - 1, 0)])
    return Shading(
        show_rolled_off, (scene.source, gain, knee, gamma / scene.sdr_gamma if scene.sdr_gamma else 1.0)
    )
