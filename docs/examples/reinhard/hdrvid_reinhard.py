"""The global operator of Reinhard and others (2002), as a plug-in.

python docs/examples/reinhard/hdrvid_reinhard.py [OUTPUT.mp4]    # uses the class directly
pip install docs/examples/reinhard                               # makes --operator reinhard work
"""

import math
import sys
from pathlib import Path

import numpy as np

import hdrvid

LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)


class Reinhard(hdrvid.NumpyOperator):
    """Reinhard's global photographic operator, with an exposure that follows the light."""

    name = "reinhard"
    parameters = {"key": 0.18, "tau": 0.5}  # the paper's a, and the exposure's time constant in seconds

    def adapt(self, state: float | None, light: np.ndarray, dt: float) -> float:
        """The state is the natural logarithm of the luminance that is exposed as the key."""
        level = float(np.log(np.maximum(light @ LUMINANCE, 1e-6)).mean())
        if state is None or self.parameters["tau"] <= 0:
            return level
        return level + (state - level) * math.exp(-dt / self.parameters["tau"])

    def render(self, light: np.ndarray, state: float) -> np.ndarray:
        scaled = light * (self.parameters["key"] / math.exp(state))
        return scaled / (1 + scaled @ LUMINANCE)[..., None]


if __name__ == "__main__":
    frames = Path(__file__).resolve().parents[3] / "sample_media" / "headlights"
    output = sys.argv[1] if len(sys.argv) > 1 else "out/reinhard.mp4"
    hdrvid.compare_file(frames, output, [{"operator": Reinhard}, {"operator": "mollis"}], overwrite=True)
    print(f"Wrote {output}")
