"""Low contrast sensitivity takes faint detail away, and leaves strong contrast and brightness alone.

After Peli (1990): the picture on the retina is split into bands of detail, and each band is faded where its
contrast is under the observer's threshold. Two things are chosen for video and for scenes of wide range.
The bands are of log luminance, so that no fading can light a shadow or turn it negative. And what is held
against the threshold is a band's amplitude around each point, through a soft knee, so that nothing flickers.
"""

import math

import numpy as np

from hdrvid.devices.backend import Backend, Image, stage
from hdrvid.stages.filters import pyramid
from hdrvid.vision.colour import weigh
from hdrvid.vision.maths import DARKEST, smoothstep

_KNEE = 2.0
"""Chosen: a band fades from this many times the threshold down to the threshold over this."""
_BAND_GAIN = 0.47
"""A grating's amplitude is shared by several bands. With this, one at the threshold keeps 0.3 to 0.6."""


@stage("eye/low_vision.cl")
def log_levels(light: np.ndarray) -> np.ndarray:
    return np.log2(np.maximum(weigh(light), np.float32(DARKEST)))[None]


@stage("eye/low_vision.cl")
def band_energy(fine: np.ndarray, coarser: np.ndarray) -> np.ndarray:
    return (fine - pyramid.get_doubled(coarser, fine.shape)) ** 2


@stage("eye/low_vision.cl")
def collect_faint(
    fine: np.ndarray, coarser: np.ndarray, energy: np.ndarray, lost: np.ndarray, low: float, high: float
) -> np.ndarray:
    """`lost` of the coarser bands, and what is lost of this one."""
    amplitude = np.sqrt(2 * pyramid.get_doubled(energy, fine.shape))
    band = fine - pyramid.get_doubled(coarser, fine.shape)
    return pyramid.get_doubled(lost, fine.shape) + band * smoothstep(high, low, amplitude)


@stage("eye/low_vision.cl")
def take_away(light: np.ndarray, lost: np.ndarray) -> np.ndarray:
    return light * np.exp2(-np.clip(lost, -30, 30))


def without_faint_detail(backend: Backend, light: Image, threshold: float) -> Image:
    """The light without detail whose Michelson contrast is under `threshold`. Each pixel keeps its hue."""
    top = max(light.shape[1:]).bit_length()
    levels = pyramid.build(backend, backend.run(log_levels, (1, light.height, light.width), light), top)
    amplitude = _BAND_GAIN * math.atanh(min(threshold, 0.99)) / math.log(2)
    knee = amplitude / _KNEE, amplitude * _KNEE
    lost = backend.upload(np.zeros(levels[top].shape, np.float32))
    for fine, coarser in zip(levels[-2::-1], levels[:0:-1], strict=True):
        energy = backend.run(
            pyramid.halve, coarser.shape, backend.run(band_energy, fine.shape, fine, coarser)
        )
        lost = backend.run(collect_faint, fine.shape, fine, coarser, energy, lost, *knee)
    return backend.run(take_away, light.shape, light, lost)
