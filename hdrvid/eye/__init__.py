"""An observer's eye: its veiling luminance, its acuity, and its thresholds as they recover.

`Eye` is the interface, and `make_eye` gives the implementation that `--eye` names.
"""

from hdrvid.eye.base import Eye
from hdrvid.eye.retina import RetinaEye
from hdrvid.eye.state import EyeState, Stimulus
from hdrvid.eye.thesis import ThesisEye
from hdrvid.vision.viewing import ViewingConditions

__all__ = ["EYES", "Eye", "EyeState", "Stimulus", "make_eye"]

EYES: dict[str, type[Eye]] = {"retina": RetinaEye, "thesis": ThesisEye}


def make_eye(viewing: ViewingConditions) -> Eye:
    return EYES[viewing.eye](viewing)
