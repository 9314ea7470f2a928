"""An observer whose losses count once, and whom no condition helps."""

import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.jobs.long import steps
from helpers.making import flat, scene, with_box, write_frames
from helpers.running import cli, display, read_pictures, refusal

BOX = (70, 35, 12, 20)
CONDITIONS = ["cataract", "low-vision-mild", "low-vision-moderate", "low-vision-severe"]


def row(frame, **settings):
    mapper = hdrvid.Mapper(fov=10, **settings)
    mapper.push(frame, 0)
    return mapper.assess({"it": BOX})["it"]


def beside_a_lamp(level):
    return with_box(with_box(flat(1, 160, 90), BOX, level), (120, 40, 2, 2), 3e4)


@pytest.mark.parametrize(
    "scores", [{"preset": "low-vision-severe"}, {"contrast_sensitivity": 1}, {"acuity_logmar": 1.5}]
)
def test_scores_that_are_worse_than_the_age_replace_it(scores):
    young, old = (row(beside_a_lamp(2), age=age, glare=False, **scores) for age in (25, 75))
    assert old["visibility_level"] == approx(young["visibility_level"])


def test_scores_that_are_better_than_the_age_leave_it():
    healthy, scored = (row(beside_a_lamp(2), age=75, contrast_sensitivity=score) for score in (2, 1.7))
    assert scored["threshold"] == approx(healthy["threshold"])
    young, keen = (row(beside_a_lamp(2), contrast_sensitivity=score) for score in (2, 2.3))
    assert keen["threshold"] == approx(young["threshold"] / 10**0.3)


@pytest.mark.parametrize("age", [20, 25, 50, 75, 85, 90])
@pytest.mark.parametrize("level", [0.3, 2])
def test_no_condition_helps(age, level):
    healthy, cataract, *low_vision = (
        row(beside_a_lamp(level), age=age, preset=name)["visibility_level"] for name in ((), *CONDITIONS)
    )
    assert cataract < 0.9 * healthy and np.all(np.diff([healthy, *low_vision]) <= 1e-9)


def test_a_cataract_adds_to_the_age():
    def veil(**settings):
        mapper = hdrvid.Mapper(**settings)
        mapper.push(flat(1), 0)
        return mapper.inspect()["veil"].mean() / 0.087, row(beside_a_lamp(2), **settings)["veil"]

    assert veil(preset="cataract") == approx(veil(straylight=4)) == veil(preset="cataract", age=20)
    assert veil(preset="cataract", age=75)[0] == approx(2.8 + 3, rel=1e-3)
    assert veil(preset="cataract", age=75, straylight=2) == approx(veil(straylight=2))
    assert "both set the straylight" in refusal(
        "map", "a", "b.png", "--straylight", 2, "--added-straylight", 1, status=2
    )


@pytest.mark.parametrize("settings", [{"eye": "thesis"}, {"operator": "durand"}, {}], ids=str)
def test_a_picture_loses_contrast_once(settings):
    young, old = (
        display(scene(300), age=age, contrast_sensitivity=0.93, glare=False, **settings) for age in (25, 75)
    )
    assert old == approx(young, abs=0.004)


def test_low_vision_does_not_brighten_an_old_eyes_night():
    healthy, impaired = (display(scene(0.003), age=75, contrast_sensitivity=score) for score in (2, 1.4))
    assert impaired.mean() < 1.01 * healthy.mean()


def test_a_job_that_was_begun_with_the_former_cataract_goes_on_with_it(here, monkeypatch):
    def stop(store, piece, backend, advance, render=steps.render):
        if piece:
            raise KeyboardInterrupt
        render(store, piece, backend, advance)

    write_frames("in", [beside_a_lamp(2)] * 10)
    former = ("--age", 75, "--straylight", 4)  # which is all that the preset then was
    with monkeypatch.context() as patch:
        patch.setattr(steps, "render", stop)
        cli("map", "in", "o/%d.png", *former, "--resume", status=130)
    assert (
        "straylight 4" in cli("map", "in", "o/%d.png", "--age", 75, "--preset", "cataract", "--resume").stderr
    )
    cli("map", "in", "whole/%d.png", *former)
    assert np.array_equal(read_pictures("o"), read_pictures("whole"))
