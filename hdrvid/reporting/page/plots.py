"""The report's plots, as pictures to embed."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, LogLocator, NullFormatter

from hdrvid.assessment.answers import level_in_words
from hdrvid.state import Values

# Okabe and Ito's colours, which people with a colour deficiency can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_DASHES = ("solid", "dashed", "dashdot")

_TOO_LOW = "#fbeee8"
_MAIN, _WIDE = (6, 3.6), (10, 2.3)
"""Inches, for the plot beside a picture and for one across the page."""
_ALONG = {"time": "observer time (s)", "frame": "moment", "distance": "distance to the target (m)"}

Series = dict[str, np.ndarray]
"""The columns of the statistics, for one panel."""


def style(index: int) -> dict[str, Any]:
    """The style of a panel's line. The page draws the legend, so labels never pass through matplotlib."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[index // len(_COLOURS) % len(_DASHES)],
    }


def embedded(figure: Figure) -> str:
    data = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # of a range that is one value, in a still picture
        figure.savefig(data, format="png", dpi=150, metadata={"Software": None})
    return base64.b64encode(data.getvalue()).decode()


def new_axes(size: tuple[float, float], across: str, up: str) -> tuple[Figure, Axes]:
    figure = Figure(size, layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=across, ylabel=up)
    axes.grid(color="#e4e4e4")
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def across(verdict: Values) -> str:
    """The column along which a verdict's frames are plotted."""
    return "frame" if verdict["moments"] else "time"


def _places(series: Series, along: str) -> np.ndarray:
    """Separate moments are evenly spaced, whatever their numbers."""
    return np.arange(1, len(series[along]) + 1) if along == "frame" else series[along]


def _decades(low: float, high: float) -> LogLocator:
    return LogLocator(subs=(1, 2, 5) if high / low < 300 else (1,))


def _lines(
    axes: Axes, panels: Sequence[Series], values: Callable[[Series], np.ndarray], along: str = "time"
) -> None:
    for index, series in enumerate(panels):
        marker = "o" if len(series["time"]) == 1 else ""
        # Earlier lines are wider, so that they show under later ones with the same values.
        width = 3 - 1.8 * (index + 1) / len(panels)
        axes.plot(_places(series, along), values(series), marker=marker, linewidth=width, **style(index))


def _bars(panels: Sequence[Series], column: str, title: str) -> tuple[Figure, Axes]:
    """One frame has a bar for each panel, since it has no course."""
    figure, axes = new_axes((_MAIN[0], min(0.9 + 0.45 * len(panels), _MAIN[1])), title, "")
    values, colours = (
        [series[column][0] for series in panels],
        [style(n)["color"] for n in range(len(panels))],
    )
    axes.barh(range(len(panels)), np.nan_to_num(values), 0.6, color=colours, zorder=2)
    axes.set(yticks=[], ylim=(len(panels) - 0.5, -0.5))
    return figure, axes


def _label_bars(axes: Axes, panels: Sequence[Series], column: str, words: Callable[[float], str]) -> None:
    for index, value in enumerate(series[column][0] for series in panels):
        if not np.isnan(value):
            axes.annotate(
                words(value),
                (max(value, axes.get_xlim()[0]), index),
                (4, 0),
                textcoords="offset points",
                va="center",
            )


def over_time(
    panels: Sequence[Series],
    column: str,
    unit: str,
    along: str = "time",
    *,
    behind: str | None = None,
    is_linear: bool = False,
) -> str:
    """One column against time: on a log scale, unless it has its own. The column `behind` is dotted."""
    figure, axes = new_axes(_WIDE, _ALONG[along], unit)
    _lines(axes, panels, itemgetter(column), along)
    for index, series in enumerate(panels if behind else ()):
        axes.plot(
            series["time"], series[str(behind)], color=style(index)["color"], linestyle="dotted", linewidth=1
        )
    if column == "pupil":
        axes.set_ylim(1.5, 8.5)
    elif not is_linear:
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        axes.yaxis.set_major_locator(AutoLocator() if high < 4 * low else _decades(low, high))
        axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    return embedded(figure)


def shares(panels: Sequence[Series], column: str, title: str, along: str, *, is_main: bool = True) -> str:
    """A column that is from 0 to 1."""
    if len(panels[0]["time"]) == 1:
        figure, axes = _bars(panels, column, title)
        axes.set(xlim=(0, 1.1), xticks=np.linspace(0, 1, 6))
        _label_bars(axes, panels, column, "{:.2f}".format)
    else:
        figure, axes = new_axes(_MAIN if is_main else _WIDE, _ALONG[along], title)
        _lines(axes, panels, itemgetter(column), along)
        axes.set_ylim(-0.02, 1.02)
    return embedded(figure)


def _level_range(panels: Sequence[Series], needed: float) -> tuple[float, float]:
    every = np.concatenate([[needed or 1.0], *(series["level"] for series in panels)])
    return max(np.nanmin(every), every[0] / 1000) / 2, np.nanmax(every) * 2


def _level_scale(axis: Axis, low: float, high: float) -> None:
    axis.set_major_locator(_decades(low, high))
    axis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())


def _level_lines(panels: Sequence[Series], needed: float, along: str) -> tuple[Figure, Axes]:
    """One target's `level`, with gaps where it is not in view, and faint where it is `doubtful`."""
    figure, axes = new_axes(_MAIN, _ALONG[along], "visibility level")
    low, high = _level_range(panels, needed)
    axes.axhspan(low, max(needed, low), color=_TOO_LOW, zorder=0)
    axes.axhline(needed, color="#333333", linewidth=1)
    axes.text(
        1.01, max(needed, low), f"needed:\n{needed:g}", transform=axes.get_yaxis_transform(), va="center"
    )
    for index, series in enumerate(panels):
        places, level = _places(series, along), np.maximum(series["level"], 1.1 * low)
        axes.plot(places, level, alpha=0.35, linewidth=1.5, marker="." * (len(level) == 1), **style(index))
        axes.plot(places, np.where(series["doubtful"], np.nan, level), linewidth=2, **style(index))
    axes.set(yscale="log", ylim=(low, high))
    _level_scale(axes.yaxis, low, high)
    return figure, axes


def visibility_levels(panels: Sequence[Series], needed: float, along: str) -> str:
    low, high = _level_range(panels, needed)
    if len(panels[0]["time"]) == 1:
        figure, axes = _bars(panels, "level", f"visibility level; the line is the needed {needed:g}")
        axes.set(xscale="log", xlim=(low, high))
        axes.axvline(needed, color="#333333", linewidth=1, zorder=3)
        _level_scale(axes.xaxis, low, high)
        _label_bars(axes, panels, "level", lambda level: level_in_words(level, needed))
        return embedded(figure)
    figure, axes = _level_lines(panels, needed, along)
    for index, series in enumerate(panels):
        if not np.isnan(series["level"]).all():
            lowest = np.nanargmin(series["level"])
            level = max(series["level"][lowest], 1.1 * low)
            axes.plot(_places(series, along)[lowest], level, marker="o", color=style(index)["color"])
    if (end := max(_places(series, along)[-1] for series in panels)) > 0:
        axes.set_xlim(-0.02 * end, 1.02 * end)
    return embedded(figure)


def approach(panels: Sequence[Series], needed: float, approaches: Sequence[Values]) -> str:
    """A target's level against its distance, which falls to the right, with both distances marked."""
    figure, axes = _level_lines(panels, needed, "distance")
    stops = sorted({each["stopping_distance"] for each in approaches})
    for index, each in enumerate(approaches):
        colour = style(index)["color"]
        axes.axvline(
            each["stopping_distance"],
            color=colour if len(stops) > 1 else "#333333",
            linestyle="dashed",
            linewidth=1,
        )
        if (seen := each["detection_distance"]) is not None:
            levels = panels[index]["level"]
            level = (
                levels[np.nanargmin(np.abs(panels[index]["distance"] - seen))] if each["at_least"] else needed
            )
            axes.plot(seen, level, "o", color=colour, markersize=8, markeredgecolor="white", zorder=4)
            offset = (0, 7 if index % 2 == 0 else -15)
            axes.annotate(
                "≥ " * each["at_least"] + f"{seen:.0f} m",
                (seen, level),
                offset,
                textcoords="offset points",
                ha="center",
                color=colour,
                weight="bold",
            )
    words = f"stopping distance: {stops[0]:.0f} m" if len(stops) == 1 else "stopping distances"
    axes.text(np.mean(stops), 1.02, words, transform=axes.get_xaxis_transform(), ha="center")
    farthest = np.nanmax(np.concatenate([stops, *(series["distance"] for series in panels)]))
    axes.set_xlim(1.08 * farthest, 0)
    return embedded(figure)


def recovery(panels: Sequence[Series], impaired: float, recovered: float) -> str:
    """How many times its adapted value each threshold is, with the two levels that bound a recovery."""
    figure, axes = new_axes(_WIDE, "observer time (s)", "× adapted threshold")
    axes.axhspan(0.5, 10**recovered, color="#eef6ee", zorder=0)
    axes.axhline(10**impaired, color="#888888", linewidth=0.8, linestyle="dotted")
    _lines(axes, panels, lambda series: 10 ** series["threshold_elevation"])
    highest = 10 ** max(impaired, *(series["threshold_elevation"].max() for series in panels))
    axes.set(yscale="log", ylim=(0.95, 1.3 * highest))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5) if highest < 30 else (1,)))
    axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    return embedded(figure)


def tone_curves(curves: Sequence[Sequence[Sequence[float]]], gammas: Sequence[float]) -> str:
    """Each curve is pairs of scene luminance and linear display value."""
    figure, axes = new_axes((3.6, 2.4), "scene (cd/m²)", "output code")
    axes.set(xscale="log", ylim=(-4, 259))
    for index, (curve, gamma) in enumerate(zip(curves, gammas, strict=True)):
        levels, shown = np.reshape(curve, (-1, 2)).T
        axes.plot(levels, 255 * shown ** (1 / gamma), marker="o" * (len(levels) == 1), **style(index))
    decades = np.log10([level for curve in curves for level, _ in curve] or [1])
    axes.set_xlim(10 ** np.floor(decades.min() - 0.01), 10 ** np.ceil(decades.max() + 0.01))
    axes.xaxis.set_minor_formatter(NullFormatter())
    return embedded(figure)
