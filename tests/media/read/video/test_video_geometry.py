"""The whole picture, in the right place: crops and chroma sitings."""

import struct
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from pytest import approx

from helpers.making import ffmpeg, scene, video
from helpers.running import cli, light_of, read_video
from sample_media.writers import hdr10_frame, video_frame

pytestmark = pytest.mark.newest

SITINGS = {
    "left": (0, 0.5),
    "center": (0.5, 0.5),
    "topleft": (0, 0),
    "top": (0.5, 0),
    "bottomleft": (0, 1),
    "bottom": (0.5, 1),
}
"""ITU-T H.273, Table 8."""


@pytest.mark.parametrize(
    ("siting", "codec"), [*((name, "libx265") for name in SITINGS), ("center", "ffv1"), ("topleft", "ffv1")]
)
def test_colour_is_where_its_siting_puts_it(here, siting, codec):
    x, y = (2 * np.arange(32) + offset - 31.5 for offset in SITINGS[siting])
    red = 512 + 100 * np.exp(-(x**2 + y[:, None] ** 2) / 100)
    frame = video_frame([np.full((64, 64), 500), np.full((32, 32), 512), red], "yuv420p10le")
    quality = {"x265-params": "log-level=error:lossless=1"} if codec == "libx265" else {}
    light = light_of(video("a.mkv", [frame], codec, chroma_sample_location=siting, **quality))
    redness = light[..., 0] - light[..., 2]
    assert [np.average(axis, weights=redness) for axis in np.indices((64, 64))] == approx(
        [31.5] * 2, abs=0.05
    )


def with_clean_aperture(path, left, top, width, height):
    """Add a `clap` box to the sample entry of a file whose index is at its end."""
    data = bytearray(Path(path).read_bytes())
    at = data.rindex(b"stsd") + 12
    own_width, own_height = struct.unpack(">HH", data[at + 32 : at + 36])
    offsets = 2 * left + width - own_width, 2, 2 * top + height - own_height, 2
    end = at + int.from_bytes(data[at : at + 4])
    data[end:end] = struct.pack(">I4s8i", 40, b"clap", width, 1, height, 1, *offsets)
    moov = data.rindex(b"moov")
    for start in (at, *(data.index(name, moov) - 4 for name in b"moov trak mdia minf stbl stsd".split())):
        data[start : start + 4] = (int.from_bytes(data[start : start + 4]) + 40).to_bytes(4)
    Path(path).write_bytes(data)


@pytest.mark.parametrize("window", [(8, 4, 72, 48), (3, 5, 71, 41)])
@pytest.mark.parametrize("turn", [None, (90, False)])
def test_a_clean_aperture_or_a_pixel_crop(here, window, turn):
    left, top, width, height = window
    whole = light_of(video("whole.mov", [hdr10_frame(scene(50, 96, 64))], "libx265"))
    video("a.mov", [hdr10_frame(scene(50, 96, 64))], "libx265", turn=turn)
    with_clean_aperture("a.mov", *window)
    ffmpeg("-i a.mov -c copy a.mkv")
    expected = np.rot90(whole[top : top + height, left : left + width], bool(turn))
    for name in ("a.mov", "a.mkv"):
        light = light_of(name)
        assert light.shape == expected.shape and np.abs(light - expected).mean() < 0.005 * expected.mean()


def test_a_job_that_was_begun_without_the_crop_goes_on_without(here, monkeypatch):
    video("a.mov", [hdr10_frame(scene(50, 96, 64)) for _ in range(10)], "libx265")
    with_clean_aperture("a.mov", 8, 4, 72, 48)
    with monkeypatch.context() as earlier:
        earlier.setattr("hdrvid.media.read.video.tags._CROP", ())
        earlier.setattr("hdrvid.media.write.video.join", Mock(side_effect=KeyboardInterrupt))
        cli("map", "a.mov", "o.mp4", "--resume", status=130)
    manifest = Path(".o.mp4.hdrvid-part/job.json")
    manifest.write_text(manifest.read_text().replace('"release"', '"other"'))
    manifest.with_name("1.done").unlink()
    assert "misread this input" in cli("map", "a.mov", "o.mp4", "--resume").stderr
    assert read_video("o.mp4")[1].shape == (10, 64, 96, 3)
