"""Numbers about what an eye sees, whichever operator draws the picture."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hdrvid.assessment import edges
from hdrvid.devices.backend import Image
from hdrvid.eye import Eye
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values
from hdrvid.vision.colour import weigh
from hdrvid.vision.observer import Observer


@dataclass(frozen=True)
class Assessment:
    """A scene, and an eye in its state of that moment. Each part is worked out when it is asked for."""

    scene: Scene
    eye: Eye
    state: Values

    def _sight(self, eye: Eye, jnd: np.ndarray) -> edges.Sight:
        return edges.Sight(1 - eye.scatter, weigh(eye.veil(self.scene)), eye.blur_levels(self.scene), jnd)

    @cached_property
    def _edges(self) -> Image:
        young = Eye(replace(self.eye.viewing, observer=Observer()))
        sights = self._sight(young, young.adapted_jnd()), self._sight(self.eye, self.eye.jnds(self.state)[0])
        return edges.lost_edges(self.scene, *sights)

    def marked(self, picture: Shading) -> Shading:
        """The picture, with the edges painted that an adapted 25-year-old sees and this eye does not."""
        return edges.marked(picture.shaded(self.scene.backend), self._edges)

    def figures(self) -> dict[str, float]:
        """Those of a row of the statistics."""
        return {
            "scene_luminance": self.scene.mean_luminance,
            "adaptation_luminance": self.state["luminance"] * 10 ** self.eye.lag(self.state),
            "threshold": self.eye.jnds(self.state)[1],
            "threshold_elevation": self.eye.elevation(self.state),
            "lost_visibility": edges.lost_share(self.scene, self._edges),
            "pupil": self.state["pupil"],
        }
