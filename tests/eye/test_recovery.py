"""The retina's recovery: against real eyes, against its own equations, and at any step of time."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from hdrvid.eye import Stimulus, make_eye
from hdrvid.eye.populations import Distribution, Populations
from hdrvid.settings import resolve
from hdrvid.vision import retina
from helpers.making import flat, scene, write_frames
from helpers.running import cli, read_stats, watch


class Field:
    """An observer before a uniform field."""

    def __init__(self, level, **settings):
        self.eye, self.state = make_eye(resolve(settings).viewing), None
        self.show(level, 0)

    def show(self, level, seconds):
        """The elevation after so long at this level."""
        pupil = retina.pupil_diameter(level, self.eye.observer.age)
        field = Stimulus(Populations.of(Distribution.of(np.full(4, level), np.full(4, level))), level, pupil)
        self.state = self.eye.see(self.eye.wait(self.eye.see(self.state, field), seconds), field)
        return self.eye.mean_elevation(self.state)


def test_a_flash_is_forgotten_and_a_long_light_is_not():
    def after(seconds, **settings):
        field = Field(1, **settings)
        field.show(1000, seconds)
        return field.show(1, 2)

    assert after(0.01) < 0.1 < after(1) < after(10) < after(600)
    assert after(0.01, eye="thesis") == approx(after(600, eye="thesis"), abs=0.01)


def test_a_tunnel_lit_to_cie_88_can_be_seen_into_and_an_unlit_one_cannot():
    times = np.arange(0, 25, 1 / 24)
    transition = np.maximum(150 * (1.9 + np.maximum(times - 4, 0)) ** -1.4, 3)
    lit = np.where(times < 4, np.interp(times, [2, 4], [150, 60]), transition)

    def course(levels, **settings):
        field = Field(3000, **settings)
        return np.array([field.show(level, 1 / 24) for level in levels])[times > 1]

    assert course(lit).max() == approx(0.45, abs=0.1) and np.ptp(course(lit)[72:400]) < 0.25
    assert course(np.full_like(times, 3)).max() > 1
    assert course(lit, eye="thesis").max() > 1.9


def test_walking_indoors_takes_seconds():
    assert Field(1000).show(10, 10) < 0.1
    assert Field(1000, eye="thesis").show(10, 10) == approx(1.47, abs=0.02)


@pytest.mark.parametrize(
    ("before", "after", "age", "expected"),
    [
        (1000, 100, 25, {0: 1.00, 0.3: 0.26, 1: 0.12, 3: 0.07, 10: 0.01}),
        (1000, 10, 25, {0: 1.71, 0.3: 0.72, 1: 0.43, 3: 0.28, 10: 0.04}),
        (5000, 3, 25, {0: 2.67, 0.3: 1.64, 1: 1.23, 3: 0.95, 10: 0.83, 30: 0.58, 60: 0.30}),
        (5000, 3, 75, {10: 0.90, 30: 0.75, 60: 0.56}),
        (
            1000,
            0.001,
            25,
            {0: 4.48, 1: 3.12, 10: 2.51, 60: 2.31, 300: 2.04, 600: 1.99, 1200: 0.43, 1800: 0.05},
        ),
        (1000, 0.001, 75, {1200: 1.40, 1800: 0.45}),
    ],
)
def test_steps_agree_with_an_independent_trial_of_the_model(before, after, age, expected):
    assert {time: Field(before, age=age).show(after, time) for time in expected} == approx(expected, abs=0.05)


def test_the_rods_follow_pughs_measurements(media):
    with (media / "human/pugh-1975.csv").open() as file:
        minutes, measured = np.array(
            [row for row in list(csv.reader(file))[1:] if float(row[0]) > 10], float
        ).T

    def threshold(seconds):
        field = Field(1e-7)
        half = np.full(100, 0.5)
        field.state = replace(
            field.state, receptors=replace(field.state.receptors, rod_bleach=half, rod_products=half)
        )
        field.show(1e-7, seconds)
        receptors = field.state.receptors
        return np.log10(1 + 10**4.6 * receptors.rod_bleach[0] + 150 * receptors.rod_products[0]), field.state

    branch, states = zip(*map(threshold, 60 * minutes), strict=True)
    assert len(minutes) > 80 and np.std(measured - branch) < 0.15  # the offset is free
    # Once the rods lead, that branch is the eye's threshold.
    leading = [
        (-2.86 + b, state.log_threshold[0]) for b, state in zip(branch, states, strict=True) if b < 2.1
    ]
    assert len(leading) > 40 and np.ptp(leading, axis=1).max() < 0.001


@pytest.mark.parametrize(
    ("start", "light"), [(0.99, 0), (0.99, 300), (0.5, 0.05), (0, 1e4), (0.1, 1e7), (0.9, 3e3)]
)
@pytest.mark.parametrize("slope", [0.24, 0.1])
def test_one_long_step_of_the_pigments_is_their_equations_in_many(start, light, slope):
    light, dt, steps = light + 1e-6, 0.02 if light < 1e6 else 2e-5, 30_000
    cones = rods = tail = start
    for _ in range(steps):
        cones += dt * (light * (1 - cones) / (10**4.3 * 96) - cones / 96)
        rods += dt * (2.3 * light * (1 - rods) / 1e7 - 0.085 / 60 * slope / 0.24 * 1.2 * rods / (rods + 0.2))
        tail = max(tail * np.exp(-dt * slope / (434 * 0.24)), rods)
    first, trolands = np.array([float(start)]), np.array([light])
    ours = (
        retina.cone_bleach(first, trolands, dt * steps, 96),
        *retina.Rods.under(trolands, slope).step(first, first, dt * steps),
    )
    assert np.ravel(ours) == approx([cones, rods, tail], rel=2e-3)


def test_the_pupil_is_watson_and_yellotts(here):
    # Their reference age is 28.58. In the dark, a pupil shrinks by 0.0528 mm a year from 7.75.
    half_closed = 846 / 2827 * 2 ** (1 / 0.41)
    assert [retina.pupil_diameter(level, 28.58) for level in (0, half_closed, 1e18)] == approx(
        [7.75, 4.875, 2], abs=1e-3
    )
    assert retina.pupil_diameter(0, 78.58) == approx(7.75 - 50 * 0.052785, abs=1e-3)
    frame = flat(0)
    frame[:, 16:] = 2 * half_closed
    write_frames("in", [frame])
    cli("map", "in", "o.png", "--age", 28.58, "--stats", "s.csv")
    assert float(read_stats("s.csv")[0]["pupil"]) == approx(4.875, abs=0.005)


@pytest.mark.parametrize("age", [25, 75])
@pytest.mark.parametrize("seconds", [200, 420, 1500])
def test_a_given_rod_cone_break_falls_at_that_time(age, seconds):
    def above_the_cones(time):
        field = Field(1000, age=age, rod_cone_break=seconds)
        field.show(1e-7, time)
        return field.state.log_threshold[0] - (-0.72 + 3 * field.state.receptors.cone_bleach[0])

    assert above_the_cones(seconds - 5) == approx(0, abs=1e-3) and above_the_cones(seconds + 10) < -0.003


@pytest.mark.parametrize("level", np.logspace(-6, 7, 14))
@pytest.mark.parametrize("age", [20, 90])
def test_a_steady_light_raises_no_threshold(level, age):
    assert Field(level, age=age).show(level, 1e9) == approx(0, abs=1e-4)


def test_the_frame_rate_and_the_time_scale_change_nothing():
    def at_each_minute(rate, time_scale):
        times = np.arange(round(1800 / time_scale * rate) + 1) / rate
        light = "7:1e3,70:1e-5,900.5:1,901:1e-5"
        pictures = watch([(scene(100, 32, 18), time) for time in times], time_scale=time_scale, light=light)
        return np.array(pictures[:: (len(times) - 1) // 6])

    slow, others = at_each_minute(24, 100), (at_each_minute(60, 600), at_each_minute(24, 7200))
    assert np.ptp(slow.mean(axis=(1, 2, 3))) > 50
    assert all(np.abs(other - slow).max() <= 1 for other in others)


@pytest.mark.parametrize("black", [0, 0.3, 1])
def test_a_distribution_is_the_sorted_row_of_its_pixels_and_repeated_cells(black):
    chance = np.random.default_rng(0)
    cells, pixels = (
        (chance.lognormal(0, 3, count).round(1) * (chance.random(count) >= black)).astype(np.float32)
        for count in (50, 800)
    )
    row = np.sort(np.concatenate([cells.repeat(16), pixels]))
    logs, samples = (
        np.log(np.maximum(row, np.float32(1e-7))),
        Distribution.of(np.sort(cells), np.sort(pixels)),
    )
    lit = logs[row > 0] if row.any() else logs[-1:]
    assert samples.at(np.arange(len(row))) == approx(logs, abs=1e-6)
    assert (samples.lit, samples.ln_mean) == approx((len(lit), lit.mean()), abs=1e-5)
    levels = np.linspace(-17, 12, 40)
    assert samples.lit_below(levels).tolist() == [(lit < level).sum() for level in levels]
