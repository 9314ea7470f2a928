"""Lamps that a camera has clipped: found, cautioned and mended."""

import itertools
from dataclasses import replace

import av
import numpy as np
import pytest
from PIL import Image
from pytest import approx

import hdrvid
from hdrvid.devices.backend import NumpyBackend
from hdrvid.media.read import open_source, stills
from hdrvid.pipeline.scenes import Scenes
from hdrvid.settings import Settings
from hdrvid.stages.linearise import clipping
from hdrvid.stages.picture import Orientation
from helpers.making import flat, grey_video_frame, video, with_box, write_pfm
from helpers.measuring import cautions, sighting, worst
from helpers.running import LUMA, ROOT, cli, info, light_of, read_picture, refusal

BOX, LAMP = (150, 70, 8, 30), (180, 80, 3, 3)
TARGET = ("--target", "it=150,70,8,30")
STREET = with_box(with_box(flat(0.25, 320, 180), BOX, 0.1), LAMP, 3e4)


def filmed(frame, white, path="a.png"):
    """As a camera with sRGB's curve records it, if it clips at `white`."""
    linear = np.clip(frame / white, 0, 1)
    signal = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    Image.fromarray(np.rint(255 * signal).astype(np.uint8)).save(path)
    return {"scale": white, "transfer": "srgb"}


def test_a_film_of_the_headlights_does_not_pass(here):
    path, options = (
        ROOT / "sample_media/headlights/0047.exr",
        {"target": {"it": (213, 140, 8, 42)}, "age": 75},
    )
    picture = stills.read(path, Settings())
    light, options["min_visibility"] = np.dstack(picture.planes).astype(float) * picture.scale, 7
    true = hdrvid.assess_file(path, **options)
    clipped, mended = (
        hdrvid.assess_file("a.png", **options, **filmed(light, 80), clipped_luminance=each)
        for each in (None, 3e4)
    )
    assert [(each["passed"], each["undecided"]) for each in (true, clipped, mended)] == [
        (False, []),
        (False, ["clipped"]),
        (False, []),
    ]
    assert "clipped" not in mended["cautions"]

    # With a longer exposure the walker is clipped too, and mending would make a lamp of them.
    overexposed = hdrvid.assess_file("a.png", **options, **filmed(light, 3.75), clipped_luminance=3e4)
    assert (overexposed["passed"], overexposed["undecided"]) == (False, ["clipped"])


@pytest.mark.parametrize("device", ["auto", "numpy"])
@pytest.mark.parametrize("more", [{}, {"light": "0:0.1", "size": "80x"}, {"max_luminance": 1e4}], ids=str)
def test_mending_gives_the_figures_of_the_unclipped_scene(here, device, more):
    camera, options = filmed(STREET, 1), {"fov": 20, "device": device, **more}
    true = sighting(write_pfm("true.pfm", STREET), BOX, **options)
    clipped = sighting("a.png", BOX, **options, **camera)
    assert cautions(clipped) == ["clipped"] and clipped["visibility_level"] > 1.5 * true["visibility_level"]
    assert sighting("a.png", BOX, **options, **camera, clipped_luminance=3e4) == approx(true, rel=0.02)

    floats = write_pfm("a.pfm", STREET.clip(max=1))
    assert cautions(sighting(floats, BOX, **options, clip_level=1)) == ["clipped"]
    assert sighting(floats, BOX, **options, clip_level=1, clipped_luminance=3e4) == approx(true, rel=1e-4)


@pytest.mark.parametrize("device", ["auto", "numpy"])
def test_a_mended_pixel_keeps_its_hue_and_is_never_dimmed(here, device):
    frame = np.array([[[2, 1, 0.2], [1.9, 1, 0.2], [900, 900, 900]]])
    light = light_of(write_pfm("a.pfm", frame), scale=1, clip_level=2, clipped_luminance=500, device=device)
    assert light[0] == approx(np.array([frame[0, 0] * 500 / (frame[0, 0] @ LUMA), *frame[0, 1:]]), rel=1e-3)


def test_the_picture_of_a_mended_lamp_has_its_glare(here):
    filmed(STREET, 1)
    cli("map", write_pfm("true.pfm", STREET), "true.png", "--scale", 1)
    options = ("--scale", 1, "--transfer", "srgb")
    assert "glare is understated" in cli("map", "a.png", "clipped.png", *options).stderr
    assert "understated" not in cli("map", "a.png", "mended.png", *options, "--clipped-luminance", 3e4).stderr
    true, clipped, mended = (
        read_picture(f"{name}.png").astype(float) for name in ("true", "clipped", "mended")
    )
    assert np.abs(mended - true).mean() < 1 < 5 < np.abs(clipped - true).mean()
    for no_glare in (("--no-glare",), ("--operator", "bt2390")):
        assert "understated" not in cli("map", "a.png", "o.png", "-y", *options, *no_glare).stderr


def test_a_lamp_that_comes_late_is_warned_of_once(here):
    plain, lit = (with_box(flat(0.3, 64, 36), (30, 10, 2, 2), level)[..., 0] for level in (0.9, 1))
    video("a.mkv", [grey_video_frame(signal) for signal in [plain] * 15 + [lit] * 30])
    for more in ((), ("--resume",)):
        assert cli("map", "a.mkv", "o.mp4", "-y", *more).stderr.count("understated") == 1
    assert "understated" not in cli("map", "a.mkv", "o.y4m", "--frames", "0-7").stderr


@pytest.mark.parametrize("turn", list(itertools.product((False, True), repeat=3)), ids=str)
@pytest.mark.parametrize("layout", ["yuv444p", "gbrp"])
def test_the_quick_search_finds_the_pixels_that_are_mended(here, turn, layout):
    colours = np.random.default_rng(3).integers(0, 256, (18, 32, 3), np.uint8)
    colours[:9] //= 2
    video(
        "a.mkv",
        [av.VideoFrame.from_ndarray(colours, "rgb24").reformat(format=layout)],
        "libx265",
        tags=(1, 1, 1),
    )
    picture = replace(open_source("a.mkv", Settings()).first, orientation=Orientation(*turn))
    scenes = Scenes(NumpyBackend(), picture.size)
    mended = scenes.get(picture, Settings(clipped_luminance=1e6), 1.0).luminance
    expected = np.argwhere(scenes.backend.download(mended)[0] > 5e5).tolist()
    found = np.transpose(clipping.find(picture, clipping.clip_level(picture, None))).tolist()
    assert sorted(found) == expected and len(expected) > 3


def test_info_counts_them(here):
    signal = np.full((18, 32), 0.4)
    signal[2, :10] = [0.75] * 3 + [0.96] * 2 + [0.98] * 4 + [1]
    video("a.mkv", [grey_video_frame(signal)])
    counts = [
        info("a.mkv", *more)["clipped_pixels"] for more in ((), ("--clip-level", 0.95), ("--clip-level", 990))
    ]
    assert counts == [5, 7, 10] and "5 pixels" in cli("info", "a.mkv").stdout
    write_pfm("a.pfm", STREET)
    assert [info("a.pfm", *more)["clipped_pixels"] for more in ((), ("--clip-level", 3e4))] == [None, 9]


def test_only_the_figures_that_they_could_change_are_marked(here):
    camera = filmed(
        with_box(with_box(flat(100, 640, 360), (310, 160, 8, 30), 40), (630, 350, 1, 1), 1e6), 400
    )
    verdict = hdrvid.assess_file("a.png", target={"it": (310, 160, 8, 30)}, **camera)
    assert verdict["passed"] and "clipped" not in verdict["cautions"]

    camera = filmed(with_box(flat(0.25, 320, 180), (280, 80, 3, 3), 3e4), 1)
    (observer,) = hdrvid.assess_file("a.png", fov=80, road=(100, 120, 100, 40), **camera)["observers"]
    marked = {name for name, keys in observer["worst_cautions"].items() if "clipped" in keys}
    assert marked == {"illuminance", "threshold_increment"} and observer["worst"]["l20"]["in_range"]
    (observer,) = hdrvid.assess_file("a.png", fov=360, **camera, look="0:130:0")["observers"]
    assert "clipped" in observer["worst_cautions"]["dgp"] and "dgp" in worst("a.png", fov=360)
    assert "clipped" not in hdrvid.assess_file("a.png", fov=360, **camera)["cautions"]


def test_floats_need_a_level_to_be_mended(here):
    said = refusal("map", write_pfm("a.pfm", STREET), "o.png", "--clipped-luminance", 3e4, status=2)
    assert "a.pfm" in said and "--clip-level" in said
