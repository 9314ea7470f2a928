"""Converting a panel's summaries and states to the plain data that a job saves, and back.

The keys here are part of the saved format, so they stay as they are when a field is renamed. For the same
reason, what `mollis` measures is saved among the eye's values.
"""

import math
from typing import Any

from hdrvid.eye.populations import Populations
from hdrvid.eye.state import EyeState, Receptors, Stimulus
from hdrvid.jobs.long import plugin_state
from hdrvid.jobs.long.migration import upgraded
from hdrvid.operators import local, mollis
from hdrvid.operators.mollis.summary import Histogram, Summary, YoungView
from hdrvid.pipeline.state import PanelState, PanelSummary
from hdrvid.settings import Settings
from hdrvid.state import Values

_OF_LOCAL = {"ln_anchor": "anchor", "ln_curve": "curve", "ln_illuminant": "illuminant", "cells": "cells"}
_KEYS: dict[type, dict[str, str]] = {
    Populations: {"ln_luminance": "populations", "ln_mean": "mean"},
    Stimulus: {"mean_luminance": "luminance", "pupil_mm": "pupil"},
    EyeState: {"log_threshold": "bleached", "log_adaptation_level": "followed"},
    Receptors: {
        "fast_luminance": "fast",
        "slow_luminance": "mid",
        "cone_bleach": "cones",
        "rod_bleach": "rods",
        "rod_products": "tail",
    },
    Histogram: {"shares": "shares", "ln_ends": "ends", "ln_range": "range"},
    mollis.State: {"curve": "curve", "ln_offset": "carry", "held": "held"},
    local.Summary: {**_OF_LOCAL, "rod_gain": "rods"},
    local.State: {**_OF_LOCAL, "ln_adapted_anchor": "adapted", "held": "held"},
}
"""For each dataclass, the key under which each of its numbers and arrays is saved."""
_NOT_HELD = {"held": None}
"""A state whose curve is not held lacks this key."""
_NOT_IN_FORMAT_1 = {"luminance": math.nan, "pupil": math.nan}
"""The next frame replaces both, and the thesis's eye, which format 1 has, reads neither until then."""


def _flattened(*parts: Any) -> Values:
    saved = {
        key: getattr(part, name) for part in filter(None, parts) for name, key in _KEYS[type(part)].items()
    }
    return {key: value for key, value in saved.items() if value is not None or key not in _NOT_HELD}


def _rebuilt(kind: type, saved: Values, **others: Any) -> Any:
    return kind(**{name: saved[key] for name, key in _KEYS[kind].items()}, **others)


def _flattened_summary(summary: Summary) -> Values:
    saved = _flattened(summary.histogram)
    if young := summary.young:
        saved["young"] = _flattened(young.populations, young.histogram) | {"retinal": young.ln_retinal}
        saved["retinal"] = young.ln_own_retinal
    return saved


def _rebuilt_summary(eye: Values) -> Summary:
    if not (young := eye.get("young")):
        return Summary(_rebuilt(Histogram, eye))
    view = YoungView(
        _rebuilt(Populations, young), _rebuilt(Histogram, young), young["retinal"], eye["retinal"]
    )
    return Summary(_rebuilt(Histogram, eye), view)


def _rebuilt_stimulus(eye: Values) -> Stimulus:
    return _rebuilt(Stimulus, _NOT_IN_FORMAT_1 | eye, populations=_rebuilt(Populations, eye))


def _flattened_eye(own: Stimulus | EyeState | None) -> Values:
    if isinstance(own, EyeState):
        return _flattened(own, own.stimulus, own.populations, own.receptors)
    return _flattened(own, own.populations) if own else {}


def _rebuilt_eye(own: Values | None) -> EyeState | None:
    if not own:
        return None
    receptors = _rebuilt(Receptors, own) if "cones" in own else None
    return _rebuilt(EyeState, own, stimulus=_rebuilt_stimulus(own), receptors=receptors)


def _saved(panel: PanelSummary | PanelState, operator: Any, **optional: Any) -> Values:
    """What is empty or false among `optional` is left out."""
    saved = {"time": panel.time, "operator": operator} | {key: own for key, own in optional.items() if own}
    return saved if panel.thumbnail is None else saved | {"thumbnail": panel.thumbnail}


def save_summary(summary: PanelSummary) -> Values:
    eye, operator = _flattened_eye(summary.stimulus), summary.operator
    if isinstance(operator, Summary):
        eye, operator = eye | _flattened_summary(operator), {}
    elif isinstance(operator, local.Summary):
        operator = _flattened(operator)
    return _saved(summary, operator, eye=eye, assessed=_flattened_eye(summary.assessed_stimulus))


def save_state(state: PanelState, settings: Settings) -> Values:
    eye, operator = _flattened_eye(state.eye), state.operator
    if isinstance(operator, mollis.State):
        eye, operator = eye | _flattened_summary(operator.summary), _flattened(operator)
    elif isinstance(operator, local.State):
        operator = _flattened(operator) | {"summary": _flattened(operator.summary)}
    elif settings.plugin:
        operator = {"state": plugin_state.tagged(operator["state"], settings.operator)}
    assessed = _flattened_eye(state.assessed_eye)
    return _saved(state, operator, eye=eye, assessed=assessed, coarse=state.is_coarse, cut=state.is_cut)


def load_summary(saved: Values, settings: Settings) -> PanelSummary:
    saved = upgraded(saved)
    stimulus, assessed = (
        _rebuilt_stimulus(saved[key]) if key in saved else None for key in ("eye", "assessed")
    )
    operator = saved["operator"]
    if settings.operator == mollis.Mollis.name:
        operator = _rebuilt_summary(saved["eye"])
    elif settings.operator_class is local.Local:
        operator = _rebuilt(local.Summary, operator)
    return PanelSummary(saved["time"], operator, stimulus, saved.get("thumbnail"), assessed)


def load_state(saved: Values, settings: Settings) -> PanelState:
    saved = upgraded(saved)
    eye, operator = _rebuilt_eye(saved.get("eye")), saved["operator"]
    if settings.operator == mollis.Mollis.name:
        operator = _rebuilt(
            mollis.State, _NOT_HELD | operator, summary=_rebuilt_summary(saved["eye"]), eye=eye
        )
    elif settings.operator_class is local.Local:
        operator = _rebuilt(
            local.State, _NOT_HELD | operator, summary=_rebuilt(local.Summary, operator["summary"]), eye=eye
        )
    elif settings.plugin:
        operator = {"state": plugin_state.untagged(operator["state"])}
    optional = saved.get("thumbnail"), _rebuilt_eye(saved.get("assessed")), "coarse" in saved, "cut" in saved
    return PanelState(saved["time"], operator, eye, *optional)
