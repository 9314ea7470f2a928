"""Mollis (2004): Ward's histogram adjustment with glare, acuity and colour loss, over time and with age."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.devices.backend import fixed, floats
from hdrvid.eye import Eye, EyeState, make_eye
from hdrvid.eye.low_vision import without_faint_detail
from hdrvid.eye.populations import change_of_light, distribution, veiled_cells
from hdrvid.eye.retina import daylight
from hdrvid.operators import base
from hdrvid.operators.base import Operator, Step, WithEye
from hdrvid.operators.mollis import stabilisation
from hdrvid.operators.mollis.appearance import APPEARANCES
from hdrvid.operators.mollis.curve import CurveInput, ToneCurves, brightness, with_brightness
from hdrvid.operators.mollis.reference import NO_DAZZLE, show_mollis, with_dazzle
from hdrvid.operators.mollis.summary import Histogram, Summary, YoungView
from hdrvid.stages.curves import KNOTS
from hdrvid.stages.filters import pyramid
from hdrvid.stages.filters.seam import across_seam
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.stages.veil import veil_field, veiled
from hdrvid.vision.glare import YOUNG_SCATTER
from hdrvid.vision.viewing import ViewingConditions

_NO_VEIL = np.zeros((3, 1, 1), np.float32)
_UNUSED = fixed(floats(np.zeros_like(KNOTS)))


@dataclass(frozen=True)
class State:
    summary: Summary
    """The summary of the frame that is in view."""
    eye: EyeState
    curve: np.ndarray
    """That frame's own tone curve: linear display value as a table over luminance."""
    ln_offset: np.ndarray
    """The table of ln ratios by which `stabilisation` holds the shown curve off that one."""
    held: np.ndarray | None = None
    """The signals that `Hold` shows, if it is in use. Dazzle would magnify their error, and so has none."""
    tables: tuple[np.ndarray, np.ndarray, int] | None = None
    """Those of the last kernel, if they were made along with the rest. They are not saved."""


_View = tuple[EyeState, Summary]


class _Change(NamedTuple):
    """How a frame differs from the one before. The numbers are those of `change_of_light`."""

    views: list[_View]
    """The frame, and then any frame before it under the new level of light."""
    shift: float = 0.0
    delayed: float = 0.0


def _tables(curve: np.ndarray, dazzle: np.ndarray, kind: int) -> tuple[np.ndarray, np.ndarray, int]:
    return floats(curve / KNOTS), _UNUSED if kind == NO_DAZZLE else floats(dazzle), kind


class Mollis(Operator):
    name = "mollis"
    source = "Mollis 2004"
    description = "What can be seen: glare, acuity, colour loss, dazzle, slow dark adaptation, and age."
    honours = base.EYE_AND_DISPLAY
    eye: Eye

    def __init__(self, parameters: Any, viewing: ViewingConditions) -> None:
        super().__init__(parameters, viewing)
        self.eye, self._curves = make_eye(viewing), ToneCurves(viewing)
        self._appearance = APPEARANCES[viewing.eye](self.eye)
        if self._appearance.matches_young_brightness:
            self.reads = ("sample_luminance", "sample_veil") if viewing.glare else ("sample_luminance",)

    def measure(self, scene: Scene) -> Summary:
        histogram = Histogram.of(distribution(scene, self.eye.scatter))
        if not self._appearance.matches_young_brightness:
            return Summary(histogram)
        return Summary(histogram, YoungView.of(scene, YOUNG_SCATTER * self.viewing.glare, self.eye.scatter))

    def _curve_inputs(
        self, views: Sequence[_View]
    ) -> tuple[list[CurveInput], list[tuple[int, YoungView, float]]]:
        """That of each view, and then a young eye's for each view that is to be as bright as that.

        The second list has the index of each such view, with how far that holds.
        """
        inputs = [self._appearance.curve_input(eye, summary.histogram) for eye, summary in views]
        by_day = []
        for index, (eye, summary) in enumerate(views):
            if summary.young and (share := float(daylight(eye.populations.ln_mean))):
                inputs.append(self._appearance.young_curve_input(eye, summary.young))
                by_day.append((index, summary.young, share))
        return inputs, by_day

    def _curves_for(self, frames: Sequence[Sequence[_View]]) -> Iterator[list[np.ndarray]]:
        """The tone curve of each view of each frame. Making all at once costs little more than making one."""
        inputs, by_days = zip(*map(self._curve_inputs, frames), strict=True)
        for views, by_day, curves in zip(frames, by_days, self._curves(inputs), strict=True):
            # An older eye's veil and ceilings would brighten noon by up to 40 codes. By day, age should cost
            # contrast and nothing else, so the exposure is set to give the young eye's brightness.
            for (index, young, share), young_curve in zip(by_day, curves[len(views) :], strict=True):
                wanted = brightness(young_curve, young.ln_retinal)
                curves[index] = with_brightness(curves[index], young.ln_own_retinal, wanted, share)
            yield curves[: len(views)]

    def _change(self, earlier: Summary | None, step: Step) -> _Change:
        own, before, after = step.summary
        if earlier is None or before is None:
            return _Change([(after, own)])
        shift, delayed = change_of_light(before.populations, after.populations)
        relit = self.eye.see(before, before.stimulus.brightened(shift)), earlier.brightened(shift)
        return _Change([(after, own), relit], shift, delayed)

    def adapt_each(self, state: State | None, steps: Sequence[Step]) -> list[State]:
        earlier = [state.summary if state else None, *(step.summary.summary for step in steps)]
        changes, states = list(map(self._change, earlier, steps)), []
        made = self._curves_for([change.views for change in changes])
        for step, (_, shift, delayed), (curve, *expected) in zip(steps, changes, made, strict=True):
            own, before, after = step.summary
            if state and expected:
                offset = stabilisation.decay(
                    state.ln_offset, state.curve, before.populations.ln_luminance, step.dt
                )
                offset = stabilisation.compensate(offset, expected[0], curve, shift, delayed)
                state = self._holding(state.held, State(own, after, curve, offset))
            else:
                state = self._holding(None, State(own, after, curve, np.zeros_like(curve)))
            states.append(state)
        return states

    def adapt(self, state: State | None, summary: WithEye, dt: float) -> State:
        return self.adapt_each(state, [Step(summary, dt, state is None)])[0]

    def _tone(self, state: State) -> tuple[np.ndarray, np.ndarray, int]:
        """The curve to show, the table of dazzle and that table's kind."""
        if self.hold and state.held is not None:
            return self.hold.curve(state.held), _UNUSED, NO_DAZZLE
        return self._appearance.dazzled(stabilisation.apply(state.curve, state.ln_offset), state.eye)

    def _holding(self, shown: np.ndarray | None, state: State) -> State:
        if not self.hold:
            return state
        (curve, table, kind), held = self._tone(state), None
        if kind == NO_DAZZLE:
            curve = self.hold.curve(held := self.hold.signals(shown, curve))
        return State(
            state.summary, state.eye, state.curve, state.ln_offset, held, _tables(curve, table, kind)
        )

    def _optics(self, scene: Scene) -> tuple[Any, ...]:
        """The last kernel's arguments for the light, its blur and its veil. It blurs too, where it can."""
        backend, light, levels = scene.backend, scene.source, self.eye.blur_levels(scene)
        scatter, threshold = self.eye.scatter, self._appearance.faintest_contrast
        field = scene.veil_field() if scatter else veil_field(backend, _NO_VEIL, scene.width, False)
        if threshold or (scene.view.wraps and levels.any()):
            light, levels = scene.softened(scene.light, levels), np.zeros((1, 1))
            if threshold:
                # Faint detail is judged on the retina, so the veil cannot wait for that kernel either.
                light, scatter = veiled(backend, light, field, 1 - scatter, scatter), 0.0
                fade = partial(without_faint_detail, backend, threshold=threshold)
                light = across_seam(backend, light, scene.margin(scene.width / 4), fade)
        blur = pyramid.mipmap(backend, light, levels)
        return light, *((blur.coarser, blur.levels, True) if blur else (field, field, False)), field, scatter

    def render(self, scene: Scene, state: State) -> Shading:
        tables = state.tables or _tables(*self._tone(state))
        return Shading(show_mollis, (*self._optics(scene), self.viewing.color_loss, *tables))

    def inspect(self, scene: Scene, state: State) -> dict[str, ArrayLike]:
        eye, retinal = self.eye, veiled_cells(scene, self.eye.scatter)
        curve, table, kind = self._tone(state)
        return {
            "veil": eye.scatter * scene.cell_veil if eye.scatter else 0.0,
            "adaptation": eye.adaptation_luminance(state.eye, retinal),
            "threshold": eye.threshold(state.eye, retinal),
            "elevation": eye.threshold_elevation(state.eye, retinal),
            **({"acuity": eye.acuity(retinal)} if self.viewing.acuity else {}),
            "curve": base.curve_points(with_dazzle(curve, table, kind)),
        }
