"""From a frame as it is stored to the working space: linear Rec. 709 in cd/m²."""

from functools import cache

import numpy as np

from hdrvid.devices.backend import Backend, Image, floats, stage
from hdrvid.stages import resample
from hdrvid.stages.picture import Orientation, Picture
from hdrvid.vision import transfer
from hdrvid.vision.colour import to_working, weigh

BRIGHTEST = 1e12
"""A stored value beyond this is a fault, and light is held to it. The sun's disc is about 1.6e9 cd/m²."""

_REPAIR_REACH = 32
_STEPS = 876 * 16
"""The steps of a transfer table: a multiple of those of limited range, so that greys fall on an entry."""


def _transform(rgb: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return np.stack([weigh(rgb, row) for row in matrix.reshape(3, 3)])


def _light(rgb: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    rgb = _transform(rgb, matrix)
    return np.clip(rgb, np.where(weigh(rgb) > 0, np.float32(-BRIGHTEST), np.float32(0)), BRIGHTEST)


def _repair(plane: np.ndarray) -> np.ndarray:
    """Replace NaN, infinity and absurd values by the nearest sound value in their row, else by 0."""
    sound = np.abs(plane) < BRIGHTEST
    rows, columns = np.nonzero(~sound)
    result = np.where(sound, plane, 0)
    for step in (sign * distance for distance in range(1, _REPAIR_REACH + 1) for sign in (-1, 1)):
        if not len(rows):
            break
        beside = np.clip(columns + step, 0, plane.shape[1] - 1)
        found = sound[rows, beside]
        result[rows[found], columns[found]] = plane[rows[found], beside[found]]
        rows, columns = rows[~found], columns[~found]
    return result


@stage("stages/linearise.cl")
def from_floats(red: np.ndarray, green: np.ndarray, blue: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # signalling NaNs
        return _light(np.stack([_repair(plane.astype(np.float32)) for plane in (red, green, blue)]), matrix)


@stage("stages/linearise.cl")
def from_rgbe(
    red: np.ndarray, green: np.ndarray, blue: np.ndarray, exponents: np.ndarray, matrix: np.ndarray
) -> np.ndarray:
    codes = np.stack([red, green, blue])
    mantissas = np.where((codes > 0) & (exponents > 9), codes + np.float32(0.5), 0)
    return _light(np.ldexp(mantissas, np.minimum(exponents.astype(np.int32) - 136, 32)), matrix)


@stage("stages/linearise.cl")
def from_codes(
    luma: np.ndarray,
    cb: np.ndarray,
    cr: np.ndarray,
    half_columns: bool,
    half_rows: bool,
    to_signal: np.ndarray,
    table: np.ndarray,
    steps: float,
    system_gamma: float,
    matrix: np.ndarray,
) -> np.ndarray:
    height, width = luma.shape
    chroma = np.stack([cb, cr]).astype(np.float32)
    if half_rows:
        chroma = resample.rows_at(chroma, np.arange(height) / 2 - 0.25)
    if half_columns:
        chroma = resample.rows_at(chroma.swapaxes(1, 2), np.arange(width) / 2).swapaxes(1, 2)
    signal = _transform(np.concatenate([luma[None], chroma]), to_signal[:9]) + to_signal[9:, None, None]
    rgb = table[(np.clip(signal, 0, 1) * steps + 0.5).astype(np.int32)]
    if system_gamma != 1:
        rgb *= weigh(rgb, (0.2627, 0.6780, 0.0593)) ** (system_gamma - 1)
    return _light(rgb, matrix)


@cache
def _transfer_table(name: str) -> np.ndarray:
    decoders = {
        "pq": transfer.pq_to_luminance,
        "hlg": transfer.hlg_to_scene,
        "sdr": transfer.sdr_to_linear,
        "linear": np.asarray,
    }
    return floats(decoders[name](np.arange(_STEPS + 1) / _STEPS))  # type: ignore[operator]


def _decode(backend: Backend, picture: Picture, matrix: np.ndarray) -> Image:
    """The stored picture without its bars."""
    height, width = picture.planes[0].shape
    half_rows, half_columns = (a < b for a, b in zip(picture.planes[1].shape, (height, width), strict=True))
    planes = []
    for index, plane in enumerate(picture.planes):
        x, y = picture.bars[0] >> (index and half_columns), picture.bars[1] >> (index and half_rows)
        planes.append(plane[y : plane.shape[0] - y, x : plane.shape[1] - x])
    shape, bits = (3, len(planes[0]), planes[0].shape[1]), 8 * planes[0].itemsize

    if picture.layout == "floats":
        return backend.run(from_floats, shape, *planes, matrix, FLOAT_BITS=bits)
    if picture.layout == "rgbe":
        return backend.run(from_rgbe, shape, *planes, matrix, STORED_BITS=bits)
    system_gamma = transfer.HLG_SYSTEM_GAMMA if picture.transfer == "hlg" else 1.0
    coding = (floats(picture.to_signal), _transfer_table(picture.transfer), float(_STEPS), system_gamma)
    return backend.run(from_codes, shape, *planes, half_columns, half_rows, *coding, matrix, STORED_BITS=bits)


def linearise(backend: Backend, picture: Picture, scale: float, width: int, height: int) -> Image:
    """The light of a picture at `scale` cd/m² per unit: upright, without its bars, and at this size."""
    # Held where no product with a stored value overflows a float.
    matrix = np.clip(to_working(picture.primaries) * picture.gains * scale, -1e25, 1e25)
    light = _decode(backend, picture, floats(matrix))
    turn = picture.orientation
    across, down = (height, width) if turn.swap else (width, height)
    if (light.width, light.height) != (across, down):
        light = resample.resize(backend, light, across, down, resample.tent)
    if turn != Orientation():
        light = backend.run(resample.reorient, (3, height, width), light, turn.swap, turn.flip_x, turn.flip_y)
    return light
