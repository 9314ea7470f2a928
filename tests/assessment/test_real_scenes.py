"""Trying to fool the verdict, with walkers and empty outlines at seeded random places in real scenes."""

import numpy as np
import pytest

import hdrvid
from benchmarks import estimates
from benchmarks.estimates import CLOSE, OUTLINES, Shares
from helpers.running import ROOT

ROAD = ROOT / "sample_media" / "night-road"
PHOTOGRAPHS = ("exr/Cannon.exr", "exr/Desk.exr", "exr/GoldenGate.exr", "hdr/dikhololo_night_1k.hdr")


def check(found):
    shares = [Shares.of(found, outline) for outline in OUTLINES]
    assert max(each.empty_passing for each in shares) <= 0.08
    assert np.mean([each.close for each in shares]) >= 0.8 and min(each.close for each in shares) >= 0.75
    assert min(each.plain_passing for each in shares) > 0.5


def test_on_the_night_road():
    check(list(estimates.trials(estimates.road(), 60, seed=23)))


def test_in_photographs(media):
    grounds = (estimates.at_mean(estimates.luminance_of(media / name), 3) for name in PHOTOGRAPHS)
    check([trial for seed, ground in enumerate(grounds, 23) for trial in estimates.trials(ground, 30, seed)])


@pytest.mark.parametrize("age", [25, 75])
def test_the_pedestrian_of_the_night_road_and_the_same_outline_with_nobody_in_it(age):
    def assessed(frames, **more):
        target = {"it": f"mask:{ROAD / 'mattes'}"}
        rows = hdrvid.assess_file(ROAD / frames, target=target, age=age, per_frame=True, **more)[
            "target_stats"
        ]
        return np.array([row["visibility_level"] for row in rows]), np.array(
            list(map(estimates.passes, rows))
        )

    (exact, is_seen), (estimated, passes) = assessed("frames", without=ROAD / "without"), assessed("frames")
    assert len(exact) == 12 and np.mean(np.abs(np.log10(estimated / exact)) <= CLOSE) >= 0.8
    assert not (passes & ~is_seen).any() and not assessed("without")[1].any()
