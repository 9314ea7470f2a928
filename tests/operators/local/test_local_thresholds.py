"""What is just visible in the scene is just visible in the picture. With -s, these print figures."""

import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.vision import adrian
from helpers.making import at_level
from helpers.running import LUMA, light_of
from helpers.thresholds import GABORS, level_on_display, on_display, rms, shown_level

RATE = 36
X, Y = (np.indices((288, 288))[::-1] - 143.5) / RATE
CASES = [(*patch, level) for patch, row in GABORS.items() for level in row]


def measured(frequency, sigma, level):
    row = GABORS[frequency, sigma]
    return 10 ** np.interp(np.log(level), np.log(list(row)), list(row.values()))


def shown_gabor(frequency, sigma, level, contrast, beside=None, display=(), **settings):
    """Its contrast on the display, and the contrast that people detect there."""
    envelope = np.exp(-(X**2 + Y**2) / (2 * sigma**2))
    pattern, weights = envelope * np.sin(2 * np.pi * frequency * X), envelope**2
    frame = level * (1 + contrast * pattern)
    if beside:
        frame = np.hstack([frame, np.full((288, 576), level * beside)])
    mapper = hdrvid.Mapper(operator="local", fov=frame.shape[1] / RATE, **dict(display), **settings)
    picture = on_display(mapper, frame, **dict(display))[:, :288]
    mean = np.average(picture, weights=weights)
    return (weights * pattern * picture).sum() / (weights * pattern**2).sum() / mean, measured(
        frequency, sigma, mean
    )


def check(name, errors, most):
    print(f"\n{name}: {rms(errors):.2f} log, from {min(errors):+.2f} to {max(errors):+.2f}, of {len(errors)}")
    assert rms(errors) < most


@pytest.mark.parametrize(("white", "ratio"), [(100, 100), (400, 1000), (60, 30)])
def test_a_pattern_at_its_measured_threshold_is_at_the_displays(white, ratio):
    display = {"display_max": white, "display_range": ratio}
    errors = [np.log10(np.divide(*shown_gabor(*case, measured(*case), display=display))) for case in CASES]
    check(f"Thresholds on a display of {white} and {ratio} to 1", errors, 0.15)


@pytest.mark.parametrize("beside", [0.01, 100])
def test_and_so_it_is_in_a_bright_or_a_dark_third_of_the_scene(beside):
    cases = [case for case in CASES if case[0] in (1, 2) and case[2] > 0.1]
    errors = [
        np.log10(np.divide(*shown_gabor(*case, measured(*case), beside, glare=False))) for case in cases
    ]
    check(f"Thresholds beside {beside} times the light", errors, 0.2)


def test_strong_contrast_keeps_its_apparent_strength():
    errors = []
    for case in (case for case in CASES if measured(*case) < 0.4 / 3):
        contrast, threshold = shown_gabor(*case, 0.4)
        errors.append(np.log10(contrast / (0.4 - measured(*case) + threshold)))
    check("Kulikowski's rule", errors, 0.15)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"age": 50},
        {"age": 75},
        {"age": 85},
        {"sign": -1},
        {"rate": 12},
        {"age": 65, "display_max": 250, "display_range": 250},
        {"threshold": 3},
        {"contrast_sensitivity": 1.5},
        {"field_loss": "central:10:7"},
        {"age": 70, "past": (2000, 2)},
        {"past": (2000, 30)},
        {"past": (0.005, 1)},
    ],
    ids=str,
)
def test_a_target_at_a_level_of_1_is_just_visible_at_night(settings):
    errors = [
        np.log10(shown_level(level, size, **settings)) for level in (0.3, 1, 3) for size in (10, 30, 60)
    ]
    check(f"Level 1 with {settings}", errors, 0.2)


@pytest.mark.parametrize("settings", [{}, {"age": 75}, {"age": 75, "past": (1000, 3)}], ids=str)
def test_in_moonlight_a_level_of_half_is_unseen_and_one_of_2_is_seen(settings):
    for size in (10, 30, 60):
        assert (
            shown_level(0.03, size, level=0.5, **settings) < 1 < shown_level(0.03, size, level=2, **settings)
        )


@pytest.mark.parametrize(
    ("ground", "settings", "factor"),
    [
        (0.003, {}, 3),
        (30, {"age": 75}, 4),
        (1000, {}, 3),
        (1, {"preset": "low-vision-moderate"}, 10),
        (3, {"field_loss": "central:10:30"}, 10),
    ],
    ids=str,
)
def test_where_the_two_models_part_they_agree_within_a_factor(ground, settings, factor):
    low, one, high = (shown_level(ground, 30, level=level, **settings) for level in (1 / factor, 1, factor))
    print(f"\nOn {ground} cd/m² with {settings}, a level of 1 shows as {one:.2f}")
    assert low < 1 < high


@pytest.mark.parametrize("age", [25, 75])
def test_a_target_beside_a_lamp_is_just_visible_too(age):
    errors = []
    for level, lux in ((0.1, 0.1), (0.1, 10), (1, 1), (1, 10)):
        ground = np.full((192, 192), level, np.float32)
        ground[93:99, 21:27] += lux / np.radians(0.25) ** 2
        errors.append(np.log10(shown_level(ground, 30, age=age)))
    check(f"Level 1 at 3° from a lamp, at {age}", errors, 0.25)


@pytest.mark.parametrize("age", [25, 75])
def test_a_distant_light_is_just_visible_at_1_and_plain_at_10(age):
    for ground in (0.03, 1):
        shown = []
        for level in (1, 10):
            frame = np.full((144, 144), ground, float)
            frame[70:72, 70:72] += level / level_on_display(1, ground, 2.5) * {25: 1, 75: 4.344}[age]
            picture = on_display(hdrvid.Mapper(operator="local", fov=3, age=age), frame)
            around = np.median(picture)
            shown.append(level_on_display((picture[67:75, 67:75] - around).sum() / 4, around, 2.5))
        assert np.log10(shown[0]) == approx(0, abs=0.35) and shown[1] > 5


@pytest.mark.parametrize("age", [25, 75])
def test_on_real_ground_too(media, age):
    """Visible texture keeps its strength, and so does a target on it. That may undo the age's factor."""
    errors = []
    for name in ("GoldenGate", "Cannon", "Desk"):
        picture = at_level(
            light_of(media / f"exr/{name}.exr", 1e9, size="480x") @ LUMA[:, None] * np.ones(3), 1
        )
        for shift in ((0, 0), (100, 60), (-90, -120), (70, -150)):
            errors.append(np.log10(shown_level(np.roll(picture, shift, (0, 1)), 40, rate=12, age=age)))
    check(f"Level 1 on photographs at {age}", errors, 0.2 + np.log10(adrian.age_factor(age)))
    assert min(errors) > -0.3
