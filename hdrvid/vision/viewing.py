"""The conditions that every model of vision is given."""

from dataclasses import dataclass, field

from hdrvid.vision.observer import Observer
from hdrvid.vision.timecourse import FAST_TAU


@dataclass(frozen=True)
class ViewingConditions:
    """The observer, the effects that are switched on, and the display on which the result is shown."""

    observer: Observer = field(default_factory=Observer)
    glare: bool = True
    acuity: bool = True
    color_loss: bool = True
    fast: bool = False
    display_max: float = 100.0
    display_range: float = 100.0
    gamma: float = 2.2
    eye: str = "retina"
    """The name of the model of the eye, as `--eye` takes it."""
    glance: float = 0.2
    """Seconds for which a target is looked at."""
    sp_ratio: float | None = None
    """The scotopic over the photopic luminance of the scene's lamps, if that is known."""
    held_code: float = 0.0
    """One code of the output's luma as a share of white, within which tone curves are held still; or 0."""

    def tau(self, own: float) -> float:
        """A time constant of the model, or the short one under `--adaptation fast`."""
        return FAST_TAU if self.fast else own
