"""What the light does between frames: `--between`, and the caution `coarse`."""

import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.pipeline.driver import Driver, TimedPicture
from hdrvid.pipeline.scenes import Scenes
from hdrvid.settings import resolve
from hdrvid.stages.backends import open_backend
from hdrvid.stages.picture import Picture
from helpers.making import flat, scene, tunnel, with_box, write_frames
from helpers.running import cli, read_pictures, read_stats, refusal

BOX = (40, 20, 6, 10)


def card(level):
    return level * with_box(flat(1, 96, 54), BOX, 1.3)


def fade(fps, first=3000, last=10):
    """In 4 s, with 1 s before and 2 s after."""
    return [card(first * (last / first) ** (np.clip(n / fps - 1, 0, 4) / 4)) for n in range(7 * fps + 1)]


def rows(frames, fps, **settings):
    mapper, found = hdrvid.Mapper(**settings), []
    for number, frame in enumerate(frames):
        mapper.push(frame, number / fps)
        found.append(mapper.assess({"it": BOX})["it"])
    return found


def levels(*arguments, **settings):
    return [row["visibility_level"] for row in rows(*arguments, **settings)]


@pytest.mark.parametrize("settings", [{}, {"age": 75, "size": "48x"}, {"eye": "thesis"}], ids=str)
@pytest.mark.parametrize("ends", [(3000, 10), (10, 3000)])
def test_a_smooth_fade_does_not_depend_on_the_frame_rate(settings, ends):
    fine = levels(fade(40, *ends), 40, **settings)[::40]
    assert levels(fade(1, *ends), 1, between="smooth", **settings) == approx(fine, rel=0.06)
    if ends[0] > ends[1] and "eye" not in settings:
        assert min(levels(fade(1), 1, **settings)) < 0.7 * min(fine)


def test_a_step_between_distant_frames_is_cautioned_until_the_eye_has_recovered():
    def cautioned(frames, fps, **settings):
        return [
            number for number, row in enumerate(rows(frames, fps, **settings)) if "coarse" in row["cautions"]
        ]

    found = cautioned([*fade(1), *[card(10)] * 40], 1)
    assert found == list(range(2, found[-1] + 1)) and 7 < found[-1] < 40
    assert not cautioned(fade(1), 10) and not cautioned(fade(1, 30, 10), 1)
    assert not cautioned([card(3000)] * 4, 1, light="1:0.01,2.5:1", adapted_to=5)
    for settings in ({"between": "step"}, {"between": "smooth"}, {"adaptation": "off"}):
        assert not cautioned(fade(1), 1, **settings)
    assert cautioned(fade(1), 20, time_scale=20)


@pytest.mark.parametrize("light", ["2:0.01", "1.5:0.01", "1.2:0.01,1.7:0.1"])
def test_the_lights_still_switch(light):
    held = [card(3000)] * 4
    assert levels(held, 1, light=light, between="smooth") == approx(levels(held, 1, light=light), rel=1e-6)
    fine = levels(fade(40), 40, light=light)[::40]
    assert levels(fade(1), 1, light=light, between="smooth") == approx(fine, rel=0.08)


def test_a_cut_is_still_a_step():
    frames = [scene(3000), scene(10)[::-1, ::-1]]
    assert levels(frames, 1, between="smooth") == approx(levels(frames, 1), rel=1e-6)
    assert levels(frames, 1, between="smooth", cuts="reset")[1] == approx(levels(frames[1:], 1)[0], rel=1e-6)
    assert "coarse" in rows(frames, 1, between="smooth")[1]["cautions"]


def test_the_way_into_a_tunnel_at_one_frame_a_second():
    def elevations(fps, **settings):
        mapper = hdrvid.Mapper(**settings)
        for number in range(3 * fps + 1):
            mapper.push(tunnel(96, 54, number / fps), number / fps)
            yield mapper.inspect()["elevation"].mean()

    fine = list(elevations(10))[20::10]
    smooth, step = (
        np.abs(np.subtract(list(elevations(1, between=each))[2:], fine)) for each in ("smooth", "step")
    )
    assert (smooth < step / 2).all()


@pytest.mark.parametrize("between", [(), ("--between", "smooth")])
def test_jobs_agree_with_a_mapper_however_they_are_run(here, cluster, between):
    frames = fade(2)
    write_frames("in", frames)
    ours = rows(frames, 2, between=between[1] if between else None)
    options = ("--fps", 2, "--target", "it=40,20,6,10", "--target-stats", "t.csv", "-y", *between)
    for name, more in {"a": (), "b": ("--resume",), "c": ("--scheduler", cluster.address)}.items():
        said = cli("map", "in", f"{name}/%02d.png", *options, *more).stderr
        found = [float(row["visibility_level"]) for row in read_stats("t.csv")]
        assert found == approx([row["visibility_level"] for row in ours], rel=5e-3)
        assert ("in 12 of 15 frames: the light changes much" in said) == (not between)
        assert np.array_equal(read_pictures(name), read_pictures("a"))


def test_a_frame_that_is_shown_several_times_fades_to_the_next_as_in_a_job():
    pictures = [Picture("floats", tuple(np.moveaxis(each, 2, 0).astype("f")), 1.0, "") for each in fade(1)]

    def elevation(ticks):
        driver = Driver(resolve({"between": "smooth"}), Scenes(open_backend("auto"), (96, 54)), assessed=True)
        for tick in range(5 * ticks + 1):
            driver.advance(TimedPicture(pictures[tick // ticks], tick // ticks, tick / ticks))
        return driver.panel.eye.mean_elevation(driver.state.eye)

    assert elevation(5) == approx(elevation(1)) and elevation(1) > 0.1


def test_an_operator_with_another_memory_refuses_it_unless_there_are_figures(here):
    write_frames("in", fade(1))
    options = ("map", "in", "o.mp4", "--operator", "durand", "--between", "smooth")
    assert "mollis" in refusal(*options, status=2)
    assert "--between for the figures only" in cli(*options, "--stats", "s.csv").stderr
