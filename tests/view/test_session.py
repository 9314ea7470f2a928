"""One tab of the viewer, on a clock that the test moves."""

import json
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import hdrvid
from hdrvid.view import controls
from hdrvid.view.recording import Recording
from hdrvid.view.resolution import AdaptiveResolution
from hdrvid.view.session import Session
from hdrvid.view.viewer_input import ViewerInput
from hdrvid.vision.gaze import Gaze, gaze_at
from helpers.making import flat, scene, write_frames
from helpers.running import LUMA, still
from helpers.viewing import CARD, WALL, WINDOW, last_frame_of, picture_of, write_panorama


@pytest.fixture
def tab(here, monkeypatch):
    """Opens an input. Its function lets a quarter of a second pass, asks, and gives the answer."""
    clock = SimpleNamespace(now=1.0, perf_counter=lambda: 0)
    clock.monotonic = lambda: clock.now
    monkeypatch.setattr("hdrvid.view.session.time", clock)
    monkeypatch.setattr("hdrvid.view.playback._CATCH_UP", 99)

    def open_tab(name, **options):
        session = Session(ViewerInput.open(str(name), options))

        def ask(seconds=0.25, **asked):
            clock.now += seconds
            messages, (facts, jpeg) = session.step(controls.parse(json.dumps(asked)))
            return SimpleNamespace(
                **facts, picture=picture_of(jpeg()), said={k: v for m in messages for k, v in m.items()}
            )

        ask()
        return ask

    return open_tab


def distance(a, b):
    """Mean codes of luma, which a JPEG keeps."""
    return np.abs((a - b) @ LUMA).mean()


def test_the_pointer_reads_the_light_and_a_target_stays_on_its_object(tab):
    ask = tab(write_panorama("a.exr"), size="160x90")
    assert ask(pointer=[0.5, 0.5]).luminance == approx(WINDOW, rel=1e-4)
    assert ask(gaze=[90, 0], light=0.5).luminance == approx(WALL / 2, rel=1e-4)
    ask(gaze=[100, 0], light=1, restart=True)
    half = np.tan(np.radians(3)) / np.tan(np.radians(35)) / 2
    drawn = ask(target=[0.5 - half, 0.5 - half * 16 / 9, 0.5 + half, 0.5 + half * 16 / 9])
    theirs = hdrvid.assess_file("a.exr", look="0:100:0", size="160x90", target="card=554,174,12,12")
    lowest = theirs["observers"][0]["targets"][0]["lowest"]
    assert (lowest["luminance"], lowest["background"]) == approx((CARD, WALL), rel=1e-3)
    assert float(drawn.observers[0]["targets"]["drawn"]["level"]) == approx(
        lowest["visibility_level"], rel=0.05
    )
    assert ask(gaze=[110, 0]).boxes["drawn"][2] < 0.5 and not ask(gaze=[0, 0]).observers[0]["targets"]


def test_a_drawn_target_has_the_exact_ground_after_a_seek(tab):
    write_frames("in", [flat(3, 96, 54)] * 3)
    write_frames("bare", [flat(level, 96, 54) for level in (1, 2, 4)])
    ask = tab("in", without="bare")
    assert "--without" not in ask(copy=True).said["command"]
    first, last = ask(target=[0.4, 0.4, 0.5, 0.6]), ask(seek=2, copy=True)
    assert [each.observers[0]["targets"]["drawn"]["background"] for each in (first, last)] == approx(
        [1, 4], 1e-3
    )
    assert last.observers[0]["targets"]["drawn"]["answer"] == "cannot tell"
    assert "--without bare" in last.said["command"]


@pytest.mark.parametrize(
    "observers",
    [
        [{"operator": "durand"}],
        [{"age": 60, "operator": "bt2390"}],
        [{}, {"preset": "cataract", "age": 75}],
    ],
    ids=str,
)
def test_the_command_renders_what_was_done_to_a_picture(tab, observers):
    ask = tab(write_panorama("it's $HOME; a.exr"), size="160x90", fps="4", glare=False)
    ask(observers=observers)
    for asked in (
        [{}] * 9 + [{"gaze": [-30 * n, 3 * n]} for n in range(1, 4)] + [{"light": 0.01, "speed": 10}, {}]
    ):
        ask(**asked)
    last = ask(copy=True)
    copied = last_frame_of(last.said["command"], *["--no-labels"] * (len(observers) > 1))
    assert distance(copied, last.picture) < 2.5 and "--no-glare" in shlex.split(last.said["command"])


def test_a_clip_plays_pauses_and_starts_adapted_after_a_seek(tab):
    frames = [scene(1000 if n < 4 else 1, 96, 54, 9) for n in range(12)]
    write_frames("in", frames)
    ask = tab("in", fps="4")
    played = [ask(playing=True).frame, ask(0.5).frame, ask().frame, ask(playing=False).frame, ask().frame]
    assert played == [1, 3, 4, 4, 4] and ask().observers[0]["elevation"] > 0.3
    sought = ask(seek=6)
    assert (
        sought.observers[0]["elevation"] == approx(0, abs=1e-3)
        and distance(sought.picture, still(frames[6])) < 2
    )
    ask(seek=2), ask(playing=True), ask(light=3), ask()
    last = ask(copy=True)
    assert (
        "--frames 3-7" in last.said["command"]
        and distance(last_frame_of(last.said["command"]), last.picture) < 2.5
    )
    assert not ask(9).playing and ask(playing=True).frame == 0


def test_a_bad_frame_or_value_is_said_and_the_tab_goes_on(tab):
    write_frames("in", [flat(level) for level in (1, 2, 3, 4)])
    Path("in/f.0003.exr").write_bytes(b"half written")
    ask = tab("in", fps="4", lens_yellowing="1")
    ask(playing=True, pointer=[0.5, 0.5])
    stopped = ask()
    assert (
        "f.0003.exr" in stopped.said["error"]
        and not stopped.playing
        and stopped.luminance == approx(2, rel=1e-3)
    )
    assert ask(playing=True).luminance == approx(4, rel=1e-3)
    refused = ask(observers=[{"operator": "linear"}])
    assert (
        "--lens-yellowing" in refused.said["error"] and refused.said["observers"][0]["operator"] == "mollis"
    )


JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.sampled_from(["a.toml", "/etc/passwd", "mollis"]),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["age", "preset", "x"]), inner)
    ),
    max_leaves=5,
)


@given(st.sampled_from([*controls._CONTROLS, "input"]), JSON)
def test_any_message_is_a_checked_value_or_a_clear_error(name, value):
    try:
        asked = controls.parse(json.dumps({name: value}))
    except hdrvid.HdrvidError as error:
        assert "must be" in str(error) or any(word in str(error) for word in ("no control", "observer"))
    else:
        assert not any(word in repr(asked[name]) for word in ("nan", "inf", "toml", "passwd"))


def test_drags_become_a_few_keys_that_rest_where_they_did():
    recording, times = Recording(0), np.arange(0, 12, 1 / 30)
    gazes = np.stack(
        [np.interp(times, [5, 6, 8, 9.5], stops) for stops in ([0, 90, 90, -40], [0, 0, 0, 25])], 1
    )
    for time, gaze in zip(times.tolist(), gazes.tolist(), strict=True):
        recording.add(time, Gaze(*gaze), 1)
    path = recording.path(0, 1)
    errors = np.abs([gaze_at(path, time) for time in times] - gazes).max(axis=1)
    assert len(path) <= 8 and recording.idle == approx(5, abs=0.05)
    assert errors.max() < 1.5 + 0.15 * 90 and errors[(np.abs(times - 7) < 0.9) | (times > 9.6)].max() < 1.5


def test_the_resolution_falls_while_pictures_are_slow_but_not_for_one_stall():
    resolution, shares = AdaptiveResolution(), []
    for seconds in ([3] + [0.04] * 8, [0.1] * 18, [0.01] * 27):
        for each in seconds:
            resolution.took(each)
        shares.append(resolution.share)
    assert shares[0] == shares[2] == 1 and shares[1] < 0.5


@pytest.mark.parametrize("is_panorama", [False, True])
def test_the_gaze_follows_the_pointer_and_the_command_keeps_it(tab, is_panorama):
    noise = (
        np.random.default_rng(0)
        .lognormal(0, 0.3, (45, 90 if is_panorama else 80, 1))
        .repeat(4, 0)
        .repeat(4, 1)
    )
    write_frames("in", [50 * noise * np.ones(3)])
    ask = tab("in", operator="local", field_loss="central:12:40", size="320x180")

    def detail(seen):
        return [(seen.picture @ LUMA)[80:100, x - 10 : x + 10].std() for x in (64, 160)]

    middle, left = ask(), ask(fixation=[0.2, 0.5], copy=True)
    assert (middle.fixation, left.fixation) == (None, (0.2, 0.5))
    assert detail(middle)[0] > 3 * detail(left)[0] and detail(left)[1] > 3 * detail(middle)[1]
    assert "--gaze 64.0,90.0" in left.said["command"] and "gaze stays" in left.said["remark"]
    assert distance(last_frame_of(left.said["command"]), left.picture) < 2
    assert distance(ask(fixation=None).picture, middle.picture) < 0.5
