"""The sample road as a log camera would film it, against the figures of the render itself."""

import numpy as np
import pytest
from pytest import approx

import hdrvid
from helpers.making import grey_video_frame, video
from helpers.running import LUMA, ROOT, light_of

ROAD = ROOT / "sample_media/night-road"
EXPOSURE, GREY = "iso=3200,shutter=1/50,f=2.8", 1.531
SATURATION = 11.5
"""Six stops over grey."""


def slog3(light):
    """As Sony's technical summary gives it."""
    curved = 420 + 261.5 * np.log10((np.maximum(light, 0) + 0.01) / 0.19)
    return np.where(light < 0.01125, 95 + light * 76.2102946929 / 0.01125, curved) / 1023


def levels(name, **settings):
    target = {"walker": f"mask:{ROAD / 'mattes'}"}
    verdict = hdrvid.assess_file(name, target=target, age=65, per_frame=True, min_visibility=1, **settings)
    return verdict, np.array([row["visibility_level"] for row in verdict["target_stats"]])


@pytest.fixture(scope="module")
def filmed(tmp_path_factory):
    """The clip, its options, and the mean luminance of what its sensor could not hold in the last frame."""
    frames = np.array([light_of(path, white=1e7) @ LUMA for path in sorted((ROAD / "frames").iterdir())])
    linear = frames * 0.18 / GREY
    signals = slog3(linear.clip(0, SATURATION)) + np.random.default_rng(0).normal(0, 0.003, frames.shape)
    path = tmp_path_factory.mktemp("camera") / "road.mp4"
    video(
        path,
        [grey_video_frame(own, full=True) for own in signals],
        "libx265",
        tags=(2, 2, 1),
        full=True,
        crf="10",
    )
    options = {"colorspace": "slog3", "exposure": EXPOSURE, "fps": 6}
    return path, options, float(frames[-1][linear[-1] > SATURATION].mean())


def test_clipped_lamps_give_no_pass_until_they_have_their_light_back(filmed):
    path, options, lamps = filmed
    _, true = levels(ROAD / "frames")
    verdict, clipped = levels(path, **options)
    after, mended = levels(path, clipped_luminance=lamps, **options)
    assert "clipped" in verdict["undecided"] and not verdict["passed"] and clipped.min() > 2 * true.min()
    # In the last frames the walker's outline takes in the edge of a lamp, and so keeps its caution.
    assert mended[:10] == approx(true[:10], rel=0.3) and "clipped" in after["undecided"]
