"""Functions of luminance as tables: built on the host, read by `look_up` in `cl/stages/sampling.h`."""

import numpy as np

KNOTS = (np.arange(70 * 16 + 2, dtype=np.int32) * 2**19 + (127 - 30) * 2**23).view(np.float32).astype(float)
"""The luminances at which a table has its values: 16 even steps in each octave from 2⁻³⁰ to 2⁴⁰."""

LN_KNOTS = np.log(KNOTS)


def look_up(table: np.ndarray, luminance: np.ndarray) -> np.ndarray:
    """Interpolate a table."""
    return np.interp(luminance, KNOTS[:-1], table[:-1]).astype(np.float32)
