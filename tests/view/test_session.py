"""One tab of the viewer, on a clock that the test moves."""

import base64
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
from helpers.making import flat, scene, with_box, write_frames
from helpers.running import LUMA, ROOT, cli, read_pictures, still
from helpers.viewing import CARD, WALL, WINDOW, last_frame_of, picture_of, write_panorama

SAMPLES = ROOT / "sample_media"


@pytest.fixture
def tab(here, monkeypatch):
    """Opens an input. Its function lets a quarter of a second pass, asks, and gives the answer."""
    clock = SimpleNamespace(now=1.0, perf_counter=lambda: 0)
    clock.monotonic = lambda: clock.now
    monkeypatch.setattr("hdrvid.view.session.time", clock)
    monkeypatch.setattr("hdrvid.view.observers._REPLAY", 99)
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


def test_a_clip_plays_pauses_and_can_start_adapted(tab):
    frames = [scene(1000 if n < 4 else 1, 96, 54, 9) for n in range(12)]
    write_frames("in", frames)
    ask = tab("in", fps="4")
    played = [ask(playing=True).frame, ask(0.5).frame, ask().frame, ask(playing=False).frame, ask().frame]
    assert played == [1, 3, 4, 4, 4] and ask().observers[0]["elevation"] > 0.3
    sought = ask(seek=6, restart=True)
    assert (
        sought.observers[0]["elevation"] == approx(0, abs=1e-3)
        and distance(sought.picture, still(frames[6])) < 2
    )
    ask(seek=2, restart=True), ask(playing=True), ask(light=3), ask()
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


@pytest.mark.parametrize("operator", ["mollis", "ledda"])
def test_the_eye_has_the_history_of_a_job_after_any_seek(tab, operator):
    write_frames(
        "in", [with_box(scene(1000 if n < 4 or n > 30 else 1), (40, 20, 6, 10), 3) for n in range(40)]
    )
    options = {"fps": "4", "operator": operator, "target": ("it=40,20,6,10",), "light": "3.1:0.3"}
    cli(
        "map",
        "in",
        "all/%02d.png",
        *(f"--{key}={np.ravel(value)[0]}" for key, value in options.items()),
        "--no-dither",
    )
    pictures, rows = read_pictures("all"), hdrvid.assess_file("in", per_frame=True, **options)
    ask = tab("in", **options)
    for index in (6, 39, 13, 14, 2, 32, 0, 20):
        ask(seek=index)
        shown = ask(5)  # a pause takes no time
        assert shown.frame == index and distance(shown.picture, pictures[index]) < 2
        assert shown.observers[0]["elevation"] == approx(
            rows["stats"][index]["threshold_elevation"], abs=1e-4
        )
    command = ask(copy=True).said["command"]
    assert "--light 3.25:0.3" in command and distance(last_frame_of(command), shown.picture) < 2.5

    older = ask(observers=[{"age": 80}])
    theirs = hdrvid.assess_file("in", per_frame=True, age=80, **options)["target_stats"]
    levels = [float(each["observers"][0]["targets"]["it"]["level"]) for each in (*older.passed, vars(older))]
    assert levels == approx([row["visibility_level"] for row in theirs[:21]], rel=0.01, abs=0.006)
    ask(adapting=True)
    assert ask(600).observers[0]["elevation"] < older.observers[0]["elevation"] / 2
    assert ask(seek=19, adapting=False).time == approx(19 / 4)


def test_a_long_seek_shows_its_progress_and_can_be_skipped(tab, monkeypatch):
    write_frames("in", [flat(1000)] + [flat(1)] * 5)
    ask = tab("in")
    monkeypatch.setattr("hdrvid.view.observers._REPLAY", 0)
    assert (ask(seek=4).sought, ask().frame) == (4, 0)
    skipped = ask(restart=True)
    assert (skipped.sought, skipped.frame, skipped.observers[0]["elevation"]) == (
        None,
        4,
        approx(0, abs=1e-3),
    )


@pytest.mark.parametrize(
    "switch", [{"overlay": "visibility"}, {"overlay": "hazards"}, {"false_color": True}], ids=str
)
def test_a_switch_changes_the_picture_and_leaves_the_eye_alone(tab, switch):
    ask = tab(SAMPLES / "stairs" / "plain.exr", depth="Z", fov="60", age="80", fps="4", size="256x")
    plain = ask(light=0.003)
    switched = ask(0, **switch, copy=True)
    assert np.abs(switched.picture - plain.picture).max() > 100
    assert switched.observers[0]["elevation"] == plain.observers[0]["elevation"] > 0.5
    if "overlay" not in switch:
        copied = last_frame_of(switched.said["command"])[: len(plain.picture)]
        assert distance(copied, switched.picture) < 2 and switched.said["observers"][0]["legend"]
    assert distance(ask(0, overlay="none", false_color=False).picture, plain.picture) == 0


def test_the_figures_are_those_of_assess(tab):
    path = SAMPLES / "office" / "8506.hdr"
    worst = hdrvid.assess_file(path, look="0:-30:0")["observers"][0]["worst"]
    ask = tab(path, size="160x90")
    figures = dict(ask(gaze=[-30, 0]).observers[0]["figures"])
    assert float(figures["Illuminance"].split()[0]) == approx(worst["illuminance"]["value"], rel=0.005)
    assert float(dict(ask(gaze=[0, 0]).observers[0]["figures"])["DGP"]) == 1
    assert "--depth" in ask(overlay="hazards").said["error"]


def test_a_seek_among_moments_replays_nothing(tab, monkeypatch):
    monkeypatch.setattr("hdrvid.view.observers._REPLAY", 0)
    shown = tab(SAMPLES / "office", moments=True, size="160x90")(seek=25, copy=True)
    assert shown.frame == 25 and dict(shown.observers[0]["figures"])["DGP"] == "1.00"
    assert "--moments" in shown.said["command"] and "--frames 8506-8506" in shown.said["command"]


def test_a_zoom_shows_the_inputs_own_pixels(tab):
    write_frames("in", [with_box(flat(20, 1920, 1080), (1500, 300, 1, 40), 0)])
    ask = tab("in", operator="linear")
    zoomed = ask(zoom=[8, 1500 / 1920, 320 / 1080])
    assert zoomed.picture.shape[:2] == (135, 240) and zoomed.window[0] == approx(1380 / 1920)
    assert np.flatnonzero(zoomed.picture[67] @ LUMA < 60).tolist() == [120]
    assert ask(zoom=[2, 0, 1]).window == [0, 0.5, 0.5, 1]


def test_two_designs_with_several_presets_and_the_saved_picture(tab):
    write_frames("a", [scene(100)] * 2)
    write_frames("b", [scene(2)] * 2)
    ask = tab("a", panels=("input=a", "input=b,label=New"), age="60", mean_luminance="50")
    assert ask(pointer_panel=1).luminance == approx(ask(pointer_panel=0).luminance / 50, rel=0.01)
    shown = ask(observers=[{}, {"design": 1, "preset": ["age-75", "cataract"]}], copy=True, save=True)
    assert [each["caption"] for each in shown.said["observers"]] == ["a, age 60", "New, age 75, cataract"]
    copied, saved = (
        last_frame_of(shown.said["command"], "--no-labels"),
        picture_of(base64.b64decode(shown.said["saved"])),
    )
    assert distance(copied, shown.picture) < 2 and np.abs(saved[:54] - copied).max() <= 1 and len(saved) > 54
    assert shlex.split(ask(observers=[{"design": 1}], copy=True).said["command"])[2].endswith("b")
    assert "the design must be" in ask(observers=[{"design": 2}]).said["error"]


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


@pytest.mark.parametrize("look", [{}, {"look": "0:10:20"}])
@pytest.mark.parametrize(
    "corners", [[0.5] * 4, [0.2, 0.3, 0.6, 0.3], [0, 0, 1e-300, 1e-300], [0.5, 0.5, 0.5 + 1e-12, 0.6]]
)
def test_a_target_of_no_size_is_refused_and_the_tab_goes_on(tab, look, corners):
    ask = tab(SAMPLES / "room.exr", size="160x90", **look)
    assert "a width and a height" in ask(target=corners).said["error"]
    assert ask(target=[0.4, 0.4, 0.5, 0.5]).drawn


@pytest.mark.parametrize("name", ["old, tired.toml", "a,age=80.toml"])
def test_a_copied_command_may_have_a_comma_in_a_presets_path(here, name):
    from hdrvid.view.command import command_line

    Path(name).write_text("[observer]\nage = 70")
    write_frames("in", [scene(1)])
    words = shlex.split(command_line("in", [{"preset": (name,), "glare": False}, {"age": 30}]))
    cli(*words[1:], "--stats", "o.csv")
    observers = hdrvid.assess_file("in", [word for word in words[4:] if word != "--panel"])["observers"]
    assert [each["age"] for each in observers] == [70, 30]
