"""One of the pictures that are merged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdrvid.vision.exposure import GREY, Exposure
from hdrvid.vision.transfer import srgb_to_linear

CODES = 256
SRGB = srgb_to_linear(np.arange(CODES) / (CODES - 1))
"""A response: the linear value of each code."""
_SMALL = 1000
_DARKEST_CODE, _DARKEST_SHARE = 12, 0.004
"""Chosen: a pixel under this code, or a linear one under this share of its clipping, is mostly noise."""


@dataclass(frozen=True)
class Bracket:
    name: str
    values: np.ndarray
    """R, G and B, upright. They are linear, or signals from 0 to 1 if the picture `is_finished`."""
    is_finished: bool
    """Whether it has been through the camera's own tone curve, as a JPEG has."""
    clip_level: float
    exposure: Exposure

    @property
    def gain(self) -> float:
        """The linear value that 1 cd/m² gives."""
        return GREY / self.exposure.grey_luminance

    @property
    def side(self) -> int:
        """That of the squares whose means make the `small` picture."""
        return -(-max(self.values.shape) // _SMALL)

    @cached_property
    def small(self) -> np.ndarray:
        side, (_, height, width) = self.side, self.values.shape
        rows, columns = max(height // side, 1), max(width // side, 1)
        whole = self.values[:, : rows * side, : columns * side]
        return whole.reshape(3, rows, -1, columns, min(side, width)).mean(axis=(2, 4), dtype=np.float32)

    @cached_property
    def is_well_exposed(self) -> np.ndarray:
        """For each pixel of the `small` picture."""
        darkest = _DARKEST_CODE / (CODES - 1) if self.is_finished else _DARKEST_SHARE * self.clip_level
        return (self.small[1] > darkest) & (self.small.max(axis=0) < 0.95 * self.clip_level)

    def linear(self, values: np.ndarray, response: np.ndarray) -> np.ndarray:
        """Any of its values in cd/m²."""
        if self.is_finished:
            values = np.interp(values, np.linspace(0, 1, CODES), response).astype(np.float32)
        return values / np.float32(self.gain)
