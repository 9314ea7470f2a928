"""The report's plots, as pictures to embed."""

import base64
import io
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, PercentFormatter

# Okabe and Ito's colours, which people with a colour deficiency can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_DASHES = ("solid", "dashed", "dashdot")

Series = dict[str, np.ndarray]
"""The columns of the statistics, for one panel."""


def style(index: int) -> dict[str, Any]:
    """Of a panel's line. The legend is the page's own, so labels never pass through matplotlib."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[index // len(_COLOURS) % len(_DASHES)],
    }


def _embedded(figure: Figure) -> str:
    data = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # of a range that is one value, in a still picture
        figure.savefig(data, format="png", dpi=150, metadata={"Software": None})
    return base64.b64encode(data.getvalue()).decode()


def _axes(size: tuple[float, float], across: str, up: str) -> tuple[Figure, Axes]:
    figure = Figure(size, layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=across, ylabel=up)
    axes.grid(color="#e4e4e4")
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def over_time(panels: Sequence[Series], column: str, unit: str, behind: str | None = None) -> str:
    """One column against time: on a log scale, unless it is a share. The column `behind` is dotted."""
    figure, axes = _axes((10, 2.7), "observer time (s)", unit)
    for index, series in enumerate(panels):
        marker = "o" if len(series["time"]) == 1 else ""
        # Earlier lines are wider, so that they show under later ones with the same values.
        width = 3 - 1.8 * (index + 1) / len(panels)
        axes.plot(series["time"], series[column], marker=marker, linewidth=width, **style(index))
        if behind:
            axes.plot(
                series["time"], series[behind], color=style(index)["color"], linestyle="dotted", linewidth=1
            )
    if column == "lost_visibility":
        axes.set_ylim(-0.02, 1.02)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        axes.set_yscale("log")
    return _embedded(figure)


def tone_curves(curves: Sequence[Sequence[Sequence[float]]], gammas: Sequence[float]) -> str:
    """Each curve is pairs of scene luminance and linear display value."""
    figure, axes = _axes((3.6, 2.4), "scene (cd/m²)", "output code")
    axes.set(xscale="log", ylim=(-4, 259))
    for index, (curve, gamma) in enumerate(zip(curves, gammas, strict=True)):
        levels, shown = np.reshape(curve, (-1, 2)).T
        axes.plot(levels, 255 * shown ** (1 / gamma), marker="o" * (len(levels) == 1), **style(index))
    decades = np.log10([level for curve in curves for level, _ in curve] or [1])
    axes.set_xlim(10 ** np.floor(decades.min() - 0.01), 10 ** np.ceil(decades.max() + 0.01))
    axes.xaxis.set_minor_formatter(NullFormatter())
    return _embedded(figure)
