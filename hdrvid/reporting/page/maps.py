"""The report's plots that are coloured cells: a road's grid, and DGP by frame."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from hdrvid.reporting.page.plots import embedded, new_axes
from hdrvid.settings import Settings
from hdrvid.vision.glare_ratings import GLARE_PROTECTION

_MOST_NUMBERS = (14, 9)
"""The most points along and across a road that have room for their values."""
_GLARE_COLOURS = ("#dbe9f4", "#fdd58a", "#e8843a", "#8c1d0c")
"""They darken as the glare grows, so that they can be read in grey too."""
_HOURS_A_YEAR = 8784


def road_grid(points: Sequence[Sequence[float]], settings: Settings, highest: float) -> str:
    """All designs have the same scale, from 0 to `highest`."""
    values, lane = np.array(points).T, settings.lane or settings.lanes
    figure, axes = new_axes((6, 2.5), "metres along the field", "lane")
    extent = (0, settings.spacing, settings.lanes + 0.5, 0.5)
    image = axes.imshow(values, "cividis", vmin=0, vmax=highest or 1, extent=extent, aspect="auto")
    axes.grid(False)
    axes.set_yticks(range(1, settings.lanes + 1))
    axes.add_patch(
        Rectangle((0, lane - 1 / 6), settings.spacing, 1 / 3, fill=False, linewidth=1.5, clip_on=False)
    )
    if np.greater(values.shape[::-1], _MOST_NUMBERS).any():
        figure.colorbar(image, label="cd/m²")
        return embedded(figure)
    for (row, column), value in np.ndenumerate(values):
        place = (column + 0.5) * settings.spacing / values.shape[1], 0.5 + (row + 0.5) / 3
        text, ink = (
            f"{value:.2f}" if value < 10 else f"{value:.0f}",
            "white" if value < 0.55 * highest else "black",
        )
        axes.text(*place, text, ha="center", va="center", color=ink, fontsize=9)
    return embedded(figure)


def dgp(frames: np.ndarray, values: np.ndarray) -> str:
    """Frames whose numbers may be the hours of a year get a column a day. Others are laid out in order."""
    numbers = frames.astype(int)
    is_by_hour = numbers[0] >= 0 and numbers[-1] <= _HOURS_A_YEAR and np.ptp(numbers) >= max(len(numbers), 48)
    if is_by_hour:
        days, columns = np.unique(numbers // 24, return_inverse=True)
        rows, labels = numbers % 24, days + 1
        figure, axes = new_axes((6, 3.2), "day, if the frames' numbers count the hours", "hour")
    else:
        columns, rows = np.divmod(np.arange(len(numbers)), height := 1 if len(numbers) <= 48 else 24)
        labels = numbers[::height]
        figure, axes = new_axes((6, 1.5 if height == 1 else 3.2), "frame", "frames later" * (height > 1))
    cells = np.full((np.ptp(rows) + 1, len(labels)), np.nan)
    cells[rows - rows.min(), columns] = values
    limits = [0, *GLARE_PROTECTION.values(), 1]
    mesh = axes.pcolormesh(
        np.arange(len(labels) + 1) - 0.5,
        np.arange(rows.min(), rows.max() + 2) - 0.5,
        np.ma.masked_invalid(cells),
        cmap=ListedColormap(_GLARE_COLOURS),
        norm=BoundaryNorm(np.nextafter(limits, 2), len(_GLARE_COLOURS), clip=True),
        edgecolors="white" if len(labels) <= 60 else "none",
        linewidth=0.5,
    )
    axes.grid(False)
    ticks = np.unique(np.linspace(0, len(labels) - 1, 8).round().astype(int))
    axes.set_xticks(ticks, map(str, labels[ticks]))
    if len(cells) > 1:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        axes.set_yticks([])
    figure.colorbar(mesh, label="DGP", format="%.2f", aspect=12 if len(cells) > 1 else 5)
    return embedded(figure)
