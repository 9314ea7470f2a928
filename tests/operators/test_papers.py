"""The other operators against values worked by hand from their papers' equations."""

import math

import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.operators.durand import ferwerda_factor, mesopic_factor
from hdrvid.operators.krawczyk import automatic_key
from helpers.making import flat, scene
from helpers.running import display

ROD_WHITE = -0.702 * 0.9505 + 1.039 + 0.433 * 1.089
"""The rods' luminance of D65 (Ledda and others, eq. 7)."""


def course(operator, before, after, seconds, **settings):
    """Linear pictures at times after a step."""
    mapper = hdrvid.Mapper(operator=operator, **settings)
    mapper.push(before, 0)
    return np.array([mapper.push(after, 1 + time, linear=True) for time in seconds])


class TestDurand:
    def test_by_day_the_gain_is_the_ratio_of_cone_thresholds(self):
        display_threshold = 10 ** ((0.249 * math.log10(50) + 0.65) ** 2.7 - 0.72)
        assert display(flat(1000), operator="durand") == approx(
            1000 * display_threshold / 10**1.745 / 100, rel=0.005
        )

    def test_the_night_has_hunts_blue(self):
        red, green, blue = display(flat(0.001), operator="durand")[0, 0]
        assert (red / green, blue / green) == approx((1.05 / 0.97, 1.27 / 0.97), rel=0.005)

    def test_mesopic_factors(self):
        assert [mesopic_factor(level) for level in (0, 100, 400, 1e4)] == approx([1, 0.375, 0, 0])
        assert [ferwerda_factor(level) for level in (0.001, 10.01, 1000)] == approx([1, 0.25, 0])

    @pytest.mark.parametrize(("before", "after", "tau"), [(1e4, 1000, 0.1), (0.003, 0.0003, 0.4)])
    def test_cones_recover_in_a_tenth_of_a_second_and_rods_in_four(self, before, after, tau):
        first, later, last = course("durand", flat(before), flat(after), [0, tau, 100])[:, 0, 0, 1]
        assert (last - later) / (last - first) == approx(1 / math.e, abs=0.005)

    def test_the_eye_discounts_a_new_illuminant_over_seconds(self):
        first, last = course("durand", flat(1000), flat((1300, 950, 600)), [0, 60])[:, 0, 0]
        assert first[0] / first[2] == approx(1300 / 600, rel=0.01) and last[0] / last[2] == approx(
            1, rel=0.01
        )

    def test_a_red_room_under_white_light_stays_red(self):
        room = flat((900, 200, 150), 80, 45)
        room[:12, :30] = 1500
        # A raised threshold dims the picture, so that the red does not clip.
        shown = display(room, operator="durand", threshold=4, parameters={"metering": "uniform"})[40, 70]
        assert shown.max() < 1 and shown / shown[1] == approx([4.5, 1, 0.75], rel=0.05)

    def test_metering_decides_how_much_the_centre_counts(self):
        frame = flat(1000, 96, 54)
        frame[20:34, 41:55] = 20000
        corners = [
            display(frame, operator="durand", parameters={"metering": m})[0, 0, 1]
            for m in ("uniform", "centre", "spot")
        ]
        assert corners[0] > 1.5 * corners[1] > 3 * corners[2]

    def test_blur_is_the_gaussian_of_the_acuity(self):
        # Table 1 gives 5.5 cycles/degree at 0.01. Eq. 10 and 11 pass exp(−π / 1.86²) of such a grating.
        wave = 1 + 0.2 * np.sin(np.arange(512) / 128 * 5.5 * 2 * np.pi)
        row = display(flat(0.01 / ROD_WHITE, 512, 64) * wave[:, None], operator="durand", fov=4)[
            32, 128:-128, 1
        ]
        assert row.std() / row.mean() / wave.std() == approx(math.exp(-math.pi / 1.86**2), rel=0.03)


class TestLedda:
    @pytest.mark.parametrize(("level", "weight", "beta"), [(100, 1, 5.83), (0.001, ROD_WHITE, 2.0)])
    def test_a_uniform_field_has_the_same_response_on_the_display(self, level, weight, beta):
        seen = level * weight
        expected = 5.83 * 40**0.69 * seen / (beta * seen**0.69) / 100
        assert display(flat(level), operator="ledda") == approx(expected, rel=0.01)

    def test_colour_fades_through_the_mesopic_range(self):
        purity = [
            np.ptp(p := display(flat(np.array([2, 0.7, 0.5]) * level), operator="ledda")[0, 0]) / p.max()
            for level in (30, 0.2, 0.005)
        ]
        assert purity[0] == approx(0.75, abs=0.01) and 0.1 < purity[1] < 0.6 and purity[2] < 0.01

    def test_targets_appear_one_after_another_over_minutes(self):
        room = flat(1e-5, 120, 40)
        for index, level in enumerate([1, 0.1, 0.01, 0.001]):
            room[10:30, 5 + 30 * index : 25 + 30 * index] = level
        seconds = np.arange(0, 2400, 5)
        targets = course("ledda", flat(1000, 120, 40), room, seconds)[:, 20, 15::30, 1]
        appearing = seconds[(targets > 0.03).argmax(axis=0)]
        assert np.all(np.diff(appearing) > 0) and appearing[0] > 10 and appearing[-1] > 600

    def test_a_longer_exposure_slows_recovery(self):
        short, long = (
            course("ledda", flat(100), flat(0.01), [0, 120], parameters={"exposure": s})[1, 0, 0, 1]
            for s in (1, 100)
        )
        assert long < 0.7 * short

    def test_light_adaptation_follows_eq_15(self):
        seen = course("ledda", flat(20), flat(40), [0, 1, 20**0.5, 20], display_max=400)[:, 0, 0, 1]
        sigma = 1 / seen
        assert (sigma[-1] - sigma) / (sigma[-1] - sigma[0]) == approx([1, 1, 0.5, 0], abs=0.01)

    def test_a_bright_patch_leaves_a_dark_afterimage(self):
        before = flat(20)
        before[:, :12] = 2000
        after = course("ledda", before, flat(20), [0])[0, 9, :, 1]
        assert after[4] / after[28] == approx(100**-0.69, rel=0.02)


class TestKrawczyk:
    def test_key(self):
        assert [automatic_key(1), automatic_key(100)] == approx([0.161, 0.531], abs=5e-4)

    @pytest.mark.parametrize(("level", "key"), [(100, 0.531), (1, 0.161), (0.01, 0.03216)])
    @pytest.mark.parametrize("glare", [True, False])
    def test_a_uniform_field(self, level, key, glare):
        shown, rods = (key + glare * key * (1 - 0.9 / (0.9 + key))) / (1 + key), 0.04 / (0.04 + level)
        expected = shown * (1 - rods + np.array([1.05, 0.97, 1.27]) * rods)
        assert display(flat(level), operator="krawczyk", glare=glare)[9, 16] == approx(expected, rel=0.005)

    @pytest.mark.parametrize("after", [100, 0.004])
    def test_adaptation_has_the_rod_weighted_time_constant(self, after):
        rods = 0.04 / (0.04 + after)
        settings = {"glare": False, "color_loss": False, "parameters": {"key": 0.2}}
        shown = course(
            "krawczyk", flat(10 * after), flat(after), [0, 0.4 * rods + 0.1 * (1 - rods)], **settings
        )[1, 0, 0, 1]
        relative = 0.2 / (1 + 9 / math.e)
        assert shown == approx(relative / (1 + relative), rel=0.005)

    def test_dodging_keeps_detail_that_the_global_curve_flattens(self):
        frame = flat(1, 128, 64)
        frame[:, 64:] = 100 * (1 + 0.05 * (np.indices((64, 64)).sum(axis=0) % 2))[..., None]
        patch = display(frame, operator="krawczyk", glare=False, acuity=False)[32, 100:102, 1]
        assert patch.max() / patch.min() == approx(1.05, abs=0.005)


class TestAshikhmin:
    LEVELS = np.array([0.001, 0.1, 1, 7.2444, 100, 1000])
    CAPACITIES = np.array([0.714, 10.845, 16.563, 32.069, 79.281, 120.694])

    @pytest.mark.parametrize("detail", ["contrast", "visible", "limited", "none"])
    def test_flat_bands_lie_on_the_capacity_curve(self, detail):
        frame = flat(1, 960, 8) * np.repeat(self.LEVELS, 160)[:, None]
        shown = display(frame, operator="ashikhmin", parameters={"detail": detail})[4, 80::160, 1]
        assert shown == approx((self.CAPACITIES - 0.714) / (120.694 - 0.714), abs=0.003)

    def test_a_dim_scene_uses_less_of_the_display(self):
        frame = flat(1, 320, 8) * np.repeat([0.001, 0.1], 160)[:, None]
        display_steps = 100 / 10 ** ((0.249 * math.log10(50) + 0.65) ** 2.7 - 0.72)
        assert display(frame, operator="ashikhmin")[4, 240, 1] == approx(
            (10.845 - 0.714) / display_steps, rel=0.01
        )

    def test_local_contrast_is_kept_and_an_edge_has_no_halo(self):
        frame = flat(1, 480, 64) * np.repeat([1, 100, 10000], 160)[:, None]
        frame[:, 200:280] *= 1 + 0.1 * (np.indices((64, 80, 1)).sum(axis=0) % 2)
        row = display(frame, operator="ashikhmin")[32, :, 1]
        assert row[240:242].max() / row[240:242].min() == approx(1.1, abs=0.005)
        assert row[290:318] == approx(row[290], rel=0.15)


class TestReferences:
    def test_linear_is_luminance_over_the_display(self):
        assert display(scene(30), operator="linear", display_max=250) == approx(
            np.minimum(scene(30) / 250, 1), abs=1e-6
        )

    def test_bt2390_leaves_what_is_below_its_knee(self):
        frame = np.minimum(scene(2), 80)  # from 1000 cd/m², the knee is at 88
        assert display(frame, operator="bt2390", parameters={"peak": 1000}) == approx(frame / 203, rel=0.005)

    def test_bt2390_rolls_off_by_its_hermite_spline(self):
        # From 1000 to 203 cd/m²: maxLum = 0.5807 / 0.7518 and KS = 0.6586. T = 0.5 is PQ 0.6235, or
        # 305.6 cd/m², and gives 0.7581 × 0.7518 = PQ 0.5700, or 183.1 cd/m².
        frame = flat(1, 96, 8) * np.repeat([50, 305.6, 1000], 32)[:, None]
        assert display(frame, operator="bt2390")[4, 16::32, 1] == approx(
            [50 / 203, 183.1 / 203, 1], rel=0.005
        )

    def test_bt2390_keeps_the_hue_of_a_colour_outside_rec709(self):
        wide = np.array([-0.5876, 1.1329, -0.1006])
        shown = display(flat((0, 3000, 0)), operator="bt2390", primaries="bt2020")[0, 0]
        assert shown.min() == approx(0, abs=1e-4)
        assert (shown[2] - shown[0]) / (shown[1] - shown[0]) == approx(
            (wide[2] - wide[0]) / (wide[1] - wide[0]), rel=0.01
        )
