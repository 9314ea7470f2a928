"""Placing pictures on a frame: inside their black bars, and side by side with captions."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdrvid.devices.backend import Planes
from hdrvid.stages.picture import Size
from hdrvid.stages.screen import Encoding


def blank(encoding: Encoding, size: Size) -> Planes:
    shapes = encoding.plane_shapes(*size)
    return tuple(
        np.full(shape, black, encoding.dtype) for shape, black in zip(shapes, encoding.black, strict=True)
    )


def paste(canvas: Planes, planes: Planes, encoding: Encoding, left: int, top: int) -> None:
    for into, plane, (rows, columns) in zip(canvas, planes, encoding.shifts, strict=True):
        into[top >> rows :, left >> columns :][: plane.shape[0], : plane.shape[1]] = plane


@dataclass(frozen=True)
class PanelGrid:
    """Panels of one size in rows, each above its caption and any legend, which cover none of it."""

    panel: Size
    count: int
    columns: int
    caption_height: int
    legend_height: int = 0

    @classmethod
    def of(
        cls, panel: Size, count: int, columns: int | None, *, captions: bool, legends: bool
    ) -> "PanelGrid":
        """Lay out the panels. Two or three go in a row, and more in a grid that is about square."""
        columns = min(columns or (count if count <= 3 else math.ceil(math.sqrt(count))), count)
        line = max(round(min(panel[1] / 24, panel[0] / 28)), 10)
        return cls(panel, count, columns, 2 * line * captions, 2 * max(round(1.1 * line), 15) * legends)

    @property
    def _row_height(self) -> int:
        return self.panel[1] + self.legend_height + self.caption_height

    @cached_property
    def size(self) -> Size:
        return self.columns * self.panel[0], math.ceil(self.count / self.columns) * self._row_height

    def corner(self, index: int) -> tuple[int, int]:
        row, column = divmod(index, self.columns)
        return column * self.panel[0], row * self._row_height
