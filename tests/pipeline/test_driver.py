"""`map`, `Mapper` and the viewer are given the same frames, and must give the same pictures and numbers."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.view.session import Session
from hdrvid.view.viewer_input import ViewerInput
from helpers.making import scene, with_box, write_frames
from helpers.running import luma, read_pictures, read_stats

RATE, BOX = 8, (40, 20, 6, 10)
ROAD = 100 * with_box(scene(3), BOX, 9).astype(np.float16).astype(np.float32)  # as the files will hold it
OTHER_SHOT = ROAD[::-1, ::-1] / 64

# The frames, the settings, and the first frame on which a Mapper, which cannot look ahead, must agree.
STORIES = {
    "a step down and up": ([ROAD, ROAD / 256, ROAD / 256, ROAD, ROAD], {"age": 70}, 0),
    "a black leader": ([0 * ROAD] * 3 + [ROAD] * 4, {}, 3),
    "a fade from black": ([ROAD * gain for gain in (0, 0, 1 / 64, 1 / 4, 1 / 2, 1, 1, 1, 1, 4)], {}, 5),
    "a light step within the leader": ([0 * ROAD] * 3 + [ROAD] * 3, {"light": "0.2:0.01"}, 3),
    "a calibrated leader": ([0 * ROAD] * 2 + [ROAD] * 3, {"mean_luminance": 2, "eye": "thesis"}, 2),
    "black as real darkness": ([0 * ROAD] * 2 + [ROAD] * 3, {"adapted_to": 1e-6}, 0),
    "steps between frames": ([ROAD] * 5, {"light": "0.3:100,0.4:0.01", "time_scale": 2}, 0),
    "a cut": ([ROAD, ROAD, OTHER_SHOT, OTHER_SHOT], {"cuts": "reset"}, 0),
}


def by_map(**options):
    hdrvid.map_file(
        "in",
        "o/%02d.png",
        stats="s.csv",
        target_stats="t.csv",
        target={"it": BOX},
        fps=RATE,
        dither=False,
        **options,
    )
    return SimpleNamespace(
        pictures=read_pictures("o"),
        elevations=[float(row["threshold_elevation"]) for row in read_stats("s.csv")],
        levels=[float(row["visibility_level"]) for row in read_stats("t.csv")],
    )


@pytest.fixture
def by_viewer(monkeypatch):
    """Plays the clip from a frame to its end, on a clock that moves by exactly one frame at a time."""
    clock = SimpleNamespace(now=1.0, perf_counter=lambda: 0)
    clock.monotonic = lambda: clock.now
    monkeypatch.setattr("hdrvid.view.session.time", clock)
    monkeypatch.setattr("hdrvid.view.observers._REPLAY", 99)
    monkeypatch.setattr("hdrvid.view.playback._CATCH_UP", 99)
    monkeypatch.setattr("hdrvid.view.composing.jpeg", lambda panels, *_: np.stack(panels[0], -1).astype(int))

    def play(count, start=0, **options):
        session = Session(ViewerInput.open("in", {"fps": RATE, "target": ("it=40,20,6,10",), **options}))
        shown = []
        for index in range(start, count):
            asked = (
                {"seek": start, "restart": True}
                if start and index == start
                else {"playing": True}
                if index < count - 1
                else {}
            )
            messages, (facts, picture) = session.step(asked | ({"playing": True} if index == start else {}))
            assert not any("error" in message for message in messages) and facts["frame"] == index
            shown.append((picture(), facts["observers"][0]))
            clock.now += 1 / RATE
        session.close()
        return SimpleNamespace(
            pictures=np.array([picture for picture, _ in shown]),
            elevations=[readings["elevation"] for _, readings in shown],
            levels=[float(readings["targets"]["it"]["level"]) for _, readings in shown],
        )

    return play


def check_same(ours, theirs):
    assert np.abs(ours.pictures - theirs.pictures).max() <= 1
    assert ours.elevations == approx(theirs.elevations, abs=1e-4)
    assert ours.levels == approx(theirs.levels, rel=0.005, abs=0.005)  # the viewer shows three digits


@pytest.mark.parametrize("operator", ["mollis", "local", "durand", "ledda"])
@pytest.mark.parametrize("story", STORIES)
def test_all_three_give_the_same_pictures_and_numbers(here, by_viewer, story, operator):
    frames, settings, first = STORIES[story]
    settings = {
        name: value for name, value in settings.items() if name != "eye" or operator in ("mollis", "local")
    }
    write_frames("in", frames)
    mapped = by_map(operator=operator, **settings)
    check_same(by_viewer(len(frames), operator=operator, **settings), mapped)
    mapper = hdrvid.Mapper(operator=operator, dither=False, **settings)
    for index, frame in enumerate(frames):
        picture = mapper.push(frame, index / RATE)
        row = mapper.assess({"it": BOX})["it"]
        if index >= first:
            assert row["visibility_level"] == approx(mapped.levels[index], rel=1e-3), index
            assert np.abs(picture - mapped.pictures[index]).max() <= 1, index


@pytest.mark.parametrize("start", [1, 3, 5])
def test_starting_adapted_after_a_seek_is_a_clip_that_begins_there(here, by_viewer, start):
    frames = [ROAD / 256] * 2 + [0 * ROAD] * 3 + [ROAD / 4, ROAD, ROAD, ROAD, ROAD]
    write_frames("in", frames)
    check_same(by_viewer(len(frames), start), by_map(frames=f"{start + 1}-"))


def test_the_viewer_is_not_dazzled_after_a_black_leader(here, by_viewer):
    write_frames("in", [0 * ROAD] * 3 + [ROAD] * 2)
    viewed = by_viewer(5)
    assert luma(viewed.pictures[-1]) == approx(luma(hdrvid.Mapper().push(ROAD, 0)), abs=1)
    assert max(viewed.elevations) < 1e-3


def test_a_colour_that_a_lens_turns_negative_does_not_spoil_the_search_for_cuts():
    frame = scene(10)
    frame[:20, :30] = 0, -9, 100
    mapper = hdrvid.Mapper(lens_yellowing=3, cuts="reset")
    assert np.array_equal(mapper.push(frame, 0), mapper.push(frame, 1))
