"""Panels side by side."""

from pathlib import Path

import av
import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.media.read import stills
from hdrvid.painting.captions import clock
from hdrvid.settings.panels import make_panels
from helpers.making import click_time, scene, video, write_frames
from helpers.running import cli, read_picture, read_pictures, refusal
from sample_media.writers import hdr10_frame

PANELS = {
    "age=75,overlay=visibility": "--age 75 --overlay visibility",
    "operator=ledda,set=radius=4,gamma=2.4": "--operator ledda --set radius=4 --gamma 2.4",
    "preset=cataract,no-acuity,light=0:0.1,0.05:2,label=Cataract, at dusk": (
        "--preset cataract --no-acuity --light 0:0.1,0.05:2"
    ),
    "mean-luminance=0.01,fov=90,lens_yellowing=1": "--mean-luminance 0.01 --fov 90 --lens-yellowing 1",
}


def panel_flags(specs=PANELS):
    return [word for spec in specs for word in ("--panel", spec)]


def planes(path):
    with av.open(path) as container:
        return [
            [np.frombuffer(p, np.uint8).reshape(p.height, -1)[:, : p.width] for p in f.planes]
            for f in container.decode(video=0)
        ]


@pytest.fixture
def clip(here):
    write_frames("in", [scene(level, 98, 54) for level in (300, 3, 3)])


@pytest.mark.parametrize("labels", [[], ["--no-labels"]])
def test_a_panel_has_exactly_the_pixels_of_map(clip, labels):
    cli("compare", "in", "all/%d.png", *panel_flags(), *labels)
    cli("compare", "in", "all.mkv", "--codec", "ffv1", *panel_flags(), *labels)
    grid = read_pictures("all")
    assert grid.shape[2] == 2 * 98 and (grid.shape[1] == 2 * 54) == bool(labels)
    for index, options in enumerate(PANELS.values()):
        cli("map", "in", f"{index}/%d.png", *options.split())
        cli("map", "in", f"{index}.mkv", "--codec", "ffv1", *options.split())
        top, left = index // 2 * grid.shape[1] // 2, index % 2 * 98
        assert np.array_equal(grid[:, top : top + 54, left : left + 98], read_pictures(str(index)))
        for whole, alone in zip(planes("all.mkv")[-1], planes(f"{index}.mkv")[-1], strict=True):
            step = 98 // alone.shape[1]
            assert np.array_equal(whole[top // step :, left // step :][: 54 // step, : 98 // step], alone)


@pytest.mark.parametrize(
    ("count", "columns", "shape"), [(2, None, (1, 2)), (3, None, (1, 3)), (7, None, (3, 3)), (3, 1, (3, 1))]
)
def test_layout(clip, count, columns, shape):
    hdrvid.compare_file("in", "o.exr", [{"age": 30}] * count, columns=columns, labels=False, frames=1)
    assert read_picture("o.exr").shape[:2] == (54 * shape[0], 98 * shape[1])


def test_each_file_is_decoded_once(clip, monkeypatch):
    read, seen = stills.read, []
    monkeypatch.setattr(stills, "read", lambda path, settings: seen.append(path) or read(path, settings))
    cli("compare", "in", "o.mp4", *panel_flags())
    assert len(seen) == 3


def test_captions_have_the_label_and_a_running_clock(clip):
    cli(
        "compare",
        "in",
        "o/%d.png",
        "--size",
        "320x",
        "--time-scale",
        100,
        *panel_flags(["label=A", "label=Zoë 夜 " + "long " * 99]),
    )
    first, second, _ = read_pictures("o")[:, 176:]
    assert first.max() > 200 and np.array_equal(first[:, :200], second[:, :200])
    assert not np.array_equal(first[:, 260:320], second[:, 260:320]) and not np.array_equal(
        first[:, :200], first[:, 320:520]
    )
    assert np.array_equal(first[:, 280:320], first[:, 600:640])  # a long label leaves the clock alone
    assert [clock(seconds) for seconds in (0, 59.97, 754.3)] == ["0:00.0", "1:00.0", "12:34.3"]


def test_default_labels():
    labels = [
        panel.label
        for panel in make_panels({}, ["age=75", "operator=ledda", "preset=cataract,no-glare", "label=a,b"])
    ]
    assert labels == ["age 75", "ledda", "cataract, no glare", "a,b"]


def test_video_keeps_its_sound(here):
    video("a.mp4", [hdr10_frame(scene()) for _ in range(8)], "libx265", sound=("aac", 0.2))
    cli("compare", "a.mp4", "o.mp4", *panel_flags(["age=25", "age=75"]))
    assert click_time("o.mp4") == approx(0.2, abs=0.003)


@pytest.mark.parametrize(
    ("panels", "cause"),
    [
        ([], "--panel"),
        (["aeg=75"], "did you mean 'age'"),
        (["age=7"], "20 to 90"),
        (["fps=30"], "all panels share --fps"),
        (["operator=linear,age=75"], "--age"),
    ],
)
def test_a_wrong_panel_is_named(clip, panels, cause):
    assert (
        cause in refusal("compare", "in", "o.mp4", *panel_flags(panels), status=2)
        and not Path("o.mp4").exists()
    )
