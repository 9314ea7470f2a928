"""Raw files: made-up ones of known light, and a real one against rawpy's own development."""

from pathlib import Path

import numpy as np
import pytest
import rawpy
from pytest import approx

import hdrvid
from hdrvid.media.read.pictures import raw
from helpers.cameras import dng
from helpers.making import flat, with_box
from helpers.running import LUMA, cli, info, light_of, refusal

pytestmark = pytest.mark.libraries

CARD = with_box(flat(0.01, 96, 64), (0, 0, 48, 32), 0.45)


@pytest.mark.parametrize("name", ["a.dng", "a.DNG", "renamed.tif"])
def test_light_is_linear_and_calibrated_by_the_exposure(here, name):
    light = light_of(dng(name, CARD)) @ LUMA
    assert light[[16, 48], [24, 72]] == approx(np.array([0.45, 0.01]) * 3200 / 0.18, rel=0.01)
    assert "estimate" in cli("map", name, "a.png").stderr
    verdict = hdrvid.assess_file(name)
    assert verdict["calibrated"] and "exposure" in verdict["estimates"][0]
    assert not hdrvid.assess_file(name, spot="8,8,8,8=5")["estimates"]


def test_the_scale_does_not_follow_the_picture_and_saturation_is_clipping(here):
    for peak, clipped in ((0.8, 0), (5, 256)):
        dng("a.dng", with_box(CARD, (60, 8, 16, 16), peak))
        assert light_of("a.dng", scale=1)[48, 72] == approx(0.01, rel=0.01)
        assert info("a.dng")["clipped_pixels"] == approx(clipped, abs=40)


def test_colour_orientation_and_baseline_exposure(here):
    dng("a.dng", CARD * [1, 0.5, 0.2], baseline=1, orientation=6)
    assert light_of("a.dng", scale=1)[24, 48] == approx([0.9, 0.45, 0.18], rel=0.01)


def test_a_folder_of_raw_frames_is_a_clip_in_which_each_has_its_exposure(here):
    Path("in").mkdir()
    for n, gain in enumerate((1, 2)):
        dng(f"in/{n}.dng", flat(0.18 * gain, 96, 64), (100, 0.01 * gain, 16))
    rows = hdrvid.assess_file("in", per_frame=True)["stats"]
    assert [row["scene_luminance"] for row in rows] == approx([3200, 3200], rel=0.01)


def test_a_real_file_with_zeros_in_its_exif_data(media):
    path = media / "camera/colorchart.dng"
    with rawpy.imread(str(path)) as file:
        theirs = file.postprocess(
            gamma=(1, 1), no_auto_bright=True, output_bps=16, use_camera_wb=True, adjust_maximum_thr=0
        )
    ours = light_of(path, scale=1) @ LUMA
    assert np.median(ours) == approx(0.051, abs=5e-4)
    assert np.median(np.abs(ours - theirs @ LUMA / 65535)) < 1e-4
    assert "not calibrated" in cli("info", path).stderr
    assert "zeros" in refusal("info", path, "--exposure", "exif")


def test_no_raw_file_is_left_to_ffmpeg(here, monkeypatch):
    whole = Path(dng("a.dng", CARD)).read_bytes()
    Path("cut.dng").write_bytes(whole[: len(whole) // 2])
    Path("b.bin").write_bytes(b"\0\0\0\x18ftypcrx " + bytes(4000))
    for name in ("cut.dng", "b.bin"):
        assert f"{name}: it is a raw file" in refusal("info", name)
    assert "own colours" in refusal("info", "a.dng", "--transfer", "srgb")
    monkeypatch.setattr(raw, "find_spec", lambda _: None)
    assert "hdrvid[camera]" in refusal("info", "a.dng")
