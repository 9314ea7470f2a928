"""Messages that name the true cause, where FFmpeg's own does not."""

from pathlib import Path

import pytest
from PIL import Image

from helpers.making import ffmpeg, flat, write_frames
from helpers.running import refusal


@pytest.mark.parametrize(("name", "side"), [("a.png", 12000), ("a.png", 20000), ("a.tif", 12000)])
def test_a_picture_beyond_the_limit(here, name, side):
    Image.new("1", (side, side)).save(name, compression="group4")
    assert f"{side}x{side} is too large" in refusal("info", name)


@pytest.mark.parametrize("kept", [0, 188, 3 * 188])
def test_a_zeroed_transport_stream(here, kept):
    data = ffmpeg("-f lavfi -i testsrc=s=64x36:d=2 -f mpegts -")
    Path("a.ts").write_bytes(data[:kept].ljust(len(data), b"\0"))
    said = refusal("info", "a.ts")
    assert "truncated" in said or "no frame can be decoded" in said


def test_a_picture_that_is_too_small_for_av1(here):
    write_frames("in", [flat(1, 2, 2)] * 12)
    assert "2x2 is too small for AV1" in refusal("map", "in", "o.mp4", "--codec", "av1", status=2)
