"""Filtering across the seam of a 360° panorama, with stages that know only edges."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from hdrvid.devices.backend import Backend, Image
from hdrvid.stages.filters import resample


@lru_cache(maxsize=16)
def _columns(first: int, count: int) -> resample.Taps:
    return replace(resample.tent_at(np.arange(first, first + count, dtype=float)), wraps=True)


def widened(backend: Backend, image: Image, columns: int) -> Image:
    """The image with so many columns from beyond the seam at each side."""
    return (
        resample.across(backend, image, _columns(-columns, image.width + 2 * columns)) if columns else image
    )


def narrowed(backend: Backend, image: Image, columns: int) -> Image:
    return resample.across(backend, image, _columns(columns, image.width - 2 * columns)) if columns else image


def across_seam(backend: Backend, image: Image, columns: int, process: Callable[[Image], Image]) -> Image:
    """`process(image)`, as if the image went on for so many columns."""
    return narrowed(backend, process(widened(backend, image, columns)), columns)
