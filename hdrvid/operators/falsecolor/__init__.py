"""No model: luminance as colour, to be read against a legend."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hdrvid.devices.backend import floats
from hdrvid.errors import UsageError
from hdrvid.operators.base import Operator
from hdrvid.operators.falsecolor import scale
from hdrvid.operators.falsecolor.reference import column_peaks, show_false_colour
from hdrvid.operators.parameters import number, option
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values
from hdrvid.vision.maths import DARKEST

Ends = tuple[float, float]
"""The dark and the bright end of the scale, in cd/m²."""

_DARK_SHARE = 0.001
"""Chosen: the share of a frame that may be under the scale. Noise in a shadow comes very near to 0."""
_SLACK = 0.003
"""The decades that a file's rounding may add to a luminance that was meant to be a whole decade."""
_ROWS = 32


def extremes(scene: Scene) -> Ends | None:
    """The darkest light and the brightest pixel; None if all is black."""
    backend, samples = scene.backend, scene.within(scene.sample_luminance)
    shape = (1, math.ceil(scene.height / _ROWS), scene.width)
    peak, lit = (
        float(backend.download(backend.run(column_peaks, shape, scene.light, _ROWS)).max()),
        samples[samples > 0],
    )
    return (
        (float(np.quantile(lit, _DARK_SHARE, method="lower")) if len(lit) else peak, peak) if peak else None
    )


def decades(found: Iterable[Ends | None]) -> Ends:
    """The whole decades that cover all these."""
    low, high = math.inf, 0.0
    for ends in filter(None, found):
        low, high = min(low, ends[0]), max(high, ends[1])
    bottom = math.floor(math.log10(max(low, DARKEST) if high else 1) + _SLACK)
    return 10.0**bottom, 10.0 ** max(math.ceil(math.log10(high or 1) - _SLACK), bottom + 1)


@dataclass(frozen=True)
class Parameters:
    min: float | None = option(
        None,
        number(1e-9, 1e13, "cd/m²"),
        "The scale's dark end, in place of a decade under the clip's light.",
    )
    max: float | None = option(
        None, number(1e-9, 1e13, "cd/m²"), "Its bright end, in place of a decade over the clip's light."
    )

    def __post_init__(self) -> None:
        if self.min and self.max and self.max < 1.01 * self.min:
            raise UsageError(f"falsecolor's max of {self.max:g} must be above its min of {self.min:g}")

    @property
    def is_complete(self) -> bool:
        return bool(self.min and self.max)

    def ends(self, found: Ends) -> Ends:
        """The ends of the scale.

        Given ones are kept, and a found one is moved if it would cross the other.
        """
        low = self.min or min(found[0], 10.0 ** (math.ceil(math.log10(self.max or found[1]) - 0.1) - 1))
        return low, self.max or max(found[1], 10.0 ** (math.floor(math.log10(low) + 0.1) + 1))


class FalseColour(Operator):
    """A job finds the ends before it starts. A `Mapper` cannot, and keeps those of its first light."""

    name = "falsecolor"
    source = "no model"
    description = "Luminance on a logarithmic scale of colours, with a legend in cd/m²."
    Parameters = Parameters

    def measure(self, scene: Scene) -> Values:
        return {"found": None if self.parameters.is_complete else extremes(scene)}

    def adapt(self, state: Values | None, summary: Values, dt: float) -> Values:
        return state if state and state["found"] else summary

    def render(self, scene: Scene, state: Values) -> Shading:
        ends = map(math.log2, self.parameters.ends(decades([state["found"]])))
        table = floats(np.pad(scale.colours(), ((0, 0), (0, 1)), "edge"))
        return Shading(show_false_colour, (scene.light, *ends, table, scale.STEPS))
