"""The transfer functions of video (ITU-R BT.2100, BT.1886 and others). Signals run from 0 to 1."""

import numpy as np
from numpy.typing import ArrayLike

_M1, _M2 = 2610 / 16384, 2523 / 4096 * 128
_C1, _C2, _C3 = 3424 / 4096, 2413 / 4096 * 32, 2392 / 4096 * 32
_HLG_A, _HLG_B, _HLG_C = 0.17883277, 0.28466892, 0.55991073

PQ_PEAK = 10000.0
HLG_PEAK = 1000.0
HLG_SYSTEM_GAMMA = 1.2
SDR_WHITE, SDR_GAMMA = 100.0, 2.4
REFERENCE_WHITE, HLG_WHITE_SIGNAL = 203.0, 0.75
"""A white card in HDR, in cd/m² and as HLG's signal (ITU-R BT.2408)."""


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


def hlg_to_reflectance(signal: ArrayLike) -> np.ndarray:
    """Scene light, in which a white card is 1."""
    return hlg_to_scene(signal) / hlg_to_scene(HLG_WHITE_SIGNAL)


def srgb_to_linear(signal: ArrayLike) -> np.ndarray:
    """IEC 61966-2-1."""
    signal = np.asarray(signal)
    return np.where(signal <= 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)


SDR_GAMMAS = {
    "sdr": SDR_GAMMA,
    "srgb": 2.2,
    **{f"gamma{tenths}": tenths / 10 for tenths in (18, 22, 26, 28)},
    "st428": 2.6,
}
"""The curves of displays and cinemas. "sdr" is BT.1886 with true black; sRGB is only near its gamma."""


def sdr_to_linear(signal: ArrayLike, name: str = "sdr") -> np.ndarray:
    """A signal of 1 gives 1."""
    return srgb_to_linear(signal) if name == "srgb" else np.asarray(signal) ** SDR_GAMMAS[name]


SCALES = {
    "pq": (1.0, "PQ is absolute"),
    "hlg": (HLG_PEAK, f"HLG as on a display of {HLG_PEAK:g} cd/m²"),
    **{
        name: (SDR_WHITE, f"not HDR: SDR with gamma {gamma:g} and white at {SDR_WHITE:g} cd/m²")
        for name, gamma in SDR_GAMMAS.items()
    },
    "srgb": (SDR_WHITE, f"not HDR: sRGB with white at {SDR_WHITE:g} cd/m²"),
    "st428": (52.37, "not HDR: cinema (SMPTE ST 428-1) with white at 48 cd/m²"),
    "linear": (SDR_WHITE, f"not calibrated: assuming {SDR_WHITE:g} cd/m² per unit"),
}
"""For each transfer function: cd/m² per unit of its result, and that in words."""
