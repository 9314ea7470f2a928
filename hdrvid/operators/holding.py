"""Holding a tone curve still, so that an encoder gets the same codes wherever the scene has not changed.

A curve that moves by a tenth of a code changes the rounding all over the picture, and an encoder pays for
that in time and bits. So the curve that is shown stays where it is until the model's is nearly a code away,
and is then pulled along at that distance. It never moves further in a frame than the model's does, so a fade
has no steps that it would not have had. Only a jump, as at a cut, makes it let go and start again from the
model's, since the encoder then has to code the whole picture anyway.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hdrvid.state import Values
from hdrvid.vision.viewing import ViewingConditions

_MOST = 0.95
"""The codes by which a held value may be off. The rest of the code is left to the kernels' arithmetic."""
_SIGNALS, _CODES = np.array([0, 0.01, 0.3, 0.49, 0.99, 1]), np.array([0, 0.59, 0.59, _MOST, _MOST, 0])
"""The same for the signal of a grey. Black and white are exact. In the shadows, the Cb of a pure blue moves
1.7 times as far as the grey of its luminance does."""
_JUMP = 4.0
"""The codes by which a value, or most of a curve, must move in one frame for it to be let go."""


class Power(NamedTuple):
    """The display values change by no more than this power of a value, or of e^value if it `is_log`.

    Where several values are held, each has a multiple of its own power, so that they share the one code.
    """

    power: float
    is_log: bool = False


def as_shown(state: Values) -> Values:
    """A state of plain values, with those that `Hold.values` has held in place of the model's."""
    return {**state, **state.get("held", {})}


@dataclass(frozen=True)
class Hold:
    """From what was shown last and what the model gives, it finds what to show now."""

    code: float
    """One code of luma, as a share of white."""
    gamma: float

    @classmethod
    def of(cls, viewing: ViewingConditions) -> "Hold | None":
        return cls(viewing.held_code, viewing.gamma) if viewing.held_code else None

    def signals(self, shown: np.ndarray | None, curve: np.ndarray, share: float = 1.0) -> np.ndarray:
        """For a table of linear display values. `shown` and the result are signals, which `curve` decodes.

        `share` is the part of the code that this table may use up. Each entry is held by itself. Between two
        that are held alike the slope is one that the model gave, so no bands arise, and no curve falls.
        """
        wanted = curve ** (1 / self.gamma)
        if shown is None:
            return wanted
        margin = np.interp(wanted, _SIGNALS, _CODES * (share * self.code))
        if np.count_nonzero(np.abs(wanted - shown) > _JUMP * self.code) > np.count_nonzero(margin) / 2:
            return wanted
        return np.minimum(np.maximum(shown, wanted - margin), wanted + margin)

    def curve(self, signals: np.ndarray) -> np.ndarray:
        return signals**self.gamma

    def values(self, before: Values | None, state: Values, **powers: Power) -> Values:
        """`state` with the named values held, for `as_shown`."""
        shown, held = as_shown(before or state), {}
        for name, (power, is_log) in powers.items():
            wanted, margin = np.asarray(state[name]), _MOST * self.code * self.gamma / power
            reach = margin if is_log else wanted * -math.expm1(-margin)
            lag = shown[name] - wanted
            pulled = np.minimum(np.maximum(shown[name], wanted - reach), wanted + reach)
            held[name] = pulled if np.all(np.abs(lag) <= _JUMP / _MOST * reach) else wanted
        return {**state, "held": held}
