"""Scaling each band of detail, so that what is just visible in the scene is just visible on the display.

A level of the pyramid has four planes. `TONE` is ln of the display's luminance over its black, as the global
curve gives it. Then come the red and the blue of a colour of unit luminance. `LIGHT` is the scene's mesopic
luminance without any veil. A band's gain is found two levels up, where its amplitude is smooth.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hdrvid.devices.backend import Backend, Image, stage
from hdrvid.stages.curves import KNOTS, look_up
from hdrvid.stages.filters import laplacian, resample
from hdrvid.stages.filters.laplacian import expanded
from hdrvid.vision import contrast, visual_field
from hdrvid.vision.maths import ramp
from hdrvid.vision.observer import with_loss

TONE, LIGHT = 0, 3

_CENTRES = (0.28, 0.2)
"""The cycles per sample at the middle of the finest band, and of each other."""
_LOWEST = 0.5
"""Cycles per degree. Coarser bands have this frequency's threshold."""
_AMPLITUDE = 3.3
"""Calibrated: the contrast of a pattern over the root mean square of one band."""
_MOST_GAIN, _MOST_RESTORED, _LEAST_SLOPE = 2.0, 4.0, 0.02
_DIMMEST = 1e-9


class Terms(NamedTuple):
    """The observer and the display, in the order in which `cl/operators/local/bands.cl` reads them."""

    age_factor: float
    anchor: float
    contrast_loss: float
    acuity_loss: float
    """The factor on a band's frequency by which a limit on acuity acts."""
    highest: float
    """Finer bands have the threshold of this frequency."""
    black: float
    """In cd/m²."""
    ln_range: float


def tables(raised: np.ndarray, slopes: np.ndarray, terms: Terms) -> np.ndarray:
    """One image with a row for each: the lag's factor and the curve's slope over luminance, and the terms."""
    image = np.zeros((1, 3, len(KNOTS)))
    image[0, :2], image[0, 2, : len(terms)] = (raised, slopes), terms
    return image


@stage("operators/local/bands.cl")
def find_conditions(
    level: np.ndarray, veils: np.ndarray, field: np.ndarray, tables: np.ndarray
) -> np.ndarray:
    """The curve's slope, the drawn and the whole veil, pixels per degree, eccentricity, field loss, and log2
    of the luminance on the retina."""
    slope, veil = look_up(tables[0, 1], level[LIGHT] + veils[0]), veils[1] + field[3]
    return np.stack([slope, veils[0], veil, *field[:3], np.log2(np.maximum(level[LIGHT] + veil, _DIMMEST))])


@stage("operators/local/bands.cl", per_plane=True)
def band_energies(level: np.ndarray, coarser: np.ndarray, wraps: bool) -> np.ndarray:
    """The squares of the bands of `TONE` and `LIGHT`, on the coarser level."""
    squares = (level[[TONE, LIGHT]] - expanded(coarser[[TONE, LIGHT]], level, wraps)) ** 2
    for axis in (1, 2):
        centres = np.arange(0, squares.shape[axis], 2)
        before, on, after = (squares.take(centres + step, axis, mode="clip") for step in (-1, 0, 1))
        squares = (before + 2 * on + after) / 4
    return squares


def _scene_threshold(
    centre: np.ndarray, light: np.ndarray, conditions: np.ndarray, raised: np.ndarray, terms: Terms
) -> np.ndarray:
    """In cd/m², for a band of this frequency on a ground of this luminance."""
    _, _, veil, _, eccentricity, loss, log2_ground = conditions
    frequency, blurred = (np.maximum(centre * factor, _LOWEST) for factor in (1, terms.acuity_loss))
    retinal = light + veil
    young = contrast.gabor_threshold(frequency, retinal)
    # A night scene is no day, however much light a lamp or its veil puts on a part of it.
    by_age = contrast.age_factor(terms.age_factor, frequency, np.minimum(retinal, terms.anchor))
    by_scores = terms.contrast_loss * contrast.gabor_threshold(blurred, retinal) / young
    # A loss of field adds to the threshold of the log-average ground. On the mean, which holds a lamp's own
    # light, a loss of 20 dB would hide any lamp, however bright. The anchor keeps black from lowering it.
    ground = np.minimum(np.maximum(2**log2_ground, terms.anchor), retinal)
    share = ground * contrast.gabor_threshold(frequency, ground) / (retinal * young)
    by_loss = 1 + (10 ** (loss / 10) - 1) * share
    by_field = by_loss * 10 ** visual_field.log_elevation(eccentricity, 0, centre)
    return retinal * young * with_loss(by_age, by_scores) * look_up(raised, light) * by_field


@stage("operators/local/bands.cl")
def find_gains(
    level: np.ndarray, energies: np.ndarray, conditions: np.ndarray, tables: np.ndarray, cycles: float
) -> np.ndarray:
    """The gain of a band of so many `cycles` a pixel, and the share of its colour that is kept."""
    terms, conditions = Terms(*tables[0, 2, : len(Terms._fields)].tolist()), conditions.astype(float)
    tone, light = level[TONE], np.maximum(level[LIGHT], _DIMMEST, dtype=float)
    slope, drawn = np.maximum(conditions[0], _LEAST_SLOPE), light + conditions[1]
    centre = np.minimum(cycles * conditions[3], terms.highest)
    in_scene = _scene_threshold(centre, light, conditions, tables[0, 0], terms) / drawn
    on_display = contrast.gabor_threshold(np.maximum(centre, _LOWEST), terms.black * np.exp(tone))

    # Only linear light tells how strong a small lamp is. In coarse bands, though, a lamp would make all that
    # is near it count as strong, so there the picture's own amplitude bounds it. There a halo counts too,
    # or it would brighten at the moment that its lamp comes into view.
    in_picture, amplitude = np.sqrt(energies[0]), np.sqrt(energies[1]) / drawn
    bounded = np.minimum(amplitude + in_picture / slope * conditions[1] / drawn, in_picture / slope)
    amplitude = bounded + (amplitude - bounded) * ramp(0.7, 1.4, centre)
    at_threshold = np.minimum(on_display / in_scene, _MOST_GAIN)
    matching = contrast.matching_gain(at_threshold, _AMPLITUDE * amplitude / in_scene)

    # Texture that the curve has flattened is restored. Strong edges are not, as they would get halos.
    gain = matching * (1 + (np.minimum(1 / slope, _MOST_RESTORED) - 1) / (1 + (8 * in_picture / slope) ** 2))
    # No band is raised by more than the display has room for.
    room, excess = np.maximum(np.minimum(tone, terms.ln_range - tone), 0) + 1e-4, np.maximum(gain - 1, 0)
    gain = np.minimum(gain, 1) + excess / np.sqrt(1 + (5 * excess * in_picture / room) ** 2)
    return np.stack([gain, np.minimum(3 * matching, 1)])


@stage("operators/local/bands.cl")
def add_band(
    level: np.ndarray, coarser: np.ndarray, result: np.ndarray, gains: np.ndarray, wraps: bool
) -> np.ndarray:
    """The coarser levels' `result`, and this level's band times its gains."""
    band = level[:3] - expanded(coarser[:3], level, wraps)
    return expanded(result[:3], level, wraps) + band * expanded(gains, level, wraps)[[0, 1, 1]]


def matched(
    backend: Backend, finest: Image, veils: Image, field: Image, terms: Image, wraps: bool
) -> Sequence[Image]:
    """The arguments with which `add_band` finishes the finest level: `coarser`, `result` and `gains`.

    `veils` and `field` are grids over the picture: the `luminances` of a `Veil`; and pixels per degree,
    eccentricity, field loss and the veil of afterimages. `terms` has what `tables` gives.
    """
    top = max(laplacian.depth(finest), 2)
    levels = laplacian.build(backend, finest, top + 1, wraps)
    _, rows, columns = levels[2].shape

    def on_level_2(grid: Image) -> Image:
        wide = resample.across(backend, grid, resample.to_level(grid.width, finest.width, 2, columns, wraps))
        return resample.down(backend, wide, resample.to_level(grid.height, finest.height, 2, rows))

    arguments = (levels[2], on_level_2(veils), on_level_2(field), terms)
    conditions = laplacian.build(
        backend, backend.run(find_conditions, (7, rows, columns), *arguments), top - 1, wraps
    )

    def gains(k: int) -> Image:
        shape = (2, *levels[k + 1].shape[1:])
        energies = backend.run(band_energies, shape, levels[k], levels[k + 1], wraps)
        energies = backend.run(laplacian.reduce_level, laplacian.halved(shape), energies, wraps)
        cycles = _CENTRES[k > 0] / 2**k
        found = backend.run(find_gains, energies.shape, levels[k + 2], energies, conditions[k], terms, cycles)
        return backend.run(laplacian.expand_level, shape, found, wraps)

    # The finest gains come first. What they are made of can then use the memory of the results.
    finest_gains, result = gains(0), levels[top]
    for k in range(top - 1, 0, -1):
        result = backend.run(add_band, (3, *levels[k].shape[1:]), *levels[k : k + 2], result, gains(k), wraps)
    return levels[1], result, finest_gains
