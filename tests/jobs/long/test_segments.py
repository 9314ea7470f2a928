"""Video in pieces that share an encoder: as small as a plain run's, and never joined wrongly."""

import shutil
from pathlib import Path

import av
import numpy as np
import pytest

from hdrvid.media.read import stills
from helpers.making import scene, write_frames
from helpers.running import cli, read_video

PART = Path(".o.mp4.hdrvid-part")


def pan(count):
    wide = scene(100.0, 160, 64) * np.random.default_rng(0).lognormal(0, 0.3, (64, 160, 1))
    write_frames("in", [wide[:, abs(n % 120 - 60) :][:, :96] for n in range(count)])


def key_frames(path):
    with av.open(path) as container:
        return [index for index, frame in enumerate(container.decode(video=0)) if frame.key_frame]


def stop_at(monkeypatch, number, *arguments):
    def interrupt(path, settings, read=stills.read):
        if path.name == f"f.{number:04d}.exr":
            raise KeyboardInterrupt
        return read(path, settings)

    with monkeypatch.context() as patch:
        patch.setattr(stills, "read", interrupt)
        cli(*arguments, "--resume", status=130)


@pytest.mark.parametrize("option", ["--resume", "--workers=2"])
def test_a_short_clip_has_one_key_frame_and_nearly_the_size_of_a_plain_run(here, option):
    pan(64)
    cli("map", "in", "plain.mp4")
    said = cli("map", "in", "o.mp4", option).stderr
    assert ("Workers: none" in said) == (option != "--resume") and key_frames("o.mp4") == [0]
    assert Path("o.mp4").stat().st_size < 1.1 * Path("plain.mp4").stat().st_size


def test_a_cluster_parts_a_clip_only_where_a_key_frame_is_due(here, cluster):
    pan(400)
    cli("map", "in", "plain.mp4")
    cli("map", "in", "o.mp4", "--scheduler", cluster.address)
    assert key_frames("o.mp4") == key_frames("plain.mp4") == [0, 250]
    assert Path("o.mp4").stat().st_size < 1.1 * Path("plain.mp4").stat().st_size
    assert np.abs(read_video("o.mp4")[1] - read_video("plain.mp4")[1]).mean(axis=(1, 2, 3)).max() < 4


@pytest.mark.newest
@pytest.mark.parametrize("codec", ["h264", "hevc", "vp9", "av1"])
def test_an_interruption_keeps_every_rendered_piece_and_costs_one_key_frame(here, monkeypatch, codec):
    pan(40)
    cli("map", "in", "exact.y4m")
    stop_at(monkeypatch, 30, "map", "in", "o.mp4", "--codec", codec)
    assert "24 of 40 frames are done" in cli("map", "in", "o.mp4", "--codec", codec, "--resume").stderr
    (times, ours), exact = read_video("o.mp4"), read_video("exact.y4m")[1]
    assert key_frames("o.mp4") == [0, 24] and times == pytest.approx(np.arange(40) / 24)
    assert np.abs(ours[:, None] - exact).mean(axis=(2, 3, 4)).argmin(axis=1).tolist() == list(range(40))


@pytest.mark.parametrize("operator", ["mollis", "ledda"])
@pytest.mark.parametrize("fault", ["gone", "empty", "cut", "of another encoder"])
def test_pieces_after_a_lost_one_are_made_again(here, monkeypatch, fault, operator):
    pan(40)
    command, piece = ("map", "in", "o.mp4", "--crf", 0, "--operator", operator), PART / "1.video"
    cli("map", "in", "plain.mp4", *command[3:])
    stop_at(monkeypatch, 30, *command)
    other = piece.read_bytes()
    shutil.rmtree(PART)
    stop_at(monkeypatch, 30, *command)
    piece.write_bytes({"empty": b"", "cut": piece.read_bytes()[:-40]}.get(fault, other))
    piece.unlink() if fault == "gone" else None
    said = cli(*command, "--resume").stderr
    # `ledda` keeps only its latest state, and so must start again.
    assert ("8 of 40 frames are done" in said) == (operator == "mollis")
    assert np.array_equal(read_video("o.mp4")[1], read_video("plain.mp4")[1])


def test_a_piece_with_changed_bytes_is_not_published(here, monkeypatch):
    pan(24)
    stop_at(monkeypatch, 22, "map", "in", "o.mp4", "--crf", 0)
    data = bytearray((PART / "1.video").read_bytes())
    data[len(data) // 2] ^= 1
    (PART / "1.video").write_bytes(data)
    assert "8 of 24 frames are done" in cli("map", "in", "o.mp4", "--crf", 0, "--resume").stderr
    cli("map", "in", "plain.mp4", "--crf", 0)
    assert np.array_equal(read_video("o.mp4")[1], read_video("plain.mp4")[1])
