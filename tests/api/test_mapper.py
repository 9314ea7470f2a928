"""Looking inside a `Mapper`, assessing targets with one, and copying one."""

import copy
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.operators import OPERATORS
from helpers.making import flat, scene, with_box, write_frames, write_pfm
from helpers.running import LUMA, read_stats

MAPS = {"foveal", "veil", "adaptation", "threshold", "elevation", "acuity"}
BOX = (40, 20, 6, 10)


def after(*frames, seconds=0.25, **settings):
    mapper = hdrvid.Mapper(**settings)
    for index, frame in enumerate(frames):
        mapper.push(frame, index * seconds)
    return mapper


@pytest.mark.parametrize("device", ["auto", "numpy"])
def test_a_uniform_field_has_the_published_values(device):
    inside = after(flat(10, 80, 40), device=device).inspect()
    assert inside.keys() == MAPS | {"curve"}
    assert {inside[name].shape for name in MAPS} == {(21, 42)}  # Mollis (2004), eq. 5.1, for 40°
    ward = 17.25 * math.atan(1.4 + 0.35) + 25.72
    expected = {"foveal": 10, "veil": 0.87, "adaptation": 10, "threshold": 10**0.030, "acuity": ward}
    for name, value in expected.items():
        assert inside[name] == approx(value, rel=0.005), name
    assert inside["elevation"] == approx(0, abs=1e-3)


@pytest.mark.parametrize("eye", ["retina", "thesis"])
@pytest.mark.parametrize("before", [1000, 0.01])
def test_on_a_uniform_field_they_are_the_statistics(here, before, eye):
    frames, settings = [flat(before), flat(3), flat(3)], {"age": 75, "eye": eye, "contrast_sensitivity": 1.5}
    write_frames("in", frames)
    hdrvid.assess_file("in", fps=4, stats="s.csv", **settings)
    row, inside = read_stats("s.csv")[-1], after(*frames, **settings).inspect()
    assert float(row["threshold_elevation"]) > 0.3
    columns = {
        "adaptation": "adaptation_luminance",
        "threshold": "threshold",
        "elevation": "threshold_elevation",
    }
    for name, column in columns.items():
        assert inside[name] == approx(float(row[column]), rel=0.01), name


def test_the_maps_are_upright_and_each_place_has_its_own_past():
    frames = [with_box(flat(100, 80, 40), (0, 0, 40, 20), level) for level in (50, 1)]
    inside = after(*frames, glare=False).inspect()
    assert (inside["foveal"][2, 2], inside["foveal"][-3, 2], inside["foveal"][2, -3]) == approx((1, 100, 100))
    assert inside["elevation"][2, 2] > 0.8 and inside["elevation"][-3, -3] == approx(0, abs=0.01)
    assert inside["adaptation"][2, 2] > 30 and not inside["veil"].any()


def test_an_older_eye_has_more_veil_around_a_lamp():
    lamp = with_box(flat(0.1, 80, 40), (59, 9, 2, 2), 1e4)
    young, old = (after(lamp, age=age).inspect()["veil"] for age in (25, 75))
    assert np.unravel_index(young.argmax(), young.shape) == (5, 31)
    assert old == approx(2.8 * young, rel=1e-4)


@pytest.mark.parametrize(
    "settings",
    [{"operator": name} for name in ("mollis", "durand", "bt2390", "linear")]
    + [{"eye": "thesis"}, {"operator": "ashikhmin", "parameters": {"detail": "none"}}],
    ids=str,
)
def test_the_curve_is_the_one_that_made_the_picture(settings):
    levels = np.logspace(0, 3, 96)
    mapper = hdrvid.Mapper(glare=False, acuity=False, color_loss=False, **settings)
    for time, gain in enumerate((0.001, 1, 1)):  # so that the observer is dazzled
        shown = mapper.push(gain * flat(1, 96, 20) * levels[:, None], time / 4, linear=True)
    curve = mapper.inspect()["curve"]
    assert np.all(np.diff(curve, axis=0) >= -1e-9)
    assert np.interp(levels, *curve.T) == approx(shown[10] @ LUMA, rel=0.01, abs=1e-4)


@pytest.mark.parametrize(
    ("operator", "names"),
    [
        ("durand", {"threshold", "acuity", "curve"}),
        ("ledda", {"adaptation"}),
        ("krawczyk", {"adaptation", "acuity"}),
        ("ashikhmin", {"curve"}),
        ("linear", {"curve"}),
        ("falsecolor", set()),
    ],
)
def test_what_an_operator_lacks_is_left_out(operator, names):
    inside = after(flat(10), operator=operator).inspect()
    assert inside.keys() == names | {"foveal"}
    assert inside.get("adaptation", 10) == approx(10, rel=0.02)
    assert inside.get("threshold", 10**0.030) == approx(10**0.030, rel=0.005)


def test_outside_a_fisheye_there_are_no_values():
    veil = after(flat(10, 60, 60), fov=180).inspect()["veil"]
    assert np.isnan(veil[0, 0]) and np.nanmean(veil) == approx(0.87, rel=0.01)


@pytest.mark.parametrize("operator", OPERATORS)
def test_asking_changes_nothing(operator):
    asked, left_alone = (after(scene(300), scene(1), operator=operator) for _ in range(2))
    for values in asked.inspect().values():
        values[...] = 0
    asked.assess({"it": BOX})
    assert np.array_equal(*(mapper.push(scene(1), 1) for mapper in (asked, left_alone)))


@pytest.mark.parametrize(
    "settings",
    [
        {"age": 70, "glance": 1},
        {"operator": "linear", "light": "0.3:0.1", "time_scale": 2},
        {"size": "48x", "lens_yellowing": 1},
        {"fov": 360, "look": "0:-20:0"},
    ],
    ids=str,
)
def test_assess_gives_the_rows_of_the_target_statistics(here, settings):
    frames = [with_box(scene(level), BOX, 3 * level) for level in (500, 2, 2)]
    for number, frame in enumerate(frames):
        np.save(f"{number}.npy", frame)
    mask = with_box(flat(0, 96, 54), BOX, 1)[..., 0]
    targets = {"it": BOX, "mask": f"mask:{write_pfm('mask.pfm', np.dstack([mask] * 3))}"}
    verdict = hdrvid.assess_file("%d.npy", target=targets, scale=1, fps=4, per_frame=True, **settings)
    *_, of_box, of_mask = verdict["target_stats"]
    ours = after(*frames, **settings).assess(
        {"it": BOX, "bools": mask > 0, "bytes": 255 * mask.astype(np.uint8)}
    )
    assert list(ours["it"]) == list(of_box)
    for (name, row), theirs in zip(ours.items(), (of_box, of_mask, of_mask), strict=True):
        for key, value in (theirs | {"target": name}).items():
            assert row[key] == (approx(value, rel=1e-5) if isinstance(value, float) else value), key


def test_a_target_with_no_row_gives_none():
    mapper = after(flat(1, 96, 48), look="0:0:0")
    assert mapper.assess({"behind": (0, 20, 4, 4), "absent": np.zeros((48, 96))}) == {
        "behind": None,
        "absent": None,
    }


@pytest.mark.parametrize(
    ("targets", "said"),
    [
        ({"it": (90, 20, 10, 4)}, "it: the box 90,20,10,4 is partly or wholly outside"),
        ({"it": (1, 2, 3)}, "the target it must be a box"),
        ({"it": [[1, 2], [3]]}, "the target it must be a box"),
        ({"it": (1, 2, 0, math.nan)}, "the target it must be a box"),
        ({"it": np.ones((96, 54))}, r"the mask of it must be numbers shaped \(54, 96\)"),
        ({"it": np.ones((54, 96))}, "it fills the picture"),
        ([BOX], "targets are a dict"),
    ],
)
def test_a_bad_target_is_named(targets, said):
    with pytest.raises(hdrvid.HdrvidError, match=said):
        after(scene()).assess(targets)


def test_there_is_nothing_to_ask_before_a_frame():
    for ask in (hdrvid.Mapper().inspect, lambda: hdrvid.Mapper().assess({})):
        with pytest.raises(hdrvid.HdrvidError, match="call push first"):
            ask()


@pytest.mark.parametrize("duplicate", [hdrvid.Mapper.copy, copy.deepcopy, copy.copy])
@pytest.mark.parametrize("operator", OPERATORS)
def test_a_copy_goes_on_alone(operator, duplicate):
    past = [scene(3000), scene(30)]
    original = after(*past, operator=operator)
    other = duplicate(original)
    assert other.assess({"it": BOX}) == original.assess({"it": BOX})
    assert other.inspect().keys() == original.inspect().keys()
    for mapper, level in ((other, 1e4), (original, 0.1)):
        fresh = after(*past, operator=operator)
        for time in (0.5, 3):
            assert np.array_equal(mapper.push(scene(level), time), fresh.push(scene(level), time))


def test_a_copy_can_be_made_before_the_first_frame_and_within_a_fade():
    frames = [scene(300) * gain for gain in (0, 0.1, 0.5, 1, 1)]
    expected = after(*frames, mean_luminance=3).push(frames[-1], 2)
    mapper = hdrvid.Mapper(mean_luminance=3)
    for index, frame in enumerate(frames):
        mapper = mapper.copy()
        mapper.push(frame, index / 4)
    assert np.array_equal(mapper.push(frames[-1], 2), expected)


def test_copies_can_run_on_other_threads():
    original, levels = after(scene(3000), operator="ledda"), (0.1, 3, 100, 1e4)

    def go_on(mapper, level):
        return [mapper.push(scene(level), time) for time in range(1, 6)]

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(go_on, [original.copy() for _ in levels], levels))
    assert np.array_equal(together, [go_on(original.copy(), level) for level in levels])
