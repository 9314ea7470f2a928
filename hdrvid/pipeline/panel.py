"""One observer watching a clip: an operator, with the clock, the lights, the cuts and the overlay."""

from dataclasses import dataclass, replace

from hdrvid.assessment import edges as visibility
from hdrvid.eye import Eye
from hdrvid.operators.base import Values
from hdrvid.pipeline import cuts
from hdrvid.pipeline.scenes import Scenes, mean_luminance
from hdrvid.settings import Settings
from hdrvid.settings.values import light_step
from hdrvid.stages.picture import Picture
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.vision.colour import weigh
from hdrvid.vision.observer import Observer


@dataclass(frozen=True)
class Seen:
    scene: Scene
    shading: Shading
    """The operator's own picture."""
    shown: Shading
    """That picture with any overlay."""
    figures: dict[str, float]


def _sight(eye: Eye, scene: Scene, state: Values) -> visibility.Sight:
    return visibility.Sight(
        1 - eye.scatter, weigh(eye.veil(scene)), eye.blur_levels(scene), eye.jnds(state)[0]
    )


class Viewer:
    """Like an operator, it measures, adapts and renders, and only `adapt` depends on earlier frames.

    Visibility and the figures come from the eye of the `mollis` operator, whichever draws the picture.
    """

    def __init__(
        self, settings: Settings, scenes: Scenes, gain: float = 1.0, *, figures: bool = False
    ) -> None:
        self.settings, self._scenes, self._gain, self._figures = settings, scenes, gain, figures
        self._operator = settings.make_operator()
        self._is_watched = figures or settings.overlay == "visibility"
        self._eye, self._reference = (
            Eye(settings.viewing),
            Eye(replace(settings.viewing, observer=Observer())),
        )

    def _scene(self, picture: Picture, time: float) -> Scene:
        return self._scenes.get(picture, self.settings, self._gain * light_step(self.settings.light, time)[1])

    def measure(self, picture: Picture, time: float, elapsed: float) -> list[Values]:
        """Summaries of a frame that is shown at `time` seconds of output, `elapsed` after the one before.

        There is one for each step of `--light` since that frame, so that a step acts from its own time
        at any frame rate, and one for the frame itself.
        """
        now, before = time * self.settings.time_scale, (time - elapsed) * self.settings.time_scale
        summaries = []
        for moment in (*(at for at, _ in self.settings.light if before + 1e-9 < at < now - 1e-9), now):
            scene = self._scene(picture, moment)
            summary: Values = {"time": moment, "operator": self._operator.measure(scene)}
            if self._is_watched:
                summary["eye"] = self._eye.measure(scene)
            if self.settings.cuts == "reset":
                summary["thumbnail"] = cuts.thumbnail(scene)
            summaries.append(summary)
        return summaries

    def adapt(self, state: Values | None, summaries: list[Values]) -> Values:
        for summary in summaries:
            is_cut = (
                state and "thumbnail" in summary and cuts.is_cut(state["thumbnail"], summary["thumbnail"])
            )
            before = {} if state is None or is_cut or self.settings.adaptation == "off" else state
            dt = summary["time"] - before.get("time", summary["time"])
            state = {
                **summary,
                "operator": self._operator.adapt(before.get("operator"), summary["operator"], dt),
            }
            if self._is_watched:
                state["eye"] = self._eye.adapt(before.get("eye"), summary["eye"], dt)
        assert state is not None
        return state

    def render(self, picture: Picture, state: Values) -> Seen:
        scene = self._scene(picture, state["time"])
        shown = shading = self._operator.render(scene, state["operator"])
        if not self._is_watched:
            return Seen(scene, shading, shown, {})

        adapted = self._reference.adapt(None, self._reference.measure(scene), 0)
        sights = _sight(self._reference, scene, adapted), _sight(self._eye, scene, state["eye"])
        edges = visibility.lost_edges(scene, *sights)
        if self.settings.overlay == "visibility":
            shown = visibility.marked(shading.shaded(scene.backend), edges)
        if not self._figures:
            return Seen(scene, shading, shown, {})
        level = mean_luminance(scene)
        figures = {
            "scene_luminance": level,
            "adaptation_luminance": level * 10 ** self._eye.lag(state["eye"]),
            "threshold": self._eye.jnds(state["eye"])[1],
            "threshold_elevation": self._eye.elevation(state["eye"]),
            "lost_visibility": visibility.lost_share(scene, edges),
        }
        return Seen(scene, shading, shown, figures)
