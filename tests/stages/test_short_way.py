"""Large frames go from stored planes to encoded ones with no image between. That must cost no accuracy."""

from collections import Counter
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.devices.backend import NumpyBackend
from hdrvid.media.read import open_source
from hdrvid.media.read.video.planes import signal_matrix
from hdrvid.pipeline.driver import Driver, TimedPicture
from hdrvid.pipeline.scenes import Scenes
from hdrvid.settings import Settings, resolve
from hdrvid.stages.linearise import DevicePicture
from hdrvid.stages.linearise.codes import top_of
from hdrvid.stages.picture import Orientation, Picture
from hdrvid.stages.reduce import block_sums
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Encoding
from hdrvid.vision.colour import PRIMARIES, weigh
from hdrvid.vision.transfer import hlg_to_scene, luminance_to_pq, pq_to_luminance
from hdrvid.vision.view import View
from helpers.making import grey_video_frame, scene, video

SIZE = (1056, 120)
BT2020 = (0.2627, 0.0593)


def as_codes(signal, bits=10, halved=(2, 2), transfer="pq"):
    """R'G'B', shaped (rows, columns, 3), as Y'CbCr."""
    to_signal = signal_matrix(BT2020, bits, False)
    codes = np.linalg.solve(np.reshape(to_signal[:9], (3, 3)), (signal - to_signal[9:])[..., None])[..., 0]
    rows, columns = halved
    chroma = codes.reshape(len(codes) // rows, rows, -1, columns, 3).mean(axis=(1, 3))
    planes = (
        plane.round().astype(np.uint8 if bits == 8 else np.uint16)
        for plane in (codes[..., 0], *chroma.T[1:].swapaxes(1, 2))
    )
    return Picture(
        "codes",
        tuple(planes),
        1.0 if transfer == "pq" else 1000.0,
        "",
        PRIMARIES["bt2020"],
        transfer,
        to_signal,
        top=top_of(transfer, is_limited=True),
    )


def mapped(backend, picture, **settings):
    scenes, settings = Scenes(backend, picture.size), resolve(settings)
    seen = Driver(settings, scenes, scenes.calibrate(picture, settings, "")).step(TimedPicture(picture))
    return np.concatenate([plane.ravel() for plane in seen.shown.encoded(backend, Encoding("yuv"))]).astype(
        int
    )


@pytest.mark.libraries
@pytest.mark.parametrize(
    "layout",
    [(10, (2, 2), "pq"), (8, (2, 2), "hlg"), (12, (1, 2), "pq"), (10, (1, 1), "sdr"), np.float16],
    ids=str,
)
def test_it_is_within_a_code_of_numpy_and_makes_no_frame_of_floats(opencl, monkeypatch, layout):
    light = scene(60, *SIZE) * np.random.default_rng(0).lognormal(0, 0.05, (*SIZE[::-1], 3))
    picture = (
        as_codes(luminance_to_pq(light), *layout)
        if isinstance(layout, tuple)
        else Picture("floats", tuple(light.transpose(2, 0, 1).astype(layout)), 1.0, "")
    )
    # On the class, since the sibling that checks new kernels would copy a method of the instance.
    empty, shapes = type(opencl).empty, []
    monkeypatch.setattr(
        type(opencl), "empty", lambda own, shape: shapes.append(shape[1:]) or empty(own, shape)
    )
    for settings in ({}, {"mean_luminance": 0.003, "fov": 20}):
        assert (
            np.abs(mapped(opencl, picture, **settings) - mapped(NumpyBackend(), picture, **settings)).max()
            <= 1
        )
    assert shapes and SIZE[::-1] not in shapes


@pytest.mark.parametrize(
    ("transfer", "curve"), [("pq", pq_to_luminance), ("hlg", lambda v: 1000 * hlg_to_scene(v) ** 1.2)]
)
def test_every_grey_has_the_standards_luminance(backend, transfer, curve):
    signal = np.tile(np.arange(877) / 876, (2, 1))[..., None] * np.ones(3)
    picture = as_codes(signal, 10, (1, 1), transfer)
    ours = backend.download(
        block_sums(backend, DevicePicture(backend, picture).light(picture.scale, 877, 2), 1)
    )[1, 0]
    assert ours == approx(curve(signal[0, :, 0]), rel=1.5e-3, abs=2e-5) and ours[0] == 0


@pytest.mark.parametrize("transfer", ["pq", "hlg", "sdr"])
@pytest.mark.parametrize("place", [(60, 500), (61, 503), (3, 1)])
@pytest.mark.parametrize("room", [0.05, 0.3])
def test_a_lamp_of_one_pixel_keeps_its_energy_in_the_veil(backend, transfer, place, room):
    signal = np.full((*SIZE[::-1], 3), room)
    dark = as_codes(signal, transfer=transfer)
    signal[place] = 1
    lit, view = as_codes(signal, transfer=transfer), View.choose(None, None, SIZE[0] / SIZE[1])

    # With the flatter curves, some of the room's light in the lamp's three neighbours is lost.
    most = 0.03 if transfer == "pq" or room < 0.1 else 0.1

    def added(light):
        before, after = (
            Scene(backend, light(DevicePicture(backend, each).light(1.0, *SIZE)), view).veil
            for each in (dark, lit)
        )
        return weigh(after - before).sum()

    assert added(lambda prologue: prologue) == approx(
        added(lambda prologue: backend.upload(prologue.values)), rel=most
    )


@pytest.mark.parametrize(
    "name", ["hdr10-video-with-sdr-container.mp4", "hlg10-color-test.mp4", "dolbyVision-hdr.MOV"]
)
def test_real_video_is_measured_as_from_its_pixels(backend, media, name):
    picture = open_source(media / "video" / name, Settings()).first
    picture = replace(picture, orientation=Orientation(), bars=(0, 0))
    prologue, view = (
        DevicePicture(backend, picture).light(picture.scale, *picture.size),
        View.choose(None, None, 1.7),
    )
    short, whole = (
        Scene(backend, light, view).cell_luminance for light in (prologue, block_sums(backend, prologue, 1))
    )
    assert np.abs(short - whole).mean() < 0.01 * whole.mean()


@pytest.mark.parametrize("has_room", [False, True])
def test_a_gpu_gets_no_new_buffer_and_moves_each_plane_once(opencl, here, monkeypatch, has_room):
    """With room for frames to wait in, one wait may serve several of them."""
    import pyopencl as cl

    from hdrvid.devices import opencl as module

    counts, device = Counter(), opencl._context.devices[0]

    def counted(name, function, size=lambda *arguments: 1):
        return lambda *arguments, **options: (
            counts.update({name: size(*arguments)}) or function(*arguments, **options)
        )

    def moved(queue, into, source):
        counts["up" if isinstance(source, np.ndarray) else "down"] += (
            source if isinstance(source, np.ndarray) else into
        ).nbytes
        return 1

    monkeypatch.setattr(module, "describe", lambda _: {"kind": "GPU"})
    monkeypatch.setattr(cl, "Buffer", counted("buffers", cl.Buffer))
    monkeypatch.setattr(cl, "enqueue_copy", counted("copies", cl.enqueue_copy, moved))
    monkeypatch.setattr(module.OpenCLBackend, "_wait", counted("waits", module.OpenCLBackend._wait))
    if not has_room:
        monkeypatch.setattr("hdrvid.media.threads._LONGEST_BATCH", 1)
    gpu = module.OpenCLBackend(device)
    monkeypatch.setattr("hdrvid.jobs.execution.open_backend", lambda *_: gpu)
    frames = [
        grey_video_frame(luminance_to_pq(np.tile(scene(60 + n, 160, 90)[..., 1], (8, 8)))) for n in range(50)
    ]
    video("a.mkv", frames)

    history = []

    def write(*_):
        history.append({**counts, "pooled": gpu._pool.managed_bytes})

    monkeypatch.setattr("hdrvid.media.write.y4m.in_background", lambda _: nullcontext(write))
    hdrvid.map_file("a.mkv", "o.y4m")
    a_frame = {
        name: (history[32].get(name, 0) - history[24].get(name, 0)) / 8 for name in (*history[32], "buffers")
    }  # over one whole batch
    assert (a_frame["buffers"], a_frame["pooled"]) == (0, 0) and 0 < a_frame["waits"] <= 1
    assert has_room or a_frame["waits"] == 1
    # The rest is the veil's grid, the samples and the tone curve, which do not grow with the frame.
    stored, encoded = 1280 * 720 * 3, 1280 * 720 * 3 // 2
    assert stored <= a_frame["up"] < stored + 150_000 and encoded <= a_frame["down"] < encoded + 350_000
