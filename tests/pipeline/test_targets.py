"""Boxes, tracks and mattes, as users give them."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pytest import approx

import hdrvid
from helpers.making import exr, flat, grey_video_frame, video, with_box, write_frames, write_pfm
from helpers.measuring import sighting
from helpers.running import cli, read_stats, refusal

BOX = (20, 10, 6, 12)


def walker(number, level=3, background=1):
    return with_box(flat(background, 64, 36), (10 * number, 10, 6, 12), level)


def write_mattes(numbers, places):
    Path("m").mkdir()
    for number, place in zip(numbers, places, strict=True):
        Image.fromarray(walker(place, 255 * bool(place), 0).astype(np.uint8)).save(f"m/{number:03d}.png")


def luminances(*arguments):
    cli("assess", *arguments, "--target-stats", "t.csv", "-y")
    return {
        (row["target"], int(row["frame"])): round(float(row["luminance"]), 2) for row in read_stats("t.csv")
    }


@pytest.fixture
def walk(here):
    write_frames("in", [walker(number) for number in range(1, 6)])


def test_a_box_moves_between_its_rows_and_is_absent_outside_them(walk):
    Path("k.csv").write_text("name,frame,x,y,w,h\nkid,4,40,10,6,12\npost,3,50,10,6,12\nKid ,2,20,10,6,12\n")
    expected = {("kid", n): 3 for n in (2, 3, 4)} | {("post", n): 3 if n == 5 else 1 for n in range(1, 6)}
    assert luminances("in", "--targets", "k.csv") == expected


def test_a_box_between_pixels_keeps_its_size_and_its_contrast(walk):
    whole, between = (sighting("in/f.0002.exr", box) for box in (BOX, (19.8, 10.3, 6.3, 12)))
    assert between["luminance"] == whole["luminance"]
    assert between["size_arcmin"] == approx(whole["size_arcmin"] * 1.05**0.5)


def test_a_track_may_come_in_across_an_edge(walk):
    Path("k.csv").write_text("name,frame,x,y,w,h\nkid,0,-3,10,6,12\nkid,5,50,10,6,12\n")
    assert "row 2: kid reaches outside" in cli("assess", "in", "--targets", "k.csv").stderr


@pytest.mark.parametrize(
    "kind",
    [
        "L.png",
        "1.png",
        "P.png",
        "I;16.png",
        "RGB.png",
        "RGB.jpg",
        "F.tif",
        "alpha.png",
        "A.exr",
        "V.exr",
        "RGBA.exr",
        "grey.pfm",
    ],
)
def test_a_matte_of_a_box_gives_the_numbers_of_that_box(walk, kind):
    (mode, ending), own = kind.split("."), walker(2, 1, 0)[..., 0]
    if ending == "exr":
        exr(kind, {name: own * (name in "AV") for name in mode})
    elif ending == "pfm":
        write_pfm(kind, walker(2, 1e-3, 0))
    elif mode == "alpha":  # a black object on a clear ground
        Image.fromarray(np.dstack([255 - 255 * own] * 3 + [255 * own]).astype(np.uint8)).save(kind)
    else:
        faint = {"I;16": own.astype(np.uint16), "F": own / 1000, "L": own.astype(np.uint8)}
        Image.fromarray(faint.get(mode, (255 * own).astype(np.uint8))).convert(mode).save(kind)
    assert sighting("in/f.0002.exr", f"mask:{kind}") == approx(
        sighting("in/f.0002.exr", BOX), rel=1e-5, abs=1e-7
    )


def test_the_band_of_a_matte_follows_its_shape(here):
    matte = with_box(with_box(flat(0, 64, 36), (4, 15, 4, 4), 1), (50, 15, 4, 4), 1)
    frame = with_box(1 + 4 * matte, (12, 0, 34, 36), 2)
    seen = sighting(write_pfm("a.pfm", frame), f"mask:{write_pfm('m.pfm', matte)}")
    assert (seen["luminance"], seen["background"]) == approx((5, 1))


@pytest.mark.parametrize("first", [1, 0, 1001])
@pytest.mark.parametrize("name", ["m", "m/%03d.png", "m/*.png"])
def test_mattes_follow_the_frames_and_an_empty_one_is_an_absence(walk, first, name):
    write_mattes(range(first, first + 5), [1, 2, 0, 4, 5])
    assert luminances("in", "--target", f"kid=mask:{name}") == {("kid", n): 3 for n in (1, 2, 4, 5)}
    assert luminances("in", "--target", f"kid=mask:{name}", "--frames", "4-") == {
        ("kid", n): 3 for n in (4, 5)
    }


def test_the_first_matte_is_for_the_first_frame_of_a_video(here):
    video("a.mkv", [grey_video_frame(walker(n, 0.508, 0.3)[..., 0]) for n in range(1, 5)])
    write_mattes([1, 2, 3], [1, 2, 3])
    options = ("--target", "kid=mask:m")
    assert luminances("a.mkv", *options, "--frames", "1-2") == approx(
        {("kid", 1): 100, ("kid", 2): 100}, abs=1
    )
    assert "no matte for frame 3" in refusal("assess", "a.mkv", *options)


def test_boxes_are_in_the_upright_input_whatever_its_bars_and_the_output(here):
    signal = np.zeros((96, 128))
    signal[16:80], signal[30:40, 20:26] = 0.3, 0.508
    video("bars.mkv", [grey_video_frame(signal)])
    video("turned.mkv", [grey_video_frame(np.rot90(signal[16:80]))], turn=(-90, False))
    seen = sighting("bars.mkv", (20, 30, 6, 10))
    assert seen["luminance"] == approx(100, abs=1)
    assert sighting("turned.mkv", (20, 14, 6, 10)) == approx(seen, rel=1e-4)
    assert sighting("bars.mkv", (20, 30, 6, 10), size="40x") == approx(seen)
    assert "black bars" in refusal("assess", "bars.mkv", "--target", "it=20,2,6,10", status=2)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (
            "--target kid=60,10,6,12",
            2,
            "kid: the box 60,10,6,12 is partly or wholly outside the frame of 64x36",
        ),
        ("--target kid=-1,10,6,12", 2, "outside the frame"),
        ("--target kid=0,0,64,36", 2, "no background"),
        ("--target kid=1,2,0,4", 2, "--target kid must be a box"),
        ("--target kid=1,2,nan,4", 2, "--target kid must be a box"),
        ("--target 1,2,3,4", 2, "NAME=X,Y,W,H"),
        ("--target a=1,2,3,4 --target A=2,2,3,4", 2, "two targets are named a"),
        (" ".join(f"--target {n}=1,2,3,4" for n in range(65)), 2, "the limit is 64"),
        ("--road 0,30,64,10", 2, "--road: the box"),
        ("--min-visibility 2", 2, "needs a target"),
        ("--target-stats t.csv", 2, "needs a target"),
        ("--overlay targets", 2, "needs a target"),
        ("--target kid=mask:empty.png", 1, "empty.png: this matte is empty"),
        ("--target kid=mask:small.png", 1, "small.png: this matte is 32x18, but the input is 64x36"),
        ("--target kid=mask:text.png", 1, "text.png: not a picture"),
        ("--target kid=mask:gone.png", 1, "gone.png: cannot read"),
        ("--target kid=mask:m", 1, "no matte for frame 3"),
        ("--targets outside.csv", 1, "outside.csv: row 3: the box 70,1,2,2 is outside"),
        ("--targets late.csv", 1, "kid is in frames 11 to 12, but those of in are 1 to 5"),
        ("--targets late.csv --frames 1-2 --stats late.csv -y", 1, "would replace the input"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_named(walk, arguments, status, words):
    Image.new("L", (64, 36)).save("empty.png")
    Image.new("L", (32, 18), 255).save("small.png")
    Path("text.png").write_text("no picture")
    write_mattes([1, 2, 4], [1, 2, 4])
    Path("outside.csv").write_text("name,frame,x,y,w,h\nkid,1,1,1,2,2\nkid,2,70,1,2,2\n")
    Path("late.csv").write_text("name,frame,x,y,w,h\nkid,11,1,1,2,2\nkid,12,7,1,2,2\n")
    assert words in refusal("assess", "in", *arguments.split(), status=status)


def test_a_target_outside_a_fisheyes_circle_is_refused(here):
    with pytest.raises(hdrvid.HdrvidError, match="outside the fisheye's circle"):
        sighting(write_pfm("a.pfm", flat(1, 40, 40)), (0, 0, 3, 3), fov=180)
