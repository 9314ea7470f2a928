"""The experiments of Mollis (2004), chapter 7, and the two faults that the thesis admits."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pyradiance
import pytest
from pytest import approx

from hdrvid.operators.mollis.curve import share_out
from helpers.making import at_level, flat, radiance, scene
from helpers.running import LUMA, display, light_of, luma, still, watch
from sample_media import scenes

LEVELS = (1000, 10, 0.04, 0.001)
REAL = (
    "exr/Desk.exr",
    "exr/GoldenGate.exr",
    "exr/Cannon.exr",
    "exr/Rec709.exr",
    "exr/Garden.exr",
    "hdr/st_fagans_interior_1k.hdr",
    "hdr/dikhololo_night_1k.hdr",
)

both_eyes = pytest.mark.parametrize("eye", ["retina", "thesis"])


def pcond_distance(frame, folder):
    """The mean difference in luma from Radiance's own tone mapper, given the same light and view."""
    height, width, _ = frame.shape
    down = 2 * np.degrees(np.arctan(np.tan(np.radians(20)) * height / width))
    primaries = "0.64 0.33 0.30 0.60 0.15 0.06 0.3127 0.3290"
    header = f"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\nPRIMARIES= {primaries}\nVIEW= -vtv -vh 40 -vv {down:.3f}\n"
    given = radiance(folder / "given.hdr", np.maximum(frame, 0) / 179, header, coding="flat")
    tools = Path(pyradiance.__file__).parent / "bin"
    env = {**os.environ, "PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}
    mapped = subprocess.check_output(
        [tools / "pcond", "-s", "-v", "-c", "-p", *primaries.split(), given], env=env
    )
    values = subprocess.check_output([tools / "pvalue", "-h", "-H", "-df"], input=mapped)
    theirs = 255 * np.frombuffer(values, np.float32).reshape(frame.shape).clip(0, 1) ** (1 / 2.2)
    return np.abs((still(np.maximum(frame, 0), acuity=False, fov=40) - theirs) @ LUMA).mean()


def test_real_pictures_match_pcond(media, tmp_path):
    pictures = [light_of(media / name, 1e9) for name in REAL]
    distances = np.array(
        [[pcond_distance(at_level(p, level), tmp_path) for level in LEVELS] for p in pictures]
    )
    print(f"mean {distances.mean():.2f}, worst {distances.max():.2f}")
    assert distances.mean() <= 3 and distances.max() <= 8, distances.round(1)


def test_the_sample_tunnel_matches_pcond(tmp_path):
    distances = [
        pcond_distance(scene(level, 320, 180, time), tmp_path) for time in (0, 9) for level in LEVELS
    ]
    assert np.mean(distances) <= 3 and max(distances) <= 8, distances


def test_sharing_out_is_the_limit_of_wards_trimming():
    random = np.random.default_rng(1)
    shares, ceilings = random.dirichlet(np.ones(100)), random.uniform(0.03, 0.12, 100)
    counts = shares.copy()
    for _ in range(2000):
        counts = np.minimum(counts, ceilings / 4.6 * counts.sum())
    assert share_out(shares[None], ceilings[None], 4.6)[0][0] == approx(4.6 * counts / counts.sum(), rel=1e-6)


@pytest.mark.parametrize(("level", "log_threshold"), [(1000, 1.745), (10, 0.030), (0.001, -2.735)])
def test_a_uniform_field_is_matched_by_thresholds(level, log_threshold):
    assert display(flat(level)) == approx(10 ** (0.030 - log_threshold) * level / 100, rel=0.01)
    assert display(flat(level), age=75, eye="thesis") == approx(
        10 ** (0.030 - log_threshold) * level / 100 / 3.51, rel=0.01
    )


def test_the_chart_loses_colour_then_sharpness_then_brightness():
    chart = scenes.render(scenes.chart, 500, 350, 0)
    pictures = [still(at_level(chart, level), fov=10) for level in LEVELS]
    colour = [np.ptp(picture[280:315], axis=2).mean() / picture.max() for picture in pictures]
    sharpness = [np.abs(np.diff(picture[..., 1], axis=1)).max() / picture.max() for picture in pictures]
    assert colour[0] > 0.3 and colour[1] > 0.7 * colour[0] and colour[2] < 0.05 * colour[0] and colour[3] == 0
    assert sharpness[0] > 0.5 and sharpness[1] > 2 * sharpness[2] > 3 * sharpness[3]
    assert luma(pictures[0]) > luma(pictures[2]) > luma(pictures[3]) > 5


def test_acuity_removes_only_gratings_that_cannot_be_resolved():
    def contrast(level, cycles_per_degree):
        wave = 1 + 0.5 * np.sin(np.arange(512) / 128 * cycles_per_degree * 2 * np.pi)
        row = display(flat(level, 512, 64) * wave[:, None], fov=4, glare=False)[32, 128:-128, 1]
        return np.ptp(row) / row.mean()

    # By eq. 5.2, 0.04 cd/m² allows 8.2 cycles a degree.
    assert contrast(1000, 16) > 0.9 and contrast(0.04, 1) > 0.85 and contrast(0.04, 16) < 0.1


def after_step(before, after, seconds, **settings):
    return [
        luma(codes)
        for codes in watch([(scene(before), 0), *((scene(after), 1 + s) for s in seconds)], **settings)[1:]
    ]


def test_darkness_is_black_at_first_and_nearly_adapted_after_twenty_minutes():
    course = after_step(1000, 0.001, np.array([0, 1, 5, 12, 20, 35]) * 60, eye="thesis")
    assert course == sorted(course) and course[0] < 1
    assert course[4] > 0.85 * course[5] and course[5] == approx(luma(still(scene(0.001))), abs=0.5)


@both_eyes
def test_an_old_eye_recovers_slower_and_ends_worse(eye):
    minutes = np.array([0, 12, 20, 60] if eye == "thesis" else [0, 17, 22, 90])
    young, old = (np.array(after_step(1000, 0.001, minutes * 60, age=age, eye=eye)) for age in (25, 75))
    assert old[-1] < 0.75 * young[-1]
    assert all(old[1:3] / old[-1] < 0.8 * young[1:3] / young[-1])


def test_sudden_light_washes_the_picture_out_until_75_seconds():
    first, last = watch([(scene(0.04), 0), (scene(10), 1), (scene(10), 76)], eye="thesis")[1:]
    steady = still(scene(10))
    assert luma(first) > luma(steady) + 30 and (first @ LUMA).std() < 0.6 * (steady @ LUMA).std()
    assert np.abs(last - steady).mean() < 2


@pytest.mark.parametrize("rise", [1.5, 4, 30, 1000])
@pytest.mark.parametrize("time", [0, 9, 12])
@both_eyes
def test_more_light_never_dims_the_picture(rise, time, eye):
    dazzled = watch([(scene(1000 / rise, time=time), 0), (scene(1000, time=time), 1)], eye=eye)[1]
    assert luma(dazzled) >= luma(still(scene(1000, time=time))) - 0.1


@both_eyes
def test_fast_and_no_adaptation(eye):
    steady = luma(still(scene(0.01)))
    assert after_step(1000, 0.01, [0], adaptation="off", eye=eye) == approx([steady])
    at_once, soon = after_step(1000, 0.01, [0, 0.8], adaptation="fast", eye=eye)
    assert at_once < 0.1 * steady and soon == approx(steady, rel=0.05)


@pytest.mark.parametrize("level", [0.01, 3, 1000])
@both_eyes
def test_noise_does_not_move_the_picture(level, eye):
    random = np.random.default_rng(2)
    frames = [scene(level) * random.lognormal(0, 0.3, (54, 96, 1)) for _ in range(24)]
    assert (
        np.abs(
            np.diff([luma(codes) for codes in watch(zip(frames, np.arange(24) / 24, strict=True), eye=eye)])
        ).max()
        <= 2
    )


@pytest.mark.parametrize("time", [3.5, 9, 12])
@pytest.mark.parametrize("level", [0.01, 3, 1000])
@pytest.mark.parametrize("period", [1, 12])
@pytest.mark.parametrize(("eye", "age"), [("retina", 25), ("retina", 75), ("thesis", 25)])
def test_a_blinking_lamp_does_not_move_the_rest(time, level, period, eye, age):
    dark = scene(level, 160, 90, time)
    lit = dark.copy()
    lit[4:8, 20:24] = level * 1e5
    pictures = watch(
        [(lit if n // period % 2 else dark, n / 24) for n in range(36)],
        glare=False,
        acuity=False,
        eye=eye,
        age=age,
    )
    assert np.abs(np.diff([luma(codes[12:]) for codes in pictures])).max() <= 2


@pytest.mark.parametrize("adaptation", ["full", "off"])
@pytest.mark.parametrize(("eye", "age"), [("retina", 25), ("retina", 75), ("thesis", 25)])
def test_a_slow_fade_has_no_jump(adaptation, eye, age):
    pictures = watch(
        [(scene(10 ** (n / 50 - 3)), 4.0 * n) for n in range(301)], adaptation=adaptation, eye=eye, age=age
    )
    assert np.abs(np.diff([luma(codes) for codes in pictures])).max() <= 2


def test_glare_grows_with_age_and_can_be_switched_off():
    frame = flat(0.1, 160, 90)
    frame[43:47, 78:82] = 1e4

    def halo(**settings):
        picture = display(frame, **settings)[45, :, 1]
        return picture[100] / picture[159]

    assert halo(glare=False) == approx(1) and 2 < halo() < halo(age=75)
