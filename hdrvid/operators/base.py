"""What an operator is: measure, adapt, render."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from hdrvid.eye import Eye, EyeState
from hdrvid.stages.scene import Reduction, Scene
from hdrvid.stages.screen import Shading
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


class WithEye(NamedTuple):
    """The summary that `adapt` gets in an operator that has an `eye`."""

    summary: Any
    """What the operator's own `measure` gave."""
    before: EyeState | None
    """The eye in the instant before the frame appeared, or None if it starts fully adapted."""
    after: EyeState


class Operator(ABC):
    """A tone-mapping operator. Only `adapt` depends on earlier frames, and it is a pure function.

    Each operator chooses the types of its summary and its state. `jobs/long/saved_state.py` must be able to
    save them, which it can for any `Values`.
    """

    name: ClassVar[str]
    source: ClassVar[str]
    description: ClassVar[str]
    Parameters: ClassVar[type] = NoParameters
    honours: ClassVar[frozenset[str]] = frozenset()
    """The settings of observer, display and time that act on its picture. Any other is an error."""
    reads: tuple[Reduction, ...] = ()
    """What `measure` takes from a scene, so that the device can have it ready."""
    pixel_state: ClassVar[bool] = False
    """Whether its summary and state hold images, and so are too large to pass between machines."""
    eye: Eye | None = None
    """The eye whose view it draws, if any. The pipeline adapts that eye, and gives `adapt` a `WithEye`."""

    def __init__(self, parameters: Any, viewing: ViewingConditions) -> None:
        self.parameters, self.viewing, self.observer = parameters, viewing, viewing.observer

    @classmethod
    def has_memory(cls) -> bool:
        """Whether its picture depends on what the observer saw earlier."""
        return "adapted_to" in cls.honours

    @abstractmethod
    def measure(self, scene: Scene) -> Any:
        """A small summary of a frame."""

    @abstractmethod
    def adapt(self, state: Any, summary: Any, dt: float) -> Any:
        """The state on seeing a frame, `dt` seconds after the one before; fully adapted if there is none.

        The earlier frame was in view for those seconds. So a step in light is at its full strength on
        its first frame, at any frame rate.
        """

    @abstractmethod
    def render(self, scene: Scene, state: Any) -> Shading:
        """The picture, in linear display values."""
