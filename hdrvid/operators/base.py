"""What an operator is: measure, adapt, render."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from hdrvid.stages.scene import Reduction, Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values
from hdrvid.vision.viewing import ViewingConditions

# Groups of settings that an operator may be able to honour; see `Operator.honours`.
THRESHOLDS = frozenset({"age", "threshold", "contrast_sensitivity"})
GLARE = frozenset({"age", "straylight"})
ACUITY = frozenset({"acuity_logmar"})
TIME_CONSTANTS = frozenset({"age", "cone_tau", "rod_slope"})
LENS = frozenset({"lens_yellowing"})
MEMORY = frozenset({"adaptation", "cuts", "adapted_to"})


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
    reads: ClassVar[tuple[Reduction, ...]] = ()
    """What `measure` takes from a scene, so that the device can have it ready."""
    pixel_state: ClassVar[bool] = False
    """Whether its summary and state hold images, and so are too large to pass between machines."""
    uses_eye: ClassVar[bool] = False
    """Whether it draws what the observer's `Eye` sees, which is measured and adapted outside it.

    The summary that `adapt` gets then has the eye's state as "eye", and as "eye_before" the state in the
    instant before the frame appeared, if there was one. The state that `render` gets has "eye" too.
    """

    def __init__(self, parameters: Any, viewing: ViewingConditions) -> None:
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
