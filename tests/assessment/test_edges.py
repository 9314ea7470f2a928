"""The edges that an observer has lost."""

import numpy as np
import pytest

from hdrvid.vision import adrian
from helpers.making import flat, scene, with_box
from helpers.running import still, watch

BOX = (64, 29, 32, 32)
SIZE = 32 * 60 * 10 / 160
"""Its minutes of arc, in a view of 10°."""


def marks(codes):
    return (codes[..., 0] - codes[..., 1] > 128) & (codes[..., 2] - codes[..., 1] > 128)


def square(level, young_level):
    """One whose visibility level for a 25-year-old is as given."""
    step = young_level * adrian.threshold(level, SIZE, 0.2) * adrian.age_factor(25)
    return with_box(flat(level, 160, 90), BOX, level + step)


def outline(width):
    outer = with_box(flat(0, 160, 90), (64 - width, 29 - width, 32 + 2 * width, 32 + 2 * width), 1)
    return with_box(outer, (64 + width, 29 + width, 32 - 2 * width, 32 - 2 * width), 0)[..., 0] > 0


@pytest.mark.parametrize("level", [0.001, 0.1, 1000])
def test_an_adapted_young_eye_has_lost_nothing(level):
    frames = [(scene(level), time) for time in (0, 0.04, 100)]
    assert np.array_equal(watch(frames, overlay="visibility"), watch(frames))


@pytest.mark.parametrize("device", ["auto", "numpy"])
@pytest.mark.parametrize("level", [0.1, 1, 1000])
@pytest.mark.parametrize(
    ("young_level", "is_marked"), [(0.7, False), (1.8, True), (3.5, True), (-3, True), (7, False)]
)
def test_a_target_is_marked_just_when_only_the_old_eye_misses_it(young_level, is_marked, level, device):
    # At 75 Adrian's threshold is 4.3 times as high.
    settings = {"age": 75, "glare": False, "overlay": "visibility", "fov": 10, "device": device}
    marked = marks(still(square(level, young_level), **settings))
    assert not marked[~outline(2)].any()
    assert marked[outline(1)].mean() > 0.8 if is_marked else not marked.any()


@pytest.mark.parametrize(("young_level", "is_marked"), [(0.85, False), (1.12, True)])
def test_a_fine_edge_is_first_seen_at_adrians_threshold_for_its_size(young_level, is_marked):
    # The largest quadrants here are 64 pixels a side, and two of them are the side of an edge.
    size = 64 * np.sqrt(2) * 60 * 0.5 / 512
    step = young_level * adrian.threshold(1, size, 0.2) * adrian.age_factor(25)
    edge = with_box(flat(1 - step / 2, 512, 288), (256, 0, 256, 288), 1 + step / 2)
    shown = still(edge, age=75, glare=False, overlay="visibility", fov=0.5)[144]
    assert (shown[:, 0] - shown[:, 1]).max() > 250 if is_marked else not marks(shown).any()


def test_a_target_returns_as_the_threshold_falls():
    # From 1000 cd/m² to 10, that eye is raised by 1.7 log at first, by 0.7 at 48 s and by 0.1 at 110 s.
    frames = [(flat(1000, 160, 90), 0), *((square(10, 3), 1 + time) for time in (0, 48, 110))]
    pictures = watch(frames, eye="thesis", glare=False, overlay="visibility", fov=10)
    assert [marks(codes).any() for codes in pictures] == [False, True, True, False]


def test_glare_and_low_acuity_hide_edges_too():
    settings = {"overlay": "visibility", "fov": 10}
    # By CIE 146 this lamp veils the near side with 4 cd/m², or with 23 at ten times the straylight.
    beside_lamp = with_box(square(1, 12), (120, 40, 6, 6), 3e4)
    assert marks(still(beside_lamp, straylight=10, **settings))[32:58, 94:98].any()
    assert not marks(still(square(1, 12), straylight=10, **settings)).any()
    grating = flat(1000, 160, 90) * (1 + 0.2 * (np.arange(160) // 3 % 2))[:, None]
    assert marks(still(grating, acuity_logmar=1.15, **settings)).mean() > 0.5


@pytest.mark.parametrize("level", [0.05, 3, 300])
@pytest.mark.parametrize("noise", [0.01, 0.05, 0.2])
def test_noise_and_gradients_are_not_marked(level, noise):
    slope = flat(level, 320, 180) * np.geomspace(0.3, 3, 320)[:, None]
    frame = slope * np.random.default_rng(1).lognormal(0, noise, (180, 320, 1))
    assert marks(still(frame, age=85, overlay="visibility")).mean() < 1e-4


def test_the_marks_on_a_noisy_target_are_steady():
    random, clean = np.random.default_rng(2), square(0.1, 2.5)
    noise = (clean.max() / 0.1 - 1) / 6
    frames = [(clean * random.lognormal(0, noise, (90, 160, 1)), n / 24) for n in range(12)]
    marked = marks(np.array(watch(frames, age=75, overlay="visibility", fov=10)))
    assert marked[:, outline(1)].mean() > 0.7 and not marked[:, ~outline(3)].any()
    assert (marked[1:] ^ marked[:-1]).sum() < 0.25 * marked[1:].sum()
