"""A local operator that matches visibility: what is just visible in the scene is just visible on the display.

Stronger contrast keeps its apparent strength. The display's viewer is young, and sees the picture at the
scene's angular size. `docs/local.md` has the model, and says what was calibrated and what was only tested.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.devices.backend import Backend, Image, LightInput, Pending, floats
from hdrvid.eye import Eye, EyeState, make_eye
from hdrvid.operators import base
from hdrvid.operators.base import Operator, WithEye
from hdrvid.operators.local import bands
from hdrvid.operators.local.field import field_grid
from hdrvid.operators.local.pixels import finest_level, show_local
from hdrvid.operators.local.state import State
from hdrvid.operators.local.summary import Summary, measured, started
from hdrvid.operators.local.tones import Tones, tones_of
from hdrvid.operators.local.veil import veil_of
from hdrvid.operators.parameters import SWITCH, option
from hdrvid.stages.curves import KNOTS, LN_KNOTS
from hdrvid.stages.filters import laplacian, resample
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.stages.veil import veil_field
from hdrvid.vision import adrian
from hdrvid.vision.colour import LUMINANCE, weigh
from hdrvid.vision.maths import DARKEST
from hdrvid.vision.observer import Observer, acuity_from_logmar
from hdrvid.vision.viewing import ViewingConditions
from hdrvid.vision.visual_field import VisualField

_COLOUR_ADAPTATION = 0.3
"""Chosen: the power of the light's colour that the eye discounts."""
_AFTERIMAGE_VEIL, _AFTERIMAGE_POWER = 0.02, -0.2
"""Chosen: the share of lost light that lingers as a veil, and the power by which that veil darkens."""
_WITHOUT_BLUR = 1.0
"""Under `--no-acuity`, all finer detail is seen as well as that of so many cycles per degree."""
_HELD_SHARE = 0.4
"""Of a code. The bands' gains magnify the curve's error, and depend on its slope."""


@dataclass(frozen=True)
class Parameters:
    afterimages: bool = option(False, SWITCH, "A bright light leaves a dark patch for some seconds.")


def _pyramid(
    backend: Backend,
    wraps: bool,
    light: LightInput,
    halos: Image,
    veils: Image,
    field: Image,
    terms: Image,
    tones: np.ndarray,
    colour_shares: np.ndarray,
    numbers: np.ndarray,
    mask: Image | None = None,
) -> list[Image]:
    """The images that `show_local` takes."""
    stretched, shape = veil_field(backend, halos, light.width, wraps), (4, light.height, light.width)
    finest = backend.run(finest_level, shape, light, stretched, tones, colour_shares, numbers)
    if mask:  # or the rim of a fisheye would be the strongest edge in the scene
        finest = laplacian.filled(backend, finest, mask, wraps)
    return [finest, *bands.matched(backend, finest, veils, field, terms, wraps)]


class Local(Operator):
    name = "local"
    source = "hdrvid"
    description = (
        "What is just visible in the scene is just visible in the picture, at any age and anywhere in view."
    )
    Parameters = Parameters
    honours = base.EYE_AND_DISPLAY | base.FIELD | base.SPECTRUM
    reads = ("samples", "sample_luminance")
    eye: Eye

    def __init__(self, parameters: Any, viewing: ViewingConditions) -> None:
        super().__init__(parameters, viewing)
        self.eye = make_eye(viewing)
        self._veil_term = self.observer.veil_age_term if viewing.glare else None
        self._age_factor = self.observer.adrian_age_factor / adrian.age_factor(Observer.age)
        self._last: tuple[EyeState, Tones] | None = None

    def _started(self, scene: Scene) -> Pending:
        return started(scene, self._veil_term, with_cells=self.parameters.afterimages)

    def start(self, scene: Scene) -> None:
        self._started(scene)

    def measure(self, scene: Scene) -> Summary:
        return measured(scene, self._started(scene), self.viewing.sp_ratio)

    def adapt(self, state: State | None, summary: WithEye, dt: float) -> State:
        own, before, after = summary
        if state is None or before is None:
            shown, state = None, State.adapted(own, after)
        else:
            shown, state = state.held, state.followed(own, before, after, dt, self.viewing)
        if not self.hold:
            return state
        return replace(state, held=self.hold.signals(shown, self._tones(state).shown, _HELD_SHARE))

    def _tones(self, state: State) -> Tones:
        """Both `adapt` and `render` may need them. A state's eye is its own, and so tells it from others."""
        if self._last is None or self._last[0] is not state.eye:
            self._last = state.eye, tones_of(state, self.eye, self._age_factor)
        return self._last[1]

    def _colour_matrix(self, state: State, saturation: float) -> np.ndarray:
        light = np.exp(state.ln_illuminant)
        adaptation = np.diag(np.clip(light / weigh(light), 0.5, 2) ** -_COLOUR_ADAPTATION)
        adaptation = (saturation * np.eye(3) + (1 - saturation) * np.array(LUMINANCE)) @ adaptation
        deficiency = self.observer.colour_deficiency
        return deficiency.matrix @ adaptation if deficiency else adaptation

    def _terms(self, state: State) -> bands.Terms:
        viewing, contrast_loss = self.viewing, self.eye.contrast_loss
        # Lost contrast sensitivity lowers acuity too, by about its cube root. That must not count twice.
        acuity_loss = acuity_from_logmar(0) / self.observer.acuity_limit / max(contrast_loss, 1) ** (1 / 3)
        return bands.Terms(
            self._age_factor,
            math.exp(state.ln_anchor),
            contrast_loss,
            max(acuity_loss, 1) if viewing.acuity else 1,
            1e4 if viewing.acuity else _WITHOUT_BLUR,
            viewing.display_max / viewing.display_range,
            math.log(viewing.display_range),
        )

    def _field(
        self, scene: Scene, state: State, visual_field: VisualField | None
    ) -> tuple[Image, Image | None]:
        """The `field` of `bands.matched`, and the factor by which afterimages darken the picture."""
        backend, (_, rows, columns) = scene.backend, scene.weighed_light.shape
        grid = field_grid(scene.view, (scene.width, scene.height), columns, rows, visual_field)
        if state.cells is None or state.summary.cells is None:
            return backend.constant(grid), None
        veil = _AFTERIMAGE_VEIL * np.maximum(state.cells - state.summary.cells, 0)[None]
        fading = (1 + veil / np.maximum(state.summary.cells, DARKEST)) ** _AFTERIMAGE_POWER
        return backend.upload(np.concatenate([grid[:3], veil])), veil_field(
            backend, fading, scene.width, scene.view.wraps
        )

    def render(self, scene: Scene, state: State) -> Shading:
        return self.render_fixated(scene, state, None)

    def render_fixated(self, scene: Scene, state: State, visual_field: VisualField | None) -> Shading:
        backend, viewing, wraps = scene.backend, self.viewing, scene.view.wraps
        veil, tones = veil_of(scene, self._veil_term), self._tones(state)
        shown = self.hold.curve(state.held) if self.hold and state.held is not None else tones.shown
        ln_shown = np.log1p((viewing.display_range - 1) * shown)
        full_colour = KNOTS[1:][tones.colour_shares[:-1] < 1].max(initial=0)
        numbers = [*self._colour_matrix(state, tones.saturation).flat, state.summary.rod_gain, full_colour]
        terms = bands.tables(tones.raised, np.gradient(ln_shown, LN_KNOTS), self._terms(state))
        field, fading = self._field(scene, state, visual_field)
        levels = backend.replayed(
            ("local pyramid", wraps),
            partial(_pyramid, backend, wraps),
            scene.source,
            veil.halos,
            veil.luminances,
            field,
            backend.upload(terms),
            *map(floats, (ln_shown, tones.colour_shares, numbers)),
            *filter(None, [scene.coverage]),
        )
        return Shading(
            show_local, (*levels, wraps, float(viewing.display_range), bool(fading), fading or field)
        )

    def inspect(self, scene: Scene, state: State) -> dict[str, ArrayLike]:
        eye, level, backend = self.eye, scene.cell_luminance, scene.backend
        veils = resample.resize(
            backend, veil_of(scene, self._veil_term).luminances, level.shape[1], level.shape[0], resample.box
        )
        veil = backend.download(veils)[1]
        return {
            "veil": veil,
            "adaptation": eye.adaptation_luminance(state.eye, level + veil),
            "threshold": eye.threshold(state.eye, level + veil),
            "elevation": eye.threshold_elevation(state.eye, level),
            "curve": base.curve_points(self._tones(state).shown),
        }
