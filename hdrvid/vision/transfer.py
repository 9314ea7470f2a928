"""The transfer functions of video (ITU-R BT.2100 and BT.1886). Signals run from 0 to 1."""

import numpy as np
from numpy.typing import ArrayLike

_M1, _M2 = 2610 / 16384, 2523 / 4096 * 128
_C1, _C2, _C3 = 3424 / 4096, 2413 / 4096 * 32, 2392 / 4096 * 32
_HLG_A, _HLG_B, _HLG_C = 0.17883277, 0.28466892, 0.55991073

PQ_PEAK = 10000.0
HLG_PEAK = 1000.0
HLG_SYSTEM_GAMMA = 1.2
SDR_WHITE, SDR_GAMMA = 100.0, 2.4


def pq_to_luminance(signal: ArrayLike) -> np.ndarray:
    """The PQ EOTF, in cd/m²."""
    power = np.asarray(signal) ** (1 / _M2)
    return PQ_PEAK * (np.maximum(power - _C1, 0) / (_C2 - _C3 * power)) ** (1 / _M1)


def luminance_to_pq(luminance: ArrayLike) -> np.ndarray:
    """The inverse of `pq_to_luminance`."""
    power = (np.asarray(luminance) / PQ_PEAK) ** _M1
    return ((_C1 + _C2 * power) / (1 + _C3 * power)) ** _M2


def hlg_to_scene(signal: ArrayLike) -> np.ndarray:
    """The inverse of the HLG OETF: scene light from 0 to 1, before the system gamma."""
    signal = np.asarray(signal)
    return np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - _HLG_C) / _HLG_A) + _HLG_B) / 12)


def sdr_to_linear(signal: ArrayLike) -> np.ndarray:
    """The BT.1886 EOTF of a display with true black, from 0 to 1."""
    return np.asarray(signal) ** SDR_GAMMA


SCALES = {
    "pq": (1.0, "PQ is absolute"),
    "hlg": (HLG_PEAK, f"HLG as on a display of {HLG_PEAK:g} cd/m²"),
    "sdr": (SDR_WHITE, f"not HDR: SDR with gamma 2.4 and white at {SDR_WHITE:g} cd/m²"),
    "linear": (SDR_WHITE, f"not calibrated: assuming {SDR_WHITE:g} cd/m² per unit"),
}
"""For each transfer function: cd/m² per unit of its result, and that in words."""
