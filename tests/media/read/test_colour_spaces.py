"""Log footage, against the makers' tables, OpenColorIO itself and colour-science."""

import json
import warnings
from pathlib import Path

import av
import numpy as np
import PyOpenColorIO as ocio
import pytest
from pytest import approx

import hdrvid
from hdrvid.devices.backend import NumpyBackend
from hdrvid.media.read import colour_spaces, open_source
from hdrvid.settings import Settings, resolve
from hdrvid.stages.linearise import DevicePicture
from hdrvid.stages.reduce import block_sums
from helpers.making import exr, ffmpeg, grey_video_frame, scene, video
from helpers.running import LUMA, cli, info, light_of, refusal
from sample_media.writers import video_frame

with warnings.catch_warnings(action="ignore"):
    import colour

pytestmark = pytest.mark.libraries

CURVES = {
    "slog3": (95, 420, 598, 38.42),
    "vlog": (128, 433, 602, 46.09),
    "apple-log": (154, 499.5, 697, 12.0),
    "logc3": (95, 400, 572, 55.08),
    "logc4": (95, 285, 428, 469.8),
    "dlog": (95, 408, 586, 42.0),
    "clog3": (128, 351, 577.5, 14.67),
}
"""The codes of black, 18 % and 90 %, and the linear value of a signal of 1."""
STUDIO = ocio.Config.CreateFromFile("ocio://studio-config-latest")
UNTAGGED = (2, 2, 1)


def by_ocio(signals, name, config=STUDIO):
    light = np.array(signals, np.float32, order="C")
    processor = config.getProcessor(name, "lin_rec709_scene")
    processor.getOptimizedCPUProcessor(ocio.OPTIMIZATION_NONE).applyRGB(light)
    return light


def greys(path, codes, *, full=True, layout="yuv420p12le", **options):
    signal = np.repeat(np.array([codes] * 16) / 1023, 16, axis=1)
    frame = grey_video_frame(signal, layout, full=True)
    return video(path, [frame], **{"tags": UNTAGGED, "full": full, **options})


def light(path, backend=None, **settings):
    """Shaped (rows, columns, 3), in the file's unit, and with any negative channel."""
    picture, backend = open_source(path, resolve(settings)).first, backend or NumpyBackend()
    stored = DevicePicture(backend, picture).light(1.0, *picture.size)
    return np.moveaxis(backend.download(block_sums(backend, stored, 1)), 0, -1)


def slog3(light):
    return colour.models.log_encoding_SLog3(light)


@pytest.mark.parametrize("name", CURVES)
def test_each_curve_gives_its_makers_greys(here, name):
    *codes, top = CURVES[name]
    found = light_of(greys("a.mkv", [*codes, 1023]), white=1000, colorspace=name, scale=1)[8, 8::16, 1]
    assert found[0] < 2e-4 and found[1:] == approx([0.18, 0.9, top], rel=0.009)


@pytest.mark.parametrize("name", [*CURVES, "ACEScct", "ACEScc", "ADX10", "ocio:redlog3g10_rwg_scene"])
def test_colours_are_those_of_opencolorio(here, backend, name):
    codes = np.random.default_rng(0).integers(200, 700, (24, 1, 1)) + np.random.default_rng(1).integers(
        -60, 60, (24, 40, 3)
    )
    frame = video_frame([codes[..., n] for n in (1, 2, 0)], "gbrp10le")
    video("a.mkv", [frame], tags=(2, 2, 0), full=True)
    expected = by_ocio(codes / 1023, colour_spaces.SHORT_NAMES.get(name, name))
    errors = np.abs(light("a.mkv", backend, colorspace=name) - expected).max(axis=2)
    is_lit = expected @ LUMA > 0
    assert (errors < 1e-3 * np.abs(expected).max(axis=2) + 2e-5)[is_lit].all() and is_lit.mean() > 0.9


def test_a_camera_gamut_is_that_of_colour_science_and_keeps_values_under_black(here):
    wanted = np.array([[0.5, 0.1, -0.008], [0.02, 0.3, 0.9]]).repeat(8, 0)[None].repeat(4, 0)
    codes = slog3(wanted) * 65535
    video("a.mkv", [video_frame([codes[..., n] for n in (1, 2, 0)], "gbrp16le")], tags=(2, 2, 0), full=True)
    expected = colour.RGB_to_RGB(wanted, "S-Gamut3.Cine", "ITU-R BT.709")
    # OpenColorIO goes to the white of ACES and back, by two different transforms.
    assert light("a.mkv", colorspace="slog3") == approx(expected, abs=4e-3)


def test_range_replaces_a_wrong_tag(here):
    greys("a.mkv", [598], full=False, layout="yuv420p10le")
    for options, level in (((), 1.13), (("--range", "full"), 0.9)):
        facts = info("a.mkv", "--colorspace", "slog3", "--scale", 1, *options)
        assert facts["luminance"]["median"] == approx(level, abs=0.01)
    assert "full range (--range changes that)" in facts["notes"]


@pytest.mark.parametrize("noise", [0, 0.015])
def test_sums_of_four_hold_for_small_lamps_and_for_noise_near_black(here, backend, noise):
    level = scene(0.05, 256, 144) @ LUMA
    level[5::16, 5::16] = 30
    signal = slog3(level) + np.random.default_rng(0).normal(0, noise, level.shape)
    video("a.mkv", [grey_video_frame(signal.clip(0, 1), full=True)], tags=UNTAGGED, full=True)
    picture = open_source("a.mkv", Settings(colorspace="slog3")).first
    sums = backend.download(block_sums(backend, DevicePicture(backend, picture).light(1.0, 256, 144), 8))[1]
    exact = light("a.mkv", colorspace="slog3")[..., 1].reshape(18, 8, 32, 8).sum(axis=(1, 3))
    assert sums / 64 == approx(exact / 64, rel=0.02, abs=5e-4)


def lamps(path, saturation, codec="ffv1", **options):
    """A target on a dim road beside two soft lamps, through a sensor that saturates at this linear value."""
    y, x = np.mgrid[:144, :256]
    level = 0.1 + sum(30 * np.exp(-((x - at) ** 2 + (y - 60) ** 2) / 30) for at in (150, 180))
    level[70:90, 100:108] = 0.05
    signal = slog3(np.minimum(level, saturation)) + np.random.default_rng(0).normal(0, 0.002, level.shape)
    return video(path, [grey_video_frame(signal, full=True)], codec, tags=UNTAGGED, full=True, **options)


@pytest.mark.parametrize(("codec", "options"), [("ffv1", {}), ("libx265", {"crf": "18"})])
@pytest.mark.parametrize("saturation", [3, 11])
def test_lamps_that_saturate_under_the_top_of_the_curve_count_as_clipped(here, codec, options, saturation):
    lamps("a.mkv", saturation, codec, **options)
    plateaus = 2 * np.pi * 30 * np.log(30 / saturation)
    assert info("a.mkv", "--colorspace", "slog3")["clipped_pixels"] == approx(1.1 * plateaus, rel=0.2)
    verdict = hdrvid.assess_file("a.mkv", colorspace="slog3", scale=10, target={"it": (100, 70, 8, 20)})
    assert verdict["passed"] is False and "clipped" in verdict["undecided"]


def test_lamps_that_do_not_saturate_are_not_clipped(here):
    level = 0.1 + 12 * np.exp(-(np.hypot(*np.mgrid[-72:72, -128:128]) ** 2) / 60)
    video("a.mkv", [grey_video_frame(slog3(level), full=True)], tags=UNTAGGED, full=True)
    assert info("a.mkv", "--colorspace", "slog3")["clipped_pixels"] == 0


def test_deep_video_without_a_tag_gets_a_warning_of_log(here):
    greys("deep.mkv", [420], layout="yuv420p10le"), greys("plain.mkv", [420], layout="yuv420p")
    assert "Warning: deep.mkv" in (said := cli("info", "deep.mkv").stderr) and "log" in said
    for options in (("plain.mkv",), ("deep.mkv", "--transfer", "sdr"), ("deep.mkv", "--colorspace", "vlog")):
        assert "Warning" not in cli("info", *options).stderr


SONY = '<Item name="CaptureGammaEquation" value="{}"/><Item name="CaptureColorPrimaries" value="{}"/>'


def box(kind, body):
    return (8 + len(body)).to_bytes(4) + kind + body


def named_by(maker, curve):
    greys("a.mov", [420], codec="prores_ks", layout="yuv422p10le")
    data = Path("a.mov").read_bytes()
    if maker == "apple":  # the first box in the sample entry
        start = data.rindex(b"stsd") + 98
        grown, data = len(own := box(b"logs", curve.encode())), bytearray(data[:start] + own + data[start:])
        for kind in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"apc"):
            at = data.rindex(kind, 0, start) - 4
            data[at : at + 4] = (int.from_bytes(data[at : at + 4]) + grown).to_bytes(4)
        Path("b.mov").write_bytes(data)
    elif maker == "sony":
        Path("b.mov").write_bytes(data + box(b"meta", bytes(4) + box(b"xml ", bytes(4) + curve.encode())))
    elif maker == "sidecar":
        Path("b.mov").write_bytes(data), Path("bM01.XML").write_text(curve)
    else:
        ffmpeg(f"-i a.mov -c copy -movflags use_metadata_tags -metadata '{maker}={curve}' b.mov")
    return "b.mov"


@pytest.mark.parametrize(
    ("maker", "curve", "name"),
    [
        ("apple", "com.apple.rec2020.apple-log", "Apple Log"),
        ("sony", SONY.format("s-log3-cine", "s-gamut3-cine"), "S-Log3 S-Gamut3.Cine"),
        ("sidecar", SONY.format("s-log3", "s-gamut3"), "S-Log3 S-Gamut3"),
        ("sony", SONY.format("rec709", "rec709"), "sdr"),
        ("com.panasonic.Semi-Pro.metadata.xml", "<a><CaptureGamma>V-Log</CaptureGamma></a>", "V-Log V-Gamut"),
        ("com.arri.camera.ColorGammaSxS", "LOG-C", "ARRI LogC3 (EI800)"),
    ],
)
def test_a_curve_that_the_camera_names_is_used(here, maker, curve, name):
    assert info(named_by(maker, curve))["transfer"] == name
    assert info("b.mov", "--transfer", "hlg")["transfer"] == "hlg"
    cli("map", "b.mov", "out.mkv", "--device", "numpy")
    with av.open("out.mkv") as written:
        assert "log" not in str(written.metadata).lower()


def test_a_named_curve_that_is_not_built_in_is_refused(here):
    assert "s-log2" in refusal("info", named_by("sony", SONY.format("s-log2", "s-gamut")))


def test_openexr_is_read_by_its_interop_id(here):
    signals = np.random.default_rng(2).uniform(0.3, 0.5, (6, 8, 3)).astype(np.float32)
    for name in ("ocio:acescct_ap1_scene", "ocio:lin_awg4_scene"):
        exr("a.exr", {"RGB": signals}, colorInteropID=name), exr("b.exr", {"RGB": signals})
        assert light("a.exr") == approx(by_ocio(signals, name), abs=2e-4)
        assert light("b.exr", colorspace=name) == approx(light("a.exr"))


def test_a_users_config_with_a_3d_table_is_applied_exactly(here):
    corners = np.random.default_rng(3).uniform(0.1, 2, (27, 3))
    Path("set").mkdir()
    np.savetxt("set/look.cube", corners, header="LUT_3D_SIZE 3", comments="")
    config = ocio.Config.CreateFromStream(STUDIO.serialize())
    config.setSearchPath(".")
    config.addColorSpace(ocio.ColorSpace(name="My Look", toReference=ocio.FileTransform("look.cube")))
    Path("set/my.ocio").write_text(config.serialize())
    Path("set/p.toml").write_text('[input]\ncolorspace = "my look"\nocio = "my.ocio"')
    greys("a.mkv", [420])
    expected = by_ocio([420 / 1023] * 3, "My Look", ocio.Config.CreateFromFile("set/my.ocio"))
    assert light("a.mkv", preset="set/p.toml")[8, 8] == approx(expected, abs=2e-3)
    assert "My Look" in cli("list", "colorspaces", "--ocio", "set/my.ocio").stdout
    Path("set/look.cube").unlink(), Path("set/my.ocio").rename("set/other.ocio"), ocio.ClearAllCaches()
    assert "other.ocio" in refusal("info", "a.mkv", "--colorspace", "My Look", "--ocio", "set/other.ocio")


def test_the_list_and_wrong_names(here):
    spaces = json.loads(cli("list", "colorspaces", "--json").stdout)
    assert {own["short_name"] for own in spaces} == {None, *CURVES}
    greys("a.mkv", [420])
    assert "did you mean 'slog3'" in refusal("info", "a.mkv", "--colorspace", "s-log3", status=2)
    assert "leave out" in refusal("info", "a.mkv", "--colorspace", "slog3", "--transfer", "pq", status=2)
    Path("bad.ocio").write_bytes(b"\xff: [")
    for name in ("bad.ocio", "none.ocio"):
        assert name in refusal("info", "a.mkv", "--colorspace", "slog3", "--ocio", name)


def test_without_the_extra_no_log_file_is_read(here, monkeypatch):
    monkeypatch.setattr(colour_spaces, "is_installed", lambda: False)
    for cached in (colour_spaces.colour_space, colour_spaces._find, colour_spaces._spaces):
        cached.cache_clear()
    exr("a.exr", {"Y": np.ones((2, 2), np.float32)}, colorInteropID="ocio:acescct_ap1_scene")
    named_by("com.arri.camera.ColorGammaSxS", "LOG-C")
    for words in (("info", "a.exr"), ("info", "b.mov"), ("info", "a.mov", "--colorspace", "vlog")):
        assert words[1] in (said := refusal(*words)) and "hdrvid[camera]" in said
    assert "hdrvid[camera]" in cli("list", "colorspaces", status=1).stderr


@pytest.mark.parametrize(
    ("name", "has_formula"), [("slog3", True), ("logc3", True), ("logc4", True), ("apple-log", False)]
)
def test_a_formula_stands_for_a_curve_only_where_it_is_that_curve(name, has_formula):
    from hdrvid.media.read.colour_spaces import colour_space
    from hdrvid.pipeline.kernel_check.inputs import codes_picture
    from hdrvid.stages.linearise import tabulated

    picture = colour_space(name, None).applied(codes_picture(2, 2))
    fit, signals = tabulated.formula(picture.curve, picture.top), np.linspace(0, 1, 1001)
    assert bool(fit) == has_formula
    assert not fit or np.allclose(fit.tangents(signals)[0], picture.curve(picture.top * signals), 2e-4, 1e-5)
