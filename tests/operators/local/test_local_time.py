"""`local` in video: the eye's lag acts, and nothing flickers or pumps."""

import numpy as np
import pytest
from pytest import approx

import hdrvid
from helpers.making import flat, scene
from helpers.running import LUMA, ROOT, luma, read_video, still, watch


def means(sample, **settings):
    hdrvid.map_file(
        ROOT / "sample_media" / sample, "a.mkv", operator="local", codec="ffv1", size="192x", **settings
    )
    return (read_video("a.mkv")[1] @ LUMA).mean(axis=(1, 2))


def test_passing_headlamps_do_not_pump(here):
    assert np.abs(np.diff(means("passing-car"))).max() < 2


@pytest.mark.parametrize("sample", ["tunnel.mp4", "tunnel-lit.mp4"])
def test_a_tunnel_darkens_and_recovers_with_no_jump(here, sample):
    own = means(sample, duration=11)
    assert np.abs(np.diff(own, 2)).max() < 4
    assert own[:140].min() < min(own[0], own[140]) - 8


def test_a_change_of_light_is_not_delayed():
    before, after = scene(100), scene(1)
    dark, later = watch([(before, 0), (after, 0.04), (after, 600)], operator="local")[1:]
    assert luma(dark) < luma(later) / 2 and np.abs(later - still(after, operator="local")).max() <= 2


def test_a_flash_is_over_in_two_seconds():
    room = scene(1)
    times = {0: room, 1: room * 1000, 1.01: room, 3: room}
    before, flash, after, later = map(
        luma, watch([(frame, at) for at, frame in times.items()], operator="local")
    )
    assert flash > before + 80 and after < before - 15 and later == approx(before, abs=3)


def test_dazzle_over_exposes_and_leaves_black_dark():
    frame = scene(1000)
    frame[:12, :20] = 0.3
    dazzled, adapted = (
        still(frame, operator="local", adapted_to=level, glare=False) for level in (100, None)
    )
    assert luma(dazzled) > luma(adapted) + 20 and luma(dazzled[:8, :16]) < luma(adapted[:8, :16]) + 25


def test_headlamps_do_not_over_expose_the_rest_of_the_road():
    road = flat(0.3, 192, 108)
    lit = road.copy()
    lit[52:54, 20:22] = 2e4
    sudden = watch([(road, 0), (lit, 0.04)], operator="local")[1]
    assert luma(sudden[:, 150:]) < luma(still(lit, operator="local")[:, 150:]) + 6


def test_a_small_change_is_let_in_slowly():
    frame = scene(30, 192, 108, 6)
    other = frame.copy()
    other[:24, :48] *= 30
    pictures = watch([(frame if n % 2 else other, n / 24) for n in range(24)], operator="local", glare=False)
    apart = luma(still(frame, operator="local", glare=False)[60:]) - luma(
        still(other, operator="local", glare=False)[60:]
    )
    assert np.abs(np.diff([luma(picture[60:]) for picture in pictures[12:]])).max() < apart / 4


def test_a_pan_does_not_shimmer():
    wide = scene(0.3, 400, 108)
    pictures = watch([(wide[:, n : n + 380], n / 24) for n in range(17)], operator="local", age=75, fov=20)
    fixed = np.array([picture[:, 100 - n : 300 - n] @ LUMA for n, picture in enumerate(pictures)])
    assert np.abs(np.diff(fixed, axis=0)).mean() < 0.6


def test_a_lamp_leaves_an_afterimage_only_if_that_is_asked_for():
    wall = flat(5, 192, 108)
    lamp = wall.copy()
    lamp[50:58, 40:48] = 2e4
    story = [(lamp, 0), (wall, 1), (wall, 2), (wall, 11), (wall, 100)]
    with_it, without = (
        [
            luma(picture[:, 150:]) - luma(picture[52:56, 42:46])
            for picture in watch(story, operator="local", parameters=own)[2:]
        ]
        for own in ({"afterimages": True}, {})
    )
    assert with_it[0] > with_it[1] + 5 > 15 and abs(with_it[2]) < 1 and np.abs(without).max() < 1
