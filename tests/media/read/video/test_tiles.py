"""AVIF and HEIF pictures in tiles."""

import struct
from functools import cache
from pathlib import Path

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps

from helpers.damage import check_damaged
from helpers.making import grey_video_frame, video
from helpers.running import cli, light_of, refusal

pytestmark = pytest.mark.newest

SIGNALS = np.array([[0.2, 0.3, 0.4], [0.5, 0.6, 0.7]])


def box(kind, *parts):
    return (8 + sum(map(len, parts))).to_bytes(4) + kind + b"".join(parts)


@cache
def coded(folder, codec, signal):
    frame = grey_video_frame(np.full((64, 64), signal), "yuv420p", True)
    with av.open(str(video(folder / "tile.mp4", [frame], codec, tags=(2, 2, 2), full=True))) as container:
        return container.streams.video[0].codec_context.extradata, bytes(next(container.demux()))


@pytest.fixture(scope="module")
def tiled(tmp_path_factory):
    """Writes three by two tiles of 64 pixels, as ISO/IEC 23008-12 lays them out."""
    folder = tmp_path_factory.mktemp("tiles")

    def write(path, *transforms, codec="libsvtav1", size=(180, 100), transfer=4):
        item, setup, brand = (
            (b"av01", b"av1C", b"avif") if codec == "libsvtav1" else (b"hvc1", b"hvcC", b"heic")
        )
        setups, tiles = zip(*(coded(folder, codec, signal) for signal in SIGNALS.ravel()), strict=True)
        items = [struct.pack(">4B2H", 0, 0, 1, 2, *size), *tiles]
        properties = [
            box(b"ispe", struct.pack(">4xII", 64, 64)),
            box(setup, setups[0]),
            box(b"pixi", bytes(4), b"\3\10\10\10"),
            box(b"ispe", struct.pack(">4xII", *size)),
            box(b"colr", b"nclx", struct.pack(">3HB", 1, transfer, 1, 128)),
            *(box(*transform) for transform in transforms),
        ]
        places = [bytes([3, 4, 5, *range(134, 134 + len(transforms))]), *[bytes([1, 130, 3])] * 6]

        def head(start):
            ends = start + np.cumsum(list(map(len, items)))
            extents = (
                struct.pack(">3H2I", n + 1, 0, 1, ends[n] - len(own), len(own)) for n, own in enumerate(items)
            )
            entries = (
                box(b"infe", struct.pack(">B3x2H4sx", 2, n, 0, item if n > 1 else b"grid"))
                for n in range(1, 8)
            )
            links = (struct.pack(">HB", n, len(own)) + own for n, own in enumerate(places, 1))
            return box(b"ftyp", brand, bytes(4), brand, b"mif1miaf") + box(
                b"meta",
                bytes(4),
                box(b"hdlr", bytes(8), b"pict", bytes(13)),
                box(b"pitm", struct.pack(">4xH", 1)),
                box(b"iloc", struct.pack(">4xBxH", 0x44, 7), *extents),
                box(b"iinf", struct.pack(">4xH", 7), *entries),
                box(b"iref", bytes(4), box(b"dimg", struct.pack(">8H", 1, 6, *range(2, 8)))),
                box(b"iprp", box(b"ipco", *properties), box(b"ipma", struct.pack(">4xI", 7), *links)),
            )

        Path(path).write_bytes(head(len(head(0)) + 8) + box(b"mdat", *items))
        return path

    return write


@pytest.mark.parametrize("codec", ["libsvtav1", "libx265"])
def test_tiles_are_one_picture_with_the_grids_size_and_tags(here, tiled, codec):
    expected = 100 * np.kron(SIGNALS, np.ones((64, 64)))[:100, :180] ** 2.2
    assert np.allclose(light_of(tiled("a.heif", codec=codec))[..., 1], expected, 0.05)
    cli("map", "a.heif", "o/%d.png", "--resume")
    assert len(list(Path("o").iterdir())) == 1


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("mirror", [b"", b"\0", b"\1"])
def test_it_is_upright_as_libavif_sets_it(here, tiled, turns, mirror):
    tiled("a.avif", (b"irot", bytes([turns])), *[(b"imir", mirror)] * len(mirror))
    theirs = np.asarray(ImageOps.exif_transpose(Image.open("a.avif")).convert("RGB"))
    assert np.abs(255 * (light_of("a.avif") / 100) ** (1 / 2.2) - theirs).max() <= 1


def test_its_clean_aperture(here, tiled):
    whole = light_of(tiled("a.avif"))
    cropped = light_of(tiled("b.avif", (b"clap", struct.pack(">8i", 100, 1, 60, 1, -20, 1, 20, 2))))
    assert np.array_equal(cropped, whole[30:90, 20:120])


def test_a_grid_that_is_not_sound(here, tiled):
    assert "too large" in refusal("info", tiled("a.avif", size=(60000, 100)))
    assert "do not fit" in refusal("info", tiled("a.avif", size=(100, 100)))


@given(data=st.data())
def test_damage_gives_a_picture_or_a_clear_error(tmp_path, tiled, data):
    check_damaged(tiled(tmp_path / "a.avif"), data)


def test_one_can_be_held(here, tiled):
    assert "4 frames" in cli("map", tiled("a.avif"), "o.y4m", "--duration", 1, "--fps", 4).stderr
