"""Numbers about what an eye sees, whichever operator draws the picture."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from hdrvid.assessment import edges
from hdrvid.assessment.deferred import Deferred
from hdrvid.assessment.observer import AdrianObserver
from hdrvid.assessment.photometry import Photometers
from hdrvid.assessment.regions import Region
from hdrvid.devices.backend import Image
from hdrvid.eye import Eye, EyeState
from hdrvid.stages.curves import KNOTS
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values
from hdrvid.vision.glare import YOUNG_SCATTER
from hdrvid.vision.observer import Observer


@dataclass(frozen=True)
class Assessment:
    """A scene, and an eye in its state of that moment. Each part is worked out when it is asked for."""

    scene: Scene
    """The scene that the eye has measured, whatever the size of the output."""
    eye: Eye
    state: EyeState
    photometers: Photometers
    """The photometers, which read the same light in the input's own pixels."""
    is_coarse: bool = False
    """Whether the eye is recovering from a step between frames that may have been a fade."""

    @cached_property
    def _edges(self) -> Image:
        viewing = self.eye.viewing
        young = AdrianObserver.of(replace(viewing, observer=Observer()))
        reference = edges.EdgeObserver(young, YOUNG_SCATTER * viewing.glare, np.ones_like(KNOTS))
        observer = edges.EdgeObserver(
            AdrianObserver.of(viewing),
            self.eye.scatter,
            10 ** self.eye.threshold_elevation(self.state, KNOTS),
            self.photometers.through_lens.visual_field,
        )
        veil = self.scene.veil_luminance if viewing.glare else np.zeros_like(self.scene.cell_luminance)
        return edges.lost_edges(self.photometers.through_lens.in_view, veil, reference, observer)

    def marked(self, picture: Shading) -> Shading:
        """The picture, with the edges painted that an adapted 25-year-old sees and this eye does not."""
        return edges.marked(self.scene.backend, picture.shaded(self.scene.backend), self._edges)

    def eye_figures(self) -> Deferred[dict[str, float]]:
        lost = edges.lost_share(self.scene.backend, self._edges)
        return lambda: {
            "scene_luminance": self.scene.mean_luminance,
            "adaptation_luminance": self.eye.mean_adaptation_luminance(self.state),
            "threshold": self.eye.mean_threshold(self.state),
            "threshold_elevation": self.eye.mean_elevation(self.state),
            "lost_visibility": lost(),
            "pupil": self.state.stimulus.pupil_mm,
        }

    def light_figures(self, road: Region | None) -> Values:
        return self.photometers.at_eye.figures(road, self.eye.observer.age)

    def target_figures(self, regions: Mapping[str, Region]) -> dict[str, Values]:
        """The row of each target that is in the scene and has its middle in view."""
        observer = AdrianObserver.of(self.eye.viewing)
        rows = {}
        for name, region in regions.items():
            reading = self.photometers.through_lens.target(name, region).result()
            if reading and self.scene.shows(reading.patch.direction):
                rows[name] = reading.figures(observer, partial(self._elevation, reading.patch.direction))
                rows[name]["cautions"] += ["coarse"] * self.is_coarse
        return rows

    def _elevation(self, direction: tuple[float, ...], luminance: np.ndarray) -> np.ndarray:
        return self.eye.threshold_elevation(self.state, luminance, [direction] * len(luminance))
