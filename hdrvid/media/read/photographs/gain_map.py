"""Gain maps: small pictures that say how much brighter each part of a photograph was than its SDR base."""

from dataclasses import dataclass, replace

import numpy as np

from hdrvid.errors import UnreadableError
from hdrvid.media.read.photographs.metadata import Gains
from hdrvid.stages.linearise import codes
from hdrvid.stages.picture import Picture
from hdrvid.vision.colour import Primaries, to_working, weigh
from hdrvid.vision.transfer import REFERENCE_WHITE

_NEAR_TOP = 0.9
"""Chosen: the share of the most light that a photograph holds, from which a pixel counts as clipped."""


def _enlarged(plane: np.ndarray, width: int, height: int) -> np.ndarray:
    from PIL import Image

    return np.asarray(Image.fromarray(plane).resize((width, height), Image.Resampling.BILINEAR))


@dataclass(frozen=True)
class GainMap:
    signals: np.ndarray
    """From 0 to 1, shaped (channels, rows, columns). They lie as the base is stored."""
    gains: Gains
    primaries: Primaries | None = None
    """Those in which the gains are applied, if not the base's."""

    def applied(self, base: Picture) -> Picture:
        """The photograph with all of its light."""
        gains, (height, width) = self.gains, base.planes[0].shape
        if gains.is_for_sdr:
            return base
        _, rows, columns = self.signals.shape
        if abs(columns - rows * width / height) > 0.2 * columns + 2:
            raise UnreadableError("it does not have the picture's shape")
        light, primaries = codes.linear(codes.signals(base.planes, base), base), base.primaries
        if self.primaries and self.primaries != primaries:
            matrix = np.linalg.solve(to_working(self.primaries), to_working(primaries))
            light, primaries = np.stack([weigh(light, row) for row in matrix]), self.primaries
        factors = [gains.factors(self.signals[n % len(self.signals)], n) for n in range(3)]
        planes = tuple(
            ((own + gains.base_offsets[n]) * _enlarged(factors[n], width, height) - gains.offsets[n])
            .clip(max=np.finfo(np.float16).max)
            .astype(np.float16)
            for n, own in enumerate(light)
        )
        peak = max(float(gains.factors(np.ones(1), n)[0]) for n in range(3))
        # Where the base is white, no gain tells how much brighter a lamp was, so its brightest parts count.
        is_white = light.max() > _NEAR_TOP
        top = min(max(float(plane.max()) for plane in planes), peak) if is_white else peak
        return replace(
            base,
            layout="floats",
            planes=planes,
            primaries=primaries,
            transfer="linear",
            scale=REFERENCE_WHITE,
            calibration=f"not calibrated: its gain map in full, with white at {REFERENCE_WHITE:g} cd/m²",
            clip_level=_NEAR_TOP * top,
            notes=(f"a gain map of up to {peak:.3g} (--no-gain-map leaves it out)",),
        )
