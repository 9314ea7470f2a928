"""The gaze, field loss, colour vision and the lamps' spectrum, in the picture."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from hdrvid.vision.colour_deficiency import KINDS, ColourDeficiency
from helpers.making import flat, scene
from helpers.running import LUMA, display, luma, still
from helpers.thresholds import shown_level

STRIPES = 50 * (1 + 0.2 * np.sin(np.arange(640) * 2 * np.pi / 8)) * np.ones((360, 1))
"""About 2 cycles a degree."""


def stripes_at(places, frame=STRIPES, **settings):
    """The share of their contrast that is left."""
    seen, whole = (display(frame, operator="local", **own)[..., 1] for own in (settings, {}))
    windows = [np.s_[y - 8 : y + 8, x - 8 : x + 8] for x, y in places]
    return [seen[window].std() / whole[window].std() for window in windows]


def test_detail_fades_with_the_angle_from_the_gaze():
    at, near, far = stripes_at([(100, 180), (300, 180), (620, 180)], gaze=(100, 180))
    assert at > 0.95 and at > near > far and far < 0.1


def test_the_gaze_counts_the_inputs_pixels_at_any_size():
    small = display(STRIPES, operator="local", gaze="560,100", size="320x")[..., 1]
    assert small[42:58, 272:288].std() > 5 * small[130:146, 32:48].std()


def test_under_look_the_gaze_and_the_loss_go_with_the_view():
    frame = 50 * np.random.default_rng(0).lognormal(0, 0.2, (360, 720))
    for look in ("0:0:0", "0:150:40"):
        own = {"operator": "local", "look": look, "size": "160x90", "field_loss": "central:10:40"}
        for gaze, (lost, kept) in ((None, (80, 30)), ("30,45", (30, 80))):
            picture = display(frame, gaze=gaze, **own)[..., 1]
            assert picture[41:49, lost - 4 : lost + 4].std() < picture[41:49, kept - 4 : kept + 4].std() / 3


@pytest.mark.parametrize(("preset", "kept"), [("macular-degeneration", [0, 1]), ("glaucoma", [1, 0])])
def test_a_lost_region_is_filled_in_and_never_black(preset, kept):
    assert stripes_at([(320, 180), (60, 180)], preset=preset) == approx(kept, abs=0.05)
    assert (
        np.abs(still(flat(50, 160, 90), preset=preset) - still(flat(50, 160, 90), operator="local")).max()
        <= 1
    )


@pytest.mark.parametrize("glare", [True, False])
def test_pure_black_does_not_undo_a_dense_scotoma(glare):
    """The bars are so wide that some of them is filled in from around the scotoma."""
    page = np.where(np.arange(640) % 64 < 24, 0.0, 100.0) * np.ones((360, 1))
    assert stripes_at([(320, 180)], page, field_loss="central:5:30", glare=glare)[0] < 0.1


def test_a_street_lamp_is_still_seen_through_20_decibels():
    frame = np.full((180, 320), 0.5)
    frame[88:92, 38:42] = 1e4
    assert luma(still(frame, preset="glaucoma", glare=False)[89:91, 39:41]) > 200


def test_a_perimeters_upper_left_is_the_pictures(here):
    rows = [f"{x},{y},{30 * (x < 0 < y)}" for x in range(-21, 22, 6) for y in range(-15, 16, 6)]
    Path("field.csv").write_text("\n".join(["x,y,db", *rows]))
    corners = [(160, 60), (480, 60), (160, 300), (480, 300)]
    assert stripes_at(corners, field_loss=Path("field.csv")) == approx([0, 1, 1, 1], abs=0.05)


@pytest.mark.parametrize("size", [30, 60])
def test_picture_and_level_agree_in_the_periphery(size):
    assert np.log10(shown_level(np.ones((144, 600), np.float32), size, gaze="60,72")) == approx(0, abs=0.2)


@pytest.mark.parametrize("kind", KINDS)
def test_colours_are_those_of_machado_at_the_same_luminance(kind):
    frame = flat(300, 96, 54)
    frame[20:30, 40:50] = colour = np.array([420, 270, 180])
    normal, deficient = (display(frame, operator="local", color_vision=own) for own in (None, f"{kind}:0.8"))
    wanted = ColourDeficiency(kind, 0.8).matrix @ colour
    assert deficient[25, 45] == approx(wanted / (wanted @ LUMA) * (normal[25, 45] @ LUMA), rel=0.02)
    assert deficient[3, 3] == approx(normal[3, 3], rel=0.01)


def test_sodium_shows_less_than_a_cool_led_at_night_and_the_same_by_day():
    def seen(level):
        return [still(scene(level), operator="local", sp_ratio=ratio) for ratio in (0.65, 2)]

    (sodium, led), by_day = seen(0.01), seen(1e4)
    assert luma(led) > luma(sodium) + 3 and np.array_equal(*by_day)
    faint = 0.02 * (1 + (STRIPES / 50 - 1) / 2)
    assert (
        stripes_at([(320, 180)], faint, sp_ratio=2)[0]
        > 1.2 * stripes_at([(320, 180)], faint, sp_ratio=0.65)[0]
    )


def test_daylights_ratio_changes_nothing_and_a_ratio_outweighs_the_colour():
    def value(colour, **settings):
        return display(flat(colour), operator="local", **settings)[9, 16] @ LUMA

    orange = np.array([2, 0.8, 0.03]) / (np.array([2, 0.8, 0.03]) @ LUMA)
    assert value(0.01, sp_ratio=2.46) == approx(value(0.01), rel=1e-3)
    assert value(0.01 * orange, sp_ratio=2.46) == approx(value(0.01), rel=1e-3)
    assert value(0.01 * orange) < 0.9 * value(0.01)
