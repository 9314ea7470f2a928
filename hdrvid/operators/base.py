"""The interface of an operator, with its three steps: measure, adapt and render."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.errors import UsageError, suggest
from hdrvid.eye import Eye, EyeState
from hdrvid.operators.holding import Hold, Power
from hdrvid.operators.parameters import Option, options_of
from hdrvid.stages.curves import KNOTS
from hdrvid.stages.scene import Reduction, Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values
from hdrvid.vision.viewing import ViewingConditions
from hdrvid.vision.visual_field import VisualField

# Groups of settings that an operator may be able to honour; see `Operator.honours`.
THRESHOLDS = frozenset({"age", "threshold", "contrast_sensitivity"})
GLARE = frozenset({"age", "straylight", "added_straylight"})
ACUITY = frozenset({"acuity_logmar"})
TIME_CONSTANTS = frozenset({"age", "cone_tau", "rod_slope"})
LENS = frozenset({"lens_yellowing"})
FIELD = frozenset({"gaze", "field_loss"})
SPECTRUM = frozenset({"color_vision", "sp_ratio"})
MEMORY = frozenset({"adaptation", "cuts", "adapted_to"})
EYE_AND_DISPLAY = frozenset({"eye", "between", "rod_cone_break", "display_max", "display_range"}).union(
    THRESHOLDS, GLARE, ACUITY, TIME_CONSTANTS, LENS, MEMORY
)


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


class Step(NamedTuple):
    """The arguments of one `adapt` among several."""

    summary: Any
    dt: float
    is_first: bool
    """Whether the observer starts fully adapted, whatever came before."""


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
        self.hold = Hold.of(viewing)
        """If there is one, `adapt` keeps in its state the curve that is shown, and `render` uses that."""

    @classmethod
    def options(cls) -> dict[str, Option]:
        """Its parameters, by name."""
        return options_of(cls.Parameters)

    @classmethod
    def make_parameters(cls, values: Mapping[str, Any]) -> Any:
        """The object that holds its parameters, from the checked values of those that were given."""
        return cls.Parameters(**values)

    @classmethod
    def parse_parameters(cls, given: Mapping[str, Any]) -> Any:
        """The object that holds its parameters, from the values as a user gave them."""
        known = cls.options()
        for key in given.keys() - known.keys():
            raise UsageError(f"{cls.name} has no parameter '{key}': {suggest(key, known)}")
        return cls.make_parameters(
            {key: known[key].parse(value, f"{cls.name}'s {key}") for key, value in given.items()}
        )

    @classmethod
    def has_memory(cls) -> bool:
        """Whether its picture depends on what the observer saw earlier."""
        return "adapted_to" in cls.honours

    def start(self, scene: Scene) -> None:  # noqa: B027 (optional)
        """Have the device begin on what `measure` needs beyond `reads`."""

    @abstractmethod
    def measure(self, scene: Scene) -> Any:
        """A small summary of a frame."""

    @abstractmethod
    def adapt(self, state: Any, summary: Any, dt: float) -> Any:
        """The state on seeing a frame, `dt` seconds after the one before; fully adapted if there is none.

        The earlier frame was in view for those seconds. So a step in light is at its full strength on
        its first frame, at any frame rate.
        """

    def adapt_each(self, state: Any, steps: Sequence[Step]) -> list[Any]:
        """The state after each step. An operator may share work among them, if that changes no result."""
        return [
            state := self.adapt(None if step.is_first else state, step.summary, step.dt) for step in steps
        ]

    def holding(self, before: Values | None, state: Values, **powers: Power) -> Values:
        """For `adapt` to end with, if its state is plain values: see `Hold.values`."""
        return self.hold.values(before, state, **powers) if self.hold else state

    @abstractmethod
    def render(self, scene: Scene, state: Any) -> Shading:
        """The picture, in linear display values."""

    def render_fixated(self, scene: Scene, state: Any, visual_field: VisualField | None) -> Shading:
        """The picture for an eye with this visual field. Only an operator that honours `FIELD` reads that."""
        return self.render(scene, state)

    def inspect(self, scene: Scene, state: Any) -> dict[str, ArrayLike]:
        """Those arrays of `Mapper.inspect` that this operator has. One number may stand for every cell."""
        return {}


def curve_points(shown: np.ndarray) -> np.ndarray:
    """The `curve` of `inspect`, from a table of the display values of greys."""
    return np.stack([KNOTS, np.clip(shown, 0, 1)], axis=1)[:-1]
