"""The ceiling of eq. 5.7 in Mollis (2004) depends on the curve that it shapes."""

import numpy as np
import pytest

from hdrvid.operators.mollis.curve import CurveInput, ToneCurves, share_out
from hdrvid.operators.mollis.summary import Histogram
from hdrvid.settings import resolve
from hdrvid.stages.curves import KNOTS, LN_KNOTS
from hdrvid.vision.thresholds import threshold


@pytest.mark.parametrize("ratio", [100, 1000])
@pytest.mark.parametrize(("ends", "spread"), [((1, 10), 0.05), ((1, 8), 0.07), ((-4, 8), 0.2)])
def test_the_curve_is_the_one_that_its_own_ceilings_give(ratio, ends, spread):
    edges, span = np.linspace(*ends, 101), np.log(ratio)
    world = np.exp((edges[1:] + edges[:-1]) / 2)
    shares = np.exp(-0.5 * (np.linspace(-0.5, 0.5, 100) / spread) ** 2)
    shares /= shares.sum()
    widths = span * shares
    for _ in range(300):
        shown = 100 / ratio * np.exp(widths.cumsum() - widths / 2)
        ceilings = np.diff(edges) * threshold(shown) / threshold(world) * world / shown
        widths += 0.2 * (share_out(shares[None], ceilings[None], span)[0][0] - widths)
    expected = np.expm1(np.interp(LN_KNOTS, edges, [0, *widths.cumsum()])) / (ratio - 1)

    tone = CurveInput(Histogram(shares, *[np.array(ends, float)] * 2), threshold(KNOTS), 1.0)
    ((curve, _),) = ToneCurves(resolve({"display_range": ratio}).viewing)._adjust([tone])
    assert 255 * np.abs(curve ** (1 / 2.2) - expected ** (1 / 2.2)).max() < 0.5
