"""The pupil, and the pigments of cones and rods: why recovery depends on how long a light lasted.

Illuminance on the retina is in trolands, and a bleach is the share of pigment that is spent, from 0 to 1.
Every step is the solution of its equation for a steady light, and so is exact however long it is.
`docs/observers.md` says which constants are measured, fitted, chosen or unconfirmed.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

_HALF_BLEACH = 10**4.3
"""Trolands that keep half of the cones' pigment bleached (Rushton and Henry 1968)."""
_K = 0.2
"""The bleach at which rhodopsin returns at half of its greatest rate (Lamb and Pugh)."""


def pupil_diameter(luminance: float, age: float) -> float:
    """The pupil in mm, for two eyes on a field of 60° or 2827 square degrees (Watson and Yellott 2012)."""
    z = (luminance * 2827 / 846) ** 0.41
    young = 7.75 - 5.75 * z / (z + 2)
    return young + (age - 28.58) * (0.021323 - 0.0095623 * young)


def trolands(luminance: ArrayLike, pupil: float) -> np.ndarray:
    return np.asarray(luminance) * (math.pi * pupil**2 / 4)


def steady_cone_bleach(light: np.ndarray) -> np.ndarray:
    return light / (light + _HALF_BLEACH)


def cone_bleach(bleach: np.ndarray, light: np.ndarray, dt: float, tau: float) -> np.ndarray:
    """C after `dt`, by dC/dt = I(1 − C)/(10^4.3·τ) − C/τ."""
    steady = steady_cone_bleach(light)
    return steady + (bleach - steady) * np.exp(-dt / tau * (1 + light / _HALF_BLEACH))


@dataclass(frozen=True)
class Rods:
    """Rhodopsin under one light: dB/dt = a(1 − B) − b·B/(B + K), or −(B − steady)(aB + c)/(B + K).

    Its slow by-products follow S = max(S·e^(−dt/T), B).
    """

    a: np.ndarray
    b: float
    c: np.ndarray
    products_tau: float

    @classmethod
    def under(cls, light: np.ndarray, slope: float) -> "Rods":
        """For an observer whose rods recover by `slope` log units a minute."""
        pace = slope / 0.24
        a, b = 2.3e-7 * light, 0.085 / 60 * pace * (1 + _K)
        p = b - a * (1 - _K)
        return cls(a, b, (p + np.sqrt(p * p + 4 * _K * a * a)) / 2, 434 / pace)

    @cached_property
    def steady(self) -> np.ndarray:
        return self.a * _K / self.c

    def _after(self, start: np.ndarray, folds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """B once its distance from the steady value has shrunk by e^folds, and the seconds that takes."""
        a, c, steady = self.a, self.c, self.steady
        bleach = steady + (start - steady) * np.exp(-folds)
        pace = (steady + _K) / (a * steady + c)
        return bleach, pace * folds + (1 / a - pace) * np.log1p(a * (start - bleach) / (a * bleach + c))

    def step(self, bleach: np.ndarray, products: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray]:
        """B and S after `dt`."""
        # The time is a closed form in the e-foldings and nearly linear, so Newton's method inverts it
        # quickly.
        folds, later, seconds = np.zeros(()), bleach, np.zeros(())
        for _ in range(12):
            folds = folds + (dt - seconds) * (self.a * later + self.c) / (later + _K)
            later, seconds = self._after(bleach, folds)
            if np.abs(seconds - dt).max() <= 1e-6 * dt + 1e-9:
                break
        faded = np.maximum(products * math.exp(-dt / self.products_tau), later)
        return later, np.maximum(faded, self._left(bleach, later, dt))

    def _left(self, before: np.ndarray, after: np.ndarray, dt: float) -> np.ndarray:
        """What is left of S if it parted from B within the step, and else 0.

        A deep bleach fades more slowly than S would, and carries S with it until −dB/dt = B/T. Under any
        light and at any pace, B is above K then.
        """
        if before.max() <= _K:
            return np.zeros(())
        rate = 1 / self.products_tau
        square, linear = rate - self.a, self.b - self.a * (1 - _K) - _K * rate
        with np.errstate(all="ignore"):  # where there is no such moment
            parting = (linear + np.sqrt(linear**2 - 4 * square * self.a * _K)) / (2 * square)
            is_passed = (square > 0) & (after < parting) & (parting < before)
            if not is_passed.any():
                return np.zeros(())
            _, seconds = self._after(before, np.log((before - self.steady) / (parting - self.steady)))
            return np.where(is_passed, parting * np.exp((seconds - dt) * rate), 0)
