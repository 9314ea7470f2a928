"""All the figures of one frame, for one eye."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    from hdrvid.assessment.hazards import Hazards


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

    depth: np.ndarray | None = None
    """The depth pass, in the input's stored pixels."""

    @property
    def _veil(self) -> np.ndarray:
        return (
            self.scene.veil_luminance if self.eye.viewing.glare else np.zeros_like(self.scene.cell_luminance)
        )

    @cached_property
    def _edge_observer(self) -> edges.EdgeObserver:
        return edges.EdgeObserver(
            AdrianObserver.of(self.eye.viewing),
            self.eye.scatter,
            10 ** self.eye.threshold_elevation(self.state, KNOTS),
            self.photometers.through_lens.visual_field,
        )

    @cached_property
    def _edges(self) -> Image:
        viewing = self.eye.viewing
        young = AdrianObserver.of(replace(viewing, observer=Observer()))
        reference = edges.EdgeObserver(young, YOUNG_SCATTER * viewing.glare, np.ones_like(KNOTS))
        return edges.lost_edges(
            self.photometers.through_lens.in_view, self._veil, reference, self._edge_observer
        )

    @cached_property
    def hazards(self) -> "Hazards | None":
        if self.depth is None:
            return None
        from hdrvid.assessment.hazards import Hazards  # late, as it loads SciPy

        return Hazards.of(
            self.photometers.through_lens, self.depth, self.scene, self._veil, self._edge_observer
        )

    def marked(self, picture: Shading, overlay: str) -> Shading:
        """The picture with its hazards painted, or the edges that only an adapted 25-year-old sees."""
        backend = self.scene.backend
        if overlay == "hazards" and self.hazards:
            return self.hazards.marked(backend, picture.shaded(backend))
        return (
            edges.marked(backend, picture.shaded(backend), self._edges)
            if overlay == "visibility"
            else picture
        )

    def hazard_figures(self, regions: Mapping[str, Region] | None) -> Values:
        """The hazards' visibility: within the regions and in each of them, or everywhere if that is None."""
        if not self.hazards:
            return {}
        each = {name: self.hazards.figure([region]) for name, region in (regions or {}).items()}
        whole = self.hazards.figure(None if regions is None else regions.values())
        own = {"hazard_visibility": whole["value"], "hazard_cautions": whole["cautions"]} if whole else {}
        return {"hazards": each, **own}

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
