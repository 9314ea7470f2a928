"""The manual's plot of both eyes, from the statistics of real runs on a uniform field."""

import csv
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import hdrvid
from sample_media.writers import write_exr

_FRAMES = 300
_LINES = {
    "age=25": ("retina, 25", "#0072b2", "solid"),
    "age=75": ("retina, 75", "#d55e00", "solid"),
    "age=25,eye=thesis": ("thesis, 25", "#0072b2", "dashed"),
    "age=75,eye=thesis": ("thesis, 75", "#d55e00", "dashed"),
}
# For each plot: the level before, the steps of light, and the seconds and the unit of its axis.
_CASES = {
    "1000 cd/m² for 10 ms, in a room at 1": (1, "0:1000,0.01:1", 3, "s"),
    "Indoors: 1000 → 10": (1000, "0:10", 20, "s"),
    "Into the dark: 1000 → 0.001": (1000, "0:0.001", 3000, "min"),
}


def _elevations(folder: Path, before: float, light: str, seconds: float) -> np.ndarray:
    """Shaped (frames, lines)."""
    write_exr(folder / "field.exr", np.ones((8, 8, 3)))
    options: dict[str, Any] = {"adapted_to": before, "light": light, "stats": folder / "stats.csv"}
    options |= {"fps": 100, "duration": _FRAMES / 100, "time_scale": seconds * 100 / _FRAMES}
    hdrvid.compare_file(folder / "field.exr", folder / "out.y4m", list(_LINES), **options)
    with (folder / "stats.csv").open(encoding="utf-8") as file:
        return np.reshape([float(row["threshold_elevation"]) for row in csv.DictReader(file)], (_FRAMES, -1))


def draw(path: Path) -> None:
    figure = Figure((10, 3), layout="constrained")
    for axes, (title, (before, light, seconds, unit)) in zip(
        figure.subplots(1, 3), _CASES.items(), strict=True
    ):
        with tempfile.TemporaryDirectory() as folder:
            elevations = _elevations(Path(folder), before, light, seconds)
        times = np.arange(_FRAMES) * seconds / _FRAMES / (60 if unit == "min" else 1)
        for line, (label, colour, dashes) in zip(elevations.T, _LINES.values(), strict=True):
            axes.plot(
                times,
                line,
                label=label,
                color=colour,
                linestyle=dashes,
                linewidth=3 if "25" in label else 1.4,
            )
        axes.set_title(title, fontsize=10)
        axes.set(xlabel=f"time ({unit})", ylim=(-0.05, None))
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("log threshold above adapted")
    figure.axes[-1].legend(frameon=False)
    figure.savefig(path, dpi=96, metadata={"Software": None})
