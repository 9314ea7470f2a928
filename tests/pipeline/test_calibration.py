"""`--exposure`, `--spot` and `--illuminance`."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import hdrvid
from helpers.making import flat, grey_video_frame, video, with_box, write_frames, write_pfm
from helpers.measuring import worst
from helpers.running import Page, cli, display, info, light_of, read_pictures, refusal

NIGHT = "iso=6400,shutter=1/50,f=2"


def hlg(light):
    """ITU-R BT.2100, Table 5."""
    return np.where(
        light <= 1 / 12, np.sqrt(3 * light), 0.17883277 * np.log(abs(12 * light - 0.28466892)) + 0.55991073
    )


@pytest.mark.parametrize(
    ("exposure", "grey"),
    [(NIGHT, 0.3906), ("f=16, shutter=0.01, ISO=100", 3200), (f"{NIGHT},nd=3", 3.125)],
)
def test_an_exposure_gives_the_luminance_of_grey(here, exposure, grey):
    facts = info(write_pfm("a.pfm", flat(0.18)), "--exposure", exposure)
    assert facts["luminance"]["median"] == approx(grey, rel=1e-3) and "estimate" in facts["calibration"]


@pytest.mark.parametrize(
    "text",
    ["iso=100,f=2", f"{NIGHT},iso=1", "iso=0,shutter=1,f=2", "iso=1,shutter=1/0,f=2", f"{NIGHT},ev=1", "7"],
)
def test_a_malformed_exposure_is_refused(here, text):
    assert "iso=6400" in refusal("info", write_pfm("a.pfm", flat(1)), "--exposure", text, status=2)


def test_an_exposure_comes_from_presets_panels_and_python_too(here):
    write_pfm("a.pfm", flat(0.18))
    Path("p.toml").write_text('[scene]\nexposure = {iso = 6400, shutter = "1/50", f = 2}')
    assert light_of("a.pfm", preset="p.toml") == approx(0.3906, rel=1e-3)
    assert light_of("a.pfm", preset="p.toml", spot="0,0,4,4=7") == approx(7)
    assert display(flat(0.18), operator="linear", exposure=NIGHT) == approx(0.003906, rel=1e-3)
    panels = [
        f"exposure={NIGHT},age=70",
        "spot=1,1,4,4=7,age=30",
        f"operator=ledda,exposure={NIGHT},exposure=2",
    ]
    rows = hdrvid.assess_file("a.pfm", panels, per_frame=True)["stats"]
    assert [row["scene_luminance"] for row in rows] == approx([0.3906, 7, 0.3906], rel=1e-3)
    assert "both set" in refusal("info", "a.pfm", "--exposure", NIGHT, "--spot", "0,0,1,1=1", status=2)
    assert "a.pfm: its Exif data give no exposure" in refusal("map", "a.pfm", "a.png", "--exposure", "exif")


@pytest.mark.parametrize("device", ["numpy", "auto"])
def test_hlg_is_scene_light_under_an_exposure_or_a_spot(here, device):
    video(
        "a.mkv", [grey_video_frame(hlg(np.array([[0.02, 0.2, 0.0477]] * 16).repeat(16, 1)))], tags=(9, 18, 9)
    )
    shown, exposed, metered = (
        light_of("a.mkv", device=device, **own)[8, 8::16, 1]
        for own in ({}, {"exposure": NIGHT}, {"spot": "0,0,8,8=3"})
    )
    assert [own[1] / own[0] for own in (shown, exposed, metered)] == approx([15.9, 10, 10], rel=0.01)
    # BT.2408 has an 18 % grey at a signal of 0.38.
    assert (exposed[2], metered[0]) == approx((0.3906, 3), rel=0.01)


def test_an_estimate_says_so_in_the_run_the_data_and_the_report(here):
    write_frames("in", [flat(0.18)] * 2)
    done = cli("assess", "in", "--exposure", NIGHT, "--report", "r.html")
    assert "automatic exposure" in done.stderr and "estimate" in done.stderr and "estimate" in done.stdout
    assert "Note that the luminance is an estimate" in Page("r.html").text
    for options, count in ((("--exposure", NIGHT), 1), (("--spot", "0,0,2,2=1"), 0)):
        verdict = json.loads(cli("assess", "in", "--json", *options).stdout)
        assert verdict["calibrated"] and len(verdict["estimates"]) == count


def test_a_spot_gives_one_factor_from_the_frame_that_it_names(here):
    write_frames("in", [with_box(flat(0.5), (4, 2, 4, 4), level) for level in (1, 2, 4)], numbers=(7, 8, 9))
    for spot, frames, ground in (
        ("4,2,4,4=10", "7-9", 5),
        ("4,2,4,4=10@9", "7-8", 1.25),
        ("3.5,2,2,1=7@8", "9", 2.154),
    ):
        cli(
            "map",
            "in",
            f"{ground}/%d.exr",
            "--operator",
            "linear",
            "--spot",
            spot,
            "--frames",
            frames,
            "--size",
            "16x",
        )
        assert read_pictures(str(ground))[:, -1, -1] * 100 == approx(ground, rel=1e-3)
    assert "frame 12" in refusal("info", "in", "--spot", "4,2,4,4=10@12")


def test_a_spot_counts_the_upright_pixels_of_a_video(here):
    signal = np.full((32, 48), 0.3)
    signal[:16, :16] = 0.6
    video("a.mp4", [grey_video_frame(signal * n) for n in (0.9, 1)], "libx264", turn=(90, False), crf="1")
    assert light_of("a.mp4", spot="2,36,8,8=50@1", frames=1)[40, 6, 1] == approx(50, rel=0.01)


def test_a_spot_that_tells_nothing_is_refused(here):
    video("a.mkv", [grey_video_frame(np.array([[0, 0.002, 0.5, 1]] * 16).repeat(16, 1))], tags=(1, 1, 1))
    for box, cause, status in (
        ("0,0,8,8", "black", 1),
        ("18,0,8,8", "black", 1),
        ("42,0,8,8", "clipped", 1),
        ("60,0,8,8", "past", 2),
    ):
        said = refusal("map", "a.mkv", "a.png", "--spot", f"{box}=1", status=status)
        assert "a.mkv" in said and cause in said


def fisheye(lamp):
    """10 cd/m² all over, and a lamp of 12 by 12 pixels on the axis."""
    return with_box(flat(10, 200, 200), (94, 94, 12, 12), lamp)


def test_an_illuminance_gives_clipped_lamps_their_light_back(here):
    write_pfm("true.pfm", fisheye(2e4)), write_pfm("clipped.pfm", fisheye(300))
    lens, area = {"projection": "equisolid", "scale": 1}, 144 * 2 / 100**2
    lux = 10 * np.pi + (2e4 - 10) * area
    mended, true = worst("clipped.pfm", clip_level=300, illuminance=lux, **lens), worst("true.pfm", **lens)
    assert mended["illuminance"] == approx(lux, rel=2e-3) and mended == approx(true, rel=0.01)
    options = ("--projection", "equisolid", "--scale", 1, "--clip-level", 300, "--illuminance", lux)
    assert info("clipped.pfm", *options)["luminance"]["max"] == approx(2e4, rel=0.01)
    assert "an estimate from --illuminance" in cli("map", "clipped.pfm", "a.png", *options).stderr
    narrow = hdrvid.assess_file("clipped.pfm", scale=1, clip_level=300, illuminance=lux)
    assert "outside the frame" in narrow["estimates"][0]


def test_an_illuminance_that_cannot_be_used_is_refused(here):
    write_pfm("a.pfm", fisheye(300)), write_frames("in", [fisheye(300)] * 2)
    for name, options, cause, status in (
        ("a.pfm", "--illuminance 20 --clip-level 300", "only 20", 1),
        ("a.pfm", "--illuminance 900 --clip-level 400", "no clipped pixels", 1),
        ("a.pfm", "--illuminance 900", "--clip-level", 2),
        ("in", "--illuminance 900 --clip-level 300", "still", 2),
    ):
        said = refusal(
            "assess", name, "--scale", 1, "--projection", "angular", *options.split(), status=status
        )
        assert said.startswith(f"Error: {name}") and cause in said
