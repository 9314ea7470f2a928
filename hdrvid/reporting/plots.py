"""The report's plots, as pictures to embed."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

# Okabe and Ito's colours, which people with a colour deficiency can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_DASHES = ("solid", "dashed", "dashdot")

Series = dict[str, np.ndarray]
"""The columns of the statistics, for one panel."""


def style(index: int) -> dict[str, Any]:
    """The style of a panel's line. The page draws the legend, so labels never pass through matplotlib."""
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


def _lines(axes: Axes, panels: Sequence[Series], values: Callable[[Series], np.ndarray]) -> None:
    for index, series in enumerate(panels):
        marker = "o" if len(series["time"]) == 1 else ""
        # Earlier lines are wider, so that they show under later ones with the same values.
        width = 3 - 1.8 * (index + 1) / len(panels)
        axes.plot(series["time"], values(series), marker=marker, linewidth=width, **style(index))


def over_time(
    panels: Sequence[Series], column: str, unit: str, behind: str | None = None, *, is_linear: bool = False
) -> str:
    """One column against time: on a log scale, unless it has its own. The column `behind` is dotted."""
    figure, axes = _axes((10, 2.7), "observer time (s)", unit)
    _lines(axes, panels, itemgetter(column))
    for index, series in enumerate(panels if behind else ()):
        axes.plot(
            series["time"], series[str(behind)], color=style(index)["color"], linestyle="dotted", linewidth=1
        )
    if column == "lost_visibility":
        axes.set_ylim(-0.02, 1.02)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    elif column == "pupil":
        axes.set_ylim(1.5, 8.5)
    elif not is_linear:
        axes.set_yscale("log")
    return _embedded(figure)


def visibility_levels(panels: Sequence[Series], needed: float) -> str:
    """One target's `level`, with gaps where it is not in view, and faint where it is `doubtful`."""
    figure, axes = _axes((10, 3.2), "observer time (s)", "visibility level")
    line = needed or 1.0
    every = np.concatenate([[line], *(series["level"] for series in panels)])
    low, high = max(np.nanmin(every), line / 1000) / 2, np.nanmax(every) * 2
    axes.axhspan(low, max(needed, low), color="#fbeee8", zorder=0)
    axes.axhline(needed, color="#333333", linewidth=1)
    axes.text(
        1.005, max(needed, low), f"needed: {needed:g}", transform=axes.get_yaxis_transform(), va="center"
    )
    for index, series in enumerate(panels):
        times, level = series["time"], np.maximum(series["level"], 1.1 * low)
        axes.plot(times, level, alpha=0.3, linewidth=1.5, **style(index))
        axes.plot(times, np.where(series["doubtful"], np.nan, level), linewidth=2, **style(index))
        if not np.isnan(level).all():
            lowest = np.nanargmin(level)
            axes.plot(times[lowest], level[lowest], marker="o", color=style(index)["color"])
    if (end := max(series["time"][-1] for series in panels)) > 0:
        axes.set_xlim(-0.02 * end, 1.02 * end)
    axes.set(yscale="log", ylim=(low, high))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 300 else (1,)))
    axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    return _embedded(figure)


def recovery(panels: Sequence[Series], impaired: float, recovered: float) -> str:
    """How many times its adapted value each threshold is, with the two levels that bound a recovery."""
    figure, axes = _axes((10, 2.9), "observer time (s)", "× adapted threshold")
    axes.axhspan(0.5, 10**recovered, color="#eef6ee", zorder=0)
    axes.axhline(10**impaired, color="#888888", linewidth=0.8, linestyle="dotted")
    _lines(axes, panels, lambda series: 10 ** series["threshold_elevation"])
    highest = 10 ** max(impaired, *(series["threshold_elevation"].max() for series in panels))
    axes.set(yscale="log", ylim=(0.95, 1.3 * highest))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5) if highest < 30 else (1,)))
    axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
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
