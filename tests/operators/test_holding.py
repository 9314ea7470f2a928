"""Tone curves are held still for an encoder. Statistics switch that off, which gives the exact picture."""

import av
import numpy as np
import pytest

import hdrvid
from hdrvid.media.read import open_source
from hdrvid.operators import OPERATORS
from hdrvid.operators.holding import Hold, Power, as_shown
from hdrvid.pipeline import renderer
from hdrvid.pipeline.renderer import Renderer
from hdrvid.settings import Settings
from hdrvid.stages.curves import KNOTS
from helpers.making import scene, write_frames
from helpers.running import cli, read_pictures

MOVING = ("mollis", "local", "bt2390", "spline", "ashikhmin", "krawczyk", "durand", "ledda")


def codes(path):
    """Each frame's luma, with its chroma in the rows below."""
    with av.open(path) as container:
        return np.array([frame.to_ndarray() for frame in container.decode(video=0)], int)


def held_and_exact(source, *options):
    cli("map", source, "held.y4m", *options)
    cli("map", source, "exact.y4m", *options, "--stats", "s.csv")
    return codes("held.y4m"), codes("exact.y4m")


def flickering_sign():
    """A still scene in which only a bright sign, above the middle, changes."""
    for gain in np.random.default_rng(0).uniform(0.97, 1.03, 24):
        frame = scene(100.0, 192, 108).clip(0, 2000)
        frame[80:, :96] = np.geomspace(50, 2000, 96)[:, None]
        frame[20:36, 76:116] = gain * 4000
        yield frame


@pytest.mark.parametrize("operator", MOVING)
def test_a_still_part_keeps_its_codes(here, operator):
    write_frames("in", list(flickering_sign()))
    held, exact = held_and_exact("in", "--operator", operator, "--no-glare")
    changes, before = (np.diff(own[:, 60:108], axis=0).astype(bool).mean() for own in (held, exact))
    assert before > 0 and changes < before / 3
    assert np.abs(held - exact).max() <= 1


@pytest.mark.parametrize("operator", MOVING)
def test_a_slow_fade_has_no_steps_and_stays_within_a_code(here, operator):
    frame = scene(300.0, 192, 108)
    frame[80:, :48] = frame[80:, :48].mean() * np.geomspace(0.1, 10, 48)[:, None] * [0, 0, 1]
    write_frames("in", [frame * 0.997**n for n in range(60)])
    held, exact = held_and_exact("in", "--operator", operator)
    assert (np.abs(held - exact) > 1).mean() < 1e-4
    # A curve that waited and then caught up would add steps of a whole code to the mean.
    assert np.abs(np.diff((held - exact)[:, :108].mean(axis=(1, 2)))).max() < 0.25


@pytest.mark.parametrize("name", ["hdr10-av1.mp4", "sparks_dovi_8.mp4"])
def test_real_footage_stays_within_a_code(here, media, name):
    held, exact = held_and_exact(media / "video" / name, "--frames", "0-99", "--size", "240x")
    assert (held != exact).any() and np.abs(held - exact).max() <= 1


def test_pictures_and_linear_outputs_are_not_held(here):
    write_frames("in", list(flickering_sign())[:6])
    for ending in ("exr", "png"):
        hdrvid.map_file("in", f"plain-{ending}/%d.{ending}")
        hdrvid.map_file("in", f"exact-{ending}/%d.{ending}", stats=f"{ending}.csv")
        assert np.array_equal(read_pictures(f"plain-{ending}"), read_pictures(f"exact-{ending}"))


@pytest.mark.parametrize("operator", MOVING)
def test_pieces_hold_the_same_curve_as_a_plain_run(here, cluster, operator):
    write_frames("in", [frame[::2, ::2] * 1.004**n for n, frame in enumerate(flickering_sign())])
    options = ("--operator", operator, "--codec", "ffv1")
    cli("map", "in", "plain.mkv", *options)
    cli("map", "in", "spread.mkv", *options, "--scheduler", cluster.address)
    assert np.array_equal(codes("plain.mkv"), codes("spread.mkv"))


def test_a_held_curve_never_falls_nor_outruns_the_model_and_keeps_black_and_white():
    hold, chance, shown, last = Hold(1 / 219, 2.2), np.random.default_rng(1), None, None
    for _ in range(200):
        curve = np.minimum((KNOTS * chance.lognormal(0, 0.01)) ** chance.normal(0.7, 0.003), 1) * (
            KNOTS > 1e-6
        )
        wanted, now = curve ** (1 / 2.2), hold.signals(shown, curve)
        assert (np.diff(now) >= 0).all() and now[0] == 0 and now[-1] == 1
        assert np.abs(now - wanted).max() < 1 / 219
        if shown is not None:
            assert (np.abs(now - shown) <= 1.5 * np.abs(wanted - last) + 1e-12).all()
        shown, last = now, wanted


def test_no_lag_is_left_after_a_jump():
    hold = Hold(1 / 219, 2.2)
    before, near, far = (np.clip(KNOTS / white - 1e-3, 0, 1) for white in (100, 101, 300))
    shown = hold.signals(None, before)
    assert hold.curve(hold.signals(shown, near)) != pytest.approx(near)
    assert hold.curve(hold.signals(shown, far)) == pytest.approx(far)
    shown = [as_shown(hold.values({"gain": 1.0}, {"gain": gain}, gain=Power(1))) for gain in (1.005, 3.0)]
    assert [own["gain"] for own in shown] == [1.0, 3.0]


@pytest.mark.parametrize("operator", [*OPERATORS, "mollis --age 75 --cuts reset"])
def test_frames_in_batches_are_those_that_come_one_by_one(here, monkeypatch, operator):
    levels = [0, 0, 3, 300, *[1000] * 5, *[0.1] * 9, 500]
    write_frames("in", [scene(level or 1, time=9 + n / 10) * bool(level) for n, level in enumerate(levels)])
    options = ("--operator", *operator.split(), "--light", "0.3:0.1,0.5:2", "--codec", "ffv1")
    cli("map", "in", "batched.mkv", *options)
    monkeypatch.setattr(
        "hdrvid.media.threads._BATCH_PIXELS", 1
    )  # as for large frames, only `adapt` is batched
    cli("map", "in", "delayed.mkv", *options)
    monkeypatch.setattr("hdrvid.media.threads._LONGEST_BATCH", 1)
    cli("map", "in", "single.mkv", *options)
    assert np.array_equal(codes("batched.mkv"), codes("single.mkv"))
    assert np.array_equal(codes("delayed.mkv"), codes("single.mkv"))


@pytest.mark.parametrize(("room", "longest"), [(0, 1), (3.5, 3), (99, 8)])
def test_large_frames_wait_for_each_other_only_in_the_memory_that_is_left(
    here, opencl, monkeypatch, room, longest
):
    write_frames("in", [scene(time=9 + n / 10) for n in range(48)])
    size = sum(plane.nbytes for plane in open_source("in", Settings()).first.planes)
    lengths, adapt = [], Renderer.adapt
    monkeypatch.setattr(
        Renderer, "adapt", lambda own, frames: lengths.append(len(frames)) or adapt(own, frames)
    )
    monkeypatch.setattr("hdrvid.media.threads._BATCH_PIXELS", 1)
    monkeypatch.setattr(type(opencl), "host_bytes", renderer._BATCH_BYTES - int(room * size))
    cli("map", "in", "o.y4m", "--device", "opencl")
    assert (lengths[0], max(lengths), sum(lengths)) == (1, longest, 48)
