"""The stages of the `ledda` operator, in which each pixel's cones and rods adapt on their own.

For each receptor the state has three planes: σ, the σ of the light now seen, and a clock on the curve that
leads from one to the other. A seventh has E, the energy of earlier exposure.

The paper restarts its curve at every change of light. In video that is every frame, and the result would
depend on the frame rate. Here a change sets the clock back in proportion, so that gap × clock is kept:
after one step from rest that is the paper's curve, and noise moves the clock neither way.
"""

import numpy as np

from hdrvid.devices.backend import stage
from hdrvid.stages.curves import look_up
from hdrvid.vision.colour import into_gamut, weigh
from hdrvid.vision.maths import DARKEST

ALPHA = 0.69
STATE_PLANES = 7
_MOST_ENERGY = 10567.0


def steady_sigma(adaptation: np.ndarray, beta: float) -> np.ndarray:
    """The half-saturation level of an adapted receptor (eq. 5)."""
    return beta * np.maximum(adaptation, DARKEST) ** ALPHA


def with_rod_sigma(state: np.ndarray, factor: float) -> np.ndarray:
    """A state whose rods have this many times the σ."""
    return state * np.array([1, 1, 1, factor, factor, 1, 1], np.float32)[:, None, None]


@stage("operators/ledda.cl")
def receptor_levels(light: np.ndarray, rod_weights: np.ndarray) -> np.ndarray:
    rgb = into_gamut(light)
    return np.stack([weigh(rgb), np.maximum(weigh(rgb, rod_weights), 0)])


@stage("operators/ledda.cl")
def start_receptors(adaptation: np.ndarray, receptors: np.ndarray, exposure: float) -> np.ndarray:
    planes = []
    for level, (beta, *_) in zip(adaptation, receptors.reshape(2, -1), strict=True):
        planes += [steady_sigma(level, beta)] * 2 + [np.zeros_like(level)]
    return np.stack([*planes, np.minimum(adaptation[0] * exposure, _MOST_ENERGY)])


def _weight(gap: np.ndarray, clock: np.ndarray, k: np.ndarray, receptor: np.ndarray) -> np.ndarray:
    """w of eq. 14 where σ must fall and of eq. 15 where it must rise, but for a constant factor."""
    _, per_dark_unit, dark_end, light_end = receptor
    dark = np.exp(k / (1 + clock * per_dark_unit)) - np.exp(k / dark_end)
    return np.where(gap > 0, dark, light_end - np.log2(np.maximum(clock, 1)))


@stage("operators/ledda.cl")
def adapt_receptors(
    state: np.ndarray, adaptation: np.ndarray, receptors: np.ndarray, dt: float, fast: float
) -> np.ndarray:
    k = 12 - 0.0006 * state[6]  # eq. 17
    planes = []
    for r, receptor in enumerate(receptors.reshape(2, -1)):
        sigma, target, clock = state[3 * r : 3 * r + 3]
        now, then = (_weight(sigma - target, time, k, receptor) for time in (clock, clock + dt))
        left = fast if fast >= 0 else np.clip(then / np.maximum(now, 1e-20), 0, 1)
        sigma = sigma * left + target * (1 - left)

        old_gap, recovering = sigma - target, sigma > 1.05 * target
        target = steady_sigma(adaptation[r], receptor[0])
        kept = np.divide(
            old_gap, sigma - target, out=np.zeros_like(sigma), where=old_gap * (sigma - target) > 0
        )
        planes += [sigma, target, np.minimum((clock + dt) * kept, 1e4)]

    # Eq. 16. Chosen: once the rods have recovered, only the last 40 minutes of exposure count.
    seen = (state[1] / receptors[0]) ** (1 / ALPHA)
    energy = np.minimum(state[6] + seen * dt, _MOST_ENERGY)
    return np.stack([*planes, np.where(recovering, energy, np.minimum(energy, 2400 * seen))])


@stage("operators/ledda.cl")
def show_ledda(
    light: np.ndarray,
    state: np.ndarray,
    cone_share: np.ndarray,
    rod_weights: np.ndarray,
    gain: float,
    color_loss: bool,
) -> np.ndarray:
    rgb = into_gamut(light)
    rods = np.maximum(weigh(rgb, rod_weights), 0) if color_loss else rgb * rod_weights.sum()
    share = look_up(cone_share, state[1])
    return gain * (share * rgb / state[0] + (1 - share) * rods / state[3])
