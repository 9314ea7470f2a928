"""Dolby Vision profile 5, against libplacebo and against the same film in profile 8."""

import gc
import subprocess
from itertools import islice

import av
import numpy as np
import pytest
from pytest import approx

from hdrvid.devices.backend import NumpyBackend
from hdrvid.media.read import open_source
from hdrvid.media.read.video import dolby_vision
from hdrvid.media.read.video.planes import planes_of
from hdrvid.settings import Settings
from hdrvid.stages.linearise import DevicePicture
from hdrvid.stages.reduce import block_sums
from hdrvid.vision.colour import PRIMARIES, to_working
from hdrvid.vision.transfer import pq_to_luminance
from helpers.making import ffmpeg
from helpers.running import LUMA, info, light_of, refusal

pytestmark = pytest.mark.newest

PLACEBO = "libplacebo=colorspace=gbr:color_primaries=bt2020:color_trc=smpte2084:range=pc:format=gbrp16le"
UNMAPPED = "tonemapping=clip:gamut_mode=clip:dithering=none:peak_detect=0:upscaler=bilinear"


def by_libplacebo(path, index, shape):
    filters = f"select=eq(n\\,{index}),{PLACEBO}:{UNMAPPED}"
    try:
        data = ffmpeg(
            f"-init_hw_device vulkan -noautorotate -i '{path}' -vf '{filters}' -frames:v 1 -f rawvideo -"
        )
    except subprocess.CalledProcessError:
        pytest.skip("libplacebo finds no Vulkan device, such as Mesa's")
    light = pq_to_luminance(np.frombuffer(data, "<u2").reshape(shape)[[2, 0, 1]] / 65535)
    return np.tensordot(to_working(PRIMARIES["bt2020"]), light, 1)


@pytest.mark.parametrize(
    ("name", "index"), [("sparks_dovi_5.mp4", 0), ("sparks_dovi_5.mp4", 300), ("dolbyVision-hdr.MOV", 0)]
)
def test_the_light_is_that_of_libplacebo(media, backend, name, index):
    """The last file has a base layer, but is the only one whose chroma curves are multivariate."""
    with av.open(str(path := media / "video" / name)) as container:
        frame = next(islice(container.decode(video=0), index, None))
        picture = dolby_vision.to_picture(frame, planes_of(frame))
    ours = backend.download(block_sums(backend, DevicePicture(backend, picture).light(1, *picture.size), 1))
    theirs = by_libplacebo(path, index, ours.shape)
    assert (np.median(np.abs(ours - theirs), axis=(1, 2)) < 0.005 * np.median(theirs, axis=(1, 2))).all()


def test_profiles_5_and_8_show_one_film(media):
    assert info(media / "video/sparks_dovi_5.mp4")["luminance"]["median"] == approx(3.41, abs=0.01)
    for frame in (0, 200, 350):
        five, eight = (
            light_of(media / f"video/sparks_dovi_{n}.mp4", frames=frame, device="auto")[20:-20]
            for n in (5, 8)
        )
        assert np.median(five, axis=(0, 1)) == approx(np.median(eight, axis=(0, 1)), rel=0.12)
        assert np.median(five @ LUMA) == approx(np.median(eight @ LUMA), rel=0.05)


def test_sums_of_four_take_its_whole_matrix(media, backend):
    picture = open_source(media / "video/sparks_dovi_5.mp4", Settings()).first
    exact = DevicePicture(NumpyBackend(), picture).light(1, 640, 360).values.sum(axis=(1, 2))
    sums = block_sums(backend, DevicePicture(backend, picture).light(1, 640, 360), 8)
    assert backend.download(sums).sum(axis=(1, 2)) == approx(exact, rel=0.03)


def test_no_frame_waits_for_the_garbage_collector(media):
    gc.collect()
    of_other_tests = {id(each): each for each in gc.get_objects() if isinstance(each, av.VideoFrame)}
    source = open_source(media / "video/sparks_dovi_5.mp4", Settings(frames=(0, 39)))
    gc.collect(), gc.disable()
    try:
        assert sum(1 for _ in source.frames()) == 40
        frames = (each for each in gc.get_objects() if isinstance(each, av.VideoFrame))
        assert sum(id(each) not in of_other_tests for each in frames) < 10
    finally:
        gc.enable()


def test_it_is_never_read_without_its_metadata(media):
    assert "own colours" in refusal("info", media / "video/sparks_dovi_5.mp4", "--transfer", "pq")
    with pytest.raises(Exception, match="lacks the metadata"):
        dolby_vision.to_picture(av.VideoFrame(16, 16), ())
    with pytest.raises(Exception, match="damaged"):
        dolby_vision.from_metadata((), bytes(8000))
