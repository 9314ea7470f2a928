"""Each constant against the value that its source prints.

A kernel and its reference share their constants, so their agreement cannot show that one is wrong. Where a
constant reaches the picture by way of a kernel, it is the picture that is measured here.
"""

import math

import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.vision import acuity, colour, glare, thresholds, timecourse, transfer
from hdrvid.vision.observer import Observer, acuity_from_logmar, threshold_from_pelli_robson
from hdrvid.vision.view import View
from helpers.making import flat, video, write_frames
from helpers.measuring import COLOURS, TO_XYZ, bands
from helpers.running import LUMA, display, light_of, read_stats
from sample_media.writers import video_frame

BARS = np.array([[1, 1, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 1]])


class TestVideoMatrices:
    @pytest.mark.parametrize(("tag", "width"), [(1, 16), (2, 192)])  # untagged HD is BT.709 too
    def test_bt709_bars(self, here, tag, width):
        # The 75 % bars of SMPTE RP 219, in 10 bits.
        codes = [
            [674, 176, 543],
            [581, 589, 176],
            [534, 253, 207],
            [251, 771, 817],
            [204, 435, 848],
            [111, 848, 481],
        ]
        frame = video_frame(bands(codes, width).transpose(2, 0, 1), "yuv444p10le")
        light = light_of(video("a.mkv", [frame], tags=(1, 1, tag)))[8, width // 2 :: width]
        assert light == approx(100 * 0.75**2.4 * BARS, abs=0.3)

    @pytest.mark.parametrize(
        ("tag", "red", "blue"),
        [(4, 0.30, 0.11), (5, 0.299, 0.114), (6, 0.299, 0.114), (7, 0.212, 0.087), (9, 0.2627, 0.0593)],
    )
    def test_the_other_matrices_of_h273(self, here, tag, red, blue):
        signal = 0.3 + 0.6 * BARS
        luma = signal @ [red, 1 - red - blue, blue]
        chroma = (signal[:, 2] - luma) / (2 - 2 * blue), (signal[:, 0] - luma) / (2 - 2 * red)
        codes = 16 * np.stack([16 + 219 * luma, *(128 + 224 * np.array(chroma))], axis=1)
        frame = video_frame(bands(codes).transpose(2, 0, 1), "yuv444p12le")
        assert light_of(video("a.mkv", [frame], tags=(1, 1, tag)))[8, 8::16] == approx(
            100 * signal**2.4, rel=0.003
        )

    def test_hlg_weighs_its_system_gamma_by_bt2020_luminance(self, here):
        signal = np.array([0.45, 0.35, 0.4])
        frame = video_frame([np.full((16, 16), 4095 * signal[i]) for i in (1, 2, 0)], "gbrp12le")
        scene = signal**2 / 3
        expected = 1000 * (scene @ [0.2627, 0.6780, 0.0593]) ** 0.2 * scene
        assert light_of(video("a.mkv", [frame], tags=(1, 18, 0), full=True))[8, 8] == approx(
            expected, rel=0.003
        )


class TestColour:
    def test_luminance_is_bt709(self):
        assert colour.weigh(np.eye(3)) == approx(TO_XYZ[1], abs=1e-6)

    @pytest.mark.parametrize(
        ("name", "luminances"),
        [
            ("p3", [0.22897, 0.69174, 0.07929]),  # SMPTE EG 432-1
            ("dci-p3", [0.20949, 0.72160, 0.06891]),  # SMPTE RP 431-2
            ("adobe-rgb", [0.29734, 0.62736, 0.07529]),  # Adobe RGB (1998)
            ("ap0", [0.34397, 0.72817, -0.07213]),  # SMPTE ST 2065-1
            ("bt601-525", [0.2124, 0.7011, 0.0866]),  # SMPTE RP 177
            ("bt601-625", [0.2220, 0.7067, 0.0713]),  # EBU Tech 3237
        ],
    )
    def test_primaries_have_their_published_luminances(self, name, luminances):
        assert colour.to_xyz(colour.PRIMARIES[name])[1] == approx(luminances, abs=1e-4)

    def test_srgb_on_both_sides_of_its_knee(self):
        # IEC 61966-2-1, at the 8-bit codes 10, 12 and 128.
        linear = transfer.srgb_to_linear(np.array([10, 12, 128]) / 255)
        assert linear == approx([0.0030353, 0.0036765, 0.2158605], rel=1e-4)

    def test_an_old_lens_is_yellow_and_no_dimmer(self):
        # CIE 203:2012, at 610, 550 and 465 nm. Against the same threshold, the picture is linear.
        young, old = (display(flat(1000), lens_yellowing=amount)[9, 16] for amount in (0, 1))
        assert old / old[1] == approx(np.array([0.92, 0.83, 0.44]) / 0.83, rel=0.002)
        assert old @ LUMA == approx(young @ LUMA, rel=0.002)

    def test_the_rods_of_mollis_see_wards_grey(self):
        # Eq. 5.5, as weights of R, G and B with which white keeps its level.
        row = display(bands(1e-3 * COLOURS), glare=False, acuity=False)[8, 8::16]
        assert row / row[0] == approx(np.outer(COLOURS @ [0.062, 0.608, 0.330], [1, 1, 1]), rel=0.003)

    @pytest.mark.parametrize("level", [0.0056, 0.05, 2.8, 5.6])
    def test_colour_returns_between_the_ends_of_eq_5_10(self, level):
        red = COLOURS[1] / (COLOURS[1] @ LUMA)
        grey, share = red @ [0.062, 0.608, 0.330], (level - 0.0056) / (5.6 - 0.0056)
        shown, expected = display(flat(level * red))[9, 16], grey + (red - grey) * share
        assert shown / shown[1] == approx(expected / expected[1], abs=2e-4)

    @pytest.mark.parametrize("operator", ["durand", "ledda"])
    def test_the_rods_of_the_others_weigh_colours_alike(self, operator):
        rods = COLOURS @ [0.062, 0.608, 0.330]
        settings = {"parameters": {"illuminant": "1,1,1"}} if operator == "durand" else {}
        shown = np.array([display(flat(2e-5 * c), operator=operator, **settings)[9, 16, 1] for c in COLOURS])
        power = 1 - 0.69 if operator == "ledda" else 1
        assert shown / shown[0] == approx((rods / rods[0]) ** power, rel=0.01)


class TestOptics:
    def test_the_pupil_closes_in_the_light(self):
        expected = [4.9 + 3 * math.tanh(0.8), 4.9, 4.9 - 3 * math.tanh(1.6)]
        assert glare.pupil_diameter([0.001, 0.1, 1000]) == approx(expected)

    @pytest.mark.parametrize("pupil", [2, 4.5, 7.5])
    def test_the_scatter_is_deeleys(self, pupil):
        # Krawczyk and others, eq. 10. A Gaussian exp(−r²/s²) passes exp(−(π s ρ)²).
        edges, frequencies = np.geomspace(1e-4, 1e3, 2000), np.array([0.1, 1, 6, 17, 40])
        shares = -np.diff(glare.scatter_beyond(edges, pupil))
        passed = np.exp(-((np.pi * np.outer(frequencies, np.sqrt(edges[1:] * edges[:-1]))) ** 2)) @ shares
        assert passed == approx(
            np.exp(-((frequencies / (20.9 - 2.1 * pupil)) ** (1.3 - 0.07 * pupil))), abs=0.003
        )

    def test_the_veil_falls_as_moon_and_spencers(self):
        assert glare.veil_weight(np.radians([1, 60, 100])) == approx([3282.3, 0.45595, 0], rel=1e-4)

    def test_spencers_functions_have_their_widths(self):
        core, narrow, wide, _ = glare.flare_basis([0, 0.02], 568)
        assert [f[1] / f[0] for f in (core, narrow, wide)] == approx([1 / math.e, 1 / 8, 1 / 4])
        assert glare.flare_weights(2, straylight=2.8)[2] == approx(2.8 * 0.138)
        assert glare.flare_weights(4.5) == approx([0.3275, 0.478, 0.178, 0.0165], abs=1e-4)

    def test_acuity_is_table_1_of_durand_and_dorsey(self):
        printed = [2.1, 2.9, 4.1, 5.5, 9, 16.3, 23.8, 32.5, 38.5, 43.1, 46, 48, 48.8, 50]
        assert acuity.tabulated_acuity(np.logspace(-3.5, 3, 14)) == approx(printed)

    def test_a_pyramid_level_holds_two_pixels_a_cycle(self):
        assert acuity.mipmap_level([32, 16, 4, 60], 64) == approx([0, 1, 3, 0])  # Mollis, eq. 5.3 and 5.4

    def test_a_picture_with_no_view_is_40_degrees_across_its_longer_side(self):
        assert View.choose(None, None, 2).fov == approx(40)
        assert View.choose(None, None, 0.5).half_height == approx(math.tan(math.radians(20)))

    @pytest.mark.parametrize(
        ("projection", "radius"),
        [("angular fisheye", 1 / 2), ("hemispherical fisheye", 0.70711), ("stereographic fisheye", 0.41421)],
    )
    def test_where_45_degrees_lies_in_a_fisheye(self, projection, radius):
        depth = View.from_angles(projection, 180, 180).directions(2001, 1)[2, 0, 1000:]
        assert np.interp(radius * 1000.5, np.arange(1001), depth) == approx(math.sqrt(0.5), abs=1e-3)


class TestThresholds:
    def test_ferwerdas_cones_and_rods(self):
        # Durand and Dorsey, eq. 1 and 2: each piece, and on both sides of each joint.
        cones, rods = [-3, -2, 1.5, 2.2], [-4.2, -3.5, -1.7, -1.2, 1]
        assert thresholds.log_cone_threshold(cones) == approx(
            [-0.72, 0.152**2.7 - 0.72, 1.0235**2.7 - 0.72, 2.2 - 1.255]
        )
        assert thresholds.log_rod_threshold(rods) == approx(
            [-2.86, 0.1825**2.18 - 2.86, 0.9115**2.18 - 2.86, -1.595, 0.605]
        )
        assert thresholds.log_threshold([-0.03, -0.01]) == approx([-0.425, 0.64751**2.7 - 0.72])

    def test_age_between_the_two_observers(self):
        middle = Observer.aged(50)
        norm = 1 + (np.array([25, 50, 75]) / 65) ** 4
        assert middle.threshold == approx(math.sqrt(3.51))
        assert middle.straylight == approx(1 + 1.8 * (norm[1] - norm[0]) / (norm[2] - norm[0]))
        assert (middle.cone_tau, middle.rod_cone_break) == approx((96 + 41, 420 + 97.5))

    @pytest.mark.parametrize(("level", "factor"), [(0.005, 3.51), (100, 1.6)])
    def test_the_age_factor_by_night_and_by_day(self, level, factor):
        young, old = (hdrvid.Mapper(age=age) for age in (25, 75))
        young.push(flat(level), 0), old.push(flat(level), 0)
        assert old.inspect()["threshold"] / young.inspect()["threshold"] == approx(factor, rel=0.002)

    def test_clinical_scores(self):
        # 20/200 is logMAR 1, and 3 cycles a degree. A Pelli-Robson score is −log of the threshold.
        assert (acuity_from_logmar(1), threshold_from_pelli_robson(1.7)) == approx((3, 2), rel=0.003)

    def test_the_last_phase_in_the_dark(self):
        knee = 420 + 60 * (2.36 - 0.689) / 0.24
        assert timecourse.dark_curve([knee, knee + 300], Observer()) == approx([-2.36, -2.595], abs=0.002)

    def test_light_adaptation_is_bakers_half_log(self, here):
        write_frames("in", [flat(0.04), flat(10), flat(10)])
        hdrvid.map_file("in", "o.y4m", stats="s.csv", fps=1, time_scale=20)
        elevations = [float(row["threshold_elevation"]) for row in read_stats("s.csv")]
        assert elevations == approx([0, 0.48, 0.48 / math.e], abs=0.002)
