"""Plot what oncoming headlights do to a young and an old eye. It needs the extra `report`, for matplotlib.

python docs/examples/plot_veil_and_thresholds.py [OUTPUT.png]
"""

import sys
from pathlib import Path

import numpy as np
import OpenEXR
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import hdrvid

FRAMES = sorted((Path(__file__).resolve().parents[2] / "sample_media" / "headlights").glob("*.exr"))
MAPS = {"foveal": "Luminance", "veil": "Veiling luminance", "threshold": "Threshold"}
WALKER = (213, 140, 8, 42)  # in the last frame


def read(path: Path) -> np.ndarray:
    """A frame in cd/m²."""
    file = OpenEXR.File(str(path))
    return file.channels()["RGB"].pixels.astype(np.float32) * file.header()["whiteLuminance"]


figure = Figure((11, 4.4), layout="constrained")
for row, age in zip(figure.subplots(2, len(MAPS)), (25, 75), strict=True):
    mapper = hdrvid.Mapper(age=age)
    for index, path in enumerate(FRAMES):
        mapper.push(read(path), index / 24)
    inside, walker = mapper.inspect(), mapper.assess({"walker": WALKER})["walker"]
    assert walker, "a target in the frame always has a row"
    print(f"At {age}, the pedestrian's visibility level is {walker['visibility_level']:.3g}")
    for axes, (name, title) in zip(row, MAPS.items(), strict=True):
        image = axes.imshow(inside[name], norm=LogNorm(1e-3, 1e2), cmap="magma")
        axes.set(title=f"{title} at {age}", xticks=[], yticks=[])
figure.colorbar(image, ax=figure.axes, label="cd/m²")

output = Path(sys.argv[1] if len(sys.argv) > 1 else "out/veil-and-thresholds.png")
output.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(output, dpi=90)
print(f"Wrote {output}")
