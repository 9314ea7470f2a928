"""What an operator is: measure, adapt, render."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.vision.observer import Observer
from hdrvid.vision.timecourse import FAST_TAU

Values = dict[str, Any]
"""Named numbers and small arrays: plain data, which can be saved or sent to another machine.

The names in an operator's state are part of the format that `--resume` stores.
"""

# Groups of settings that an operator may be able to honour; see `Operator.honours`.
THRESHOLDS = frozenset({"age", "threshold", "contrast_sensitivity"})
GLARE = frozenset({"age", "straylight"})
ACUITY = frozenset({"acuity_logmar"})
TIME_CONSTANTS = frozenset({"age", "cone_tau", "rod_slope"})
LENS = frozenset({"lens_yellowing"})
MEMORY = frozenset({"adaptation", "cuts"})


@dataclass(frozen=True)
class Viewing:
    """Who looks, with which effects, and on what display the result is shown."""

    observer: Observer = field(default_factory=Observer)
    glare: bool = True
    acuity: bool = True
    color_loss: bool = True
    fast: bool = False
    display_max: float = 100.0
    display_range: float = 100.0

    def tau(self, own: float) -> float:
        """A time constant of the model, or the short one under `--adaptation fast`."""
        return FAST_TAU if self.fast else own


@dataclass(frozen=True)
class NoParameters:
    pass


class Operator(ABC):
    """A model of vision. Only `adapt` depends on earlier frames, and it is a pure function."""

    name: ClassVar[str]
    source: ClassVar[str]
    description: ClassVar[str]
    Parameters: ClassVar[type] = NoParameters
    honours: ClassVar[frozenset[str]] = frozenset()
    """The settings of observer, display and time that act on its picture. Any other is an error."""
    pixel_state: ClassVar[bool] = False
    """Whether its summary and state hold images, and so are too large to pass between machines."""

    def __init__(self, parameters: Any, viewing: Viewing) -> None:
        self.parameters, self.viewing, self.observer = parameters, viewing, viewing.observer

    @abstractmethod
    def measure(self, scene: Scene) -> Values:
        """A small summary of a frame."""

    @abstractmethod
    def adapt(self, state: Values | None, summary: Values, dt: float) -> Values:
        """The state on seeing a frame, `dt` seconds after the one before; fully adapted if there is none.

        The earlier frame was in view for those seconds. So a step in light is at its full strength on
        its first frame, at any frame rate.
        """

    @abstractmethod
    def render(self, scene: Scene, state: Values) -> Shading:
        """The picture, in linear display values."""
