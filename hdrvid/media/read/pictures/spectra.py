"""The pixels of a spectral Radiance picture: a byte for each band and their exponent, with no run coding."""

import os
from typing import BinaryIO

import numpy as np

from hdrvid.errors import UnreadableError
from hdrvid.vision.colour import to_xyz
from hdrvid.vision.spectra import EQUAL_ENERGY_RGB, bands_to_xyz

MOST_BANDS = 255
_BATCH_BYTES = 2**22


def _to_rgb(bands: int, wavelengths: tuple[float, float]) -> np.ndarray:
    if not 3 <= bands <= MOST_BANDS:
        raise UnreadableError(f"it has NCOMP={bands:.6g}, but a spectrum has 3 to {MOST_BANDS} bands")
    if bands == 3:
        return np.eye(3)  # which Radiance takes as R, G and B
    weights = bands_to_xyz(*wavelengths, bands)
    if weights[1].sum() < 0.01:
        raise UnreadableError("its WAVELENGTH_SPLITS hold no visible light")
    return np.linalg.solve(to_xyz(EQUAL_ENERGY_RGB), weights)


def decode(
    file: BinaryIO, bands: int, wavelengths: tuple[float, float], columns: int, rows: int
) -> tuple[np.ndarray, ...]:
    """The planes R, G and B, as floats."""
    matrix, length = _to_rgb(bands, wavelengths).astype(np.float32), columns * (bands + 1)
    if (whole := (os.fstat(file.fileno()).st_size - file.tell()) // length) < rows:
        raise UnreadableError(f"the file is truncated at scanline {whole + 1} of {rows}")
    planes, step = np.empty((3, rows, columns), np.float32), max(_BATCH_BYTES // length, 1)
    for top in range(0, rows, step):
        pixels = np.frombuffer(file.read(min(step, rows - top) * length), np.uint8).reshape(-1, bands + 1)
        stored, exponents = pixels[:, :-1], pixels[:, -1].astype(np.int32)
        mantissas = matrix @ (stored + np.float32(0.5) * (stored > 0)).T * (exponents > 0)
        rgb = np.ldexp(mantissas, np.minimum(exponents - 136, 32))
        planes[:, top : top + step] = rgb.reshape(3, -1, columns)
    return tuple(planes)
