"""What must hold for every operator in the table."""

import numpy as np
import pytest

import hdrvid
from hdrvid.cli.flags import limits
from hdrvid.operators import OPERATORS
from hdrvid.operators.parameters import options_of
from hdrvid.settings import _OPERATORS_CONCERN, OPTIONS
from helpers.making import at_level, flat, scene
from helpers.running import LUMA, ROOT, display, light_of, luma, refusal, still, watch

every_operator = pytest.mark.parametrize("operator", OPERATORS)
# False colour is no picture of light, and keeps the ends of its first frame.
every_picture = pytest.mark.parametrize("operator", [name for name in OPERATORS if name != "falsecolor"])

OTHER_VALUES = {
    "age": 75,
    "threshold": 8,
    "straylight": 6,
    "cone_tau": 600,
    "rod_cone_break": 1500,
    "rod_slope": 0.05,
    "lens_yellowing": 1,
    "acuity_logmar": 1.5,
    "contrast_sensitivity": 1,
    "display_max": 300,
    "display_range": 1000,
    "adaptation": "off",
    "eye": "thesis",
}


def story(**settings):
    """Day, dusk and night, each just after the change and later."""
    lamp = np.ones((54, 96, 1))
    lamp[30:32, 20:22] = 3000
    moments = {
        0: 1000,
        1: 1000,
        1.1: 1,
        1.3: 1,
        60: 1,
        61: 0.002,
        61.3: 0.002,
        700: 0.002,
        701: 30,
        701.1: 30,
    }
    frames = [(scene(level) * lamp, time) for time, level in moments.items()]
    dim = [(scene(0.2, time=0), time) for time in (9000, 9100)]
    return np.array(watch(frames + dim, fov=4, **settings))


@every_picture
@pytest.mark.parametrize("device", ["auto", "numpy"])
def test_odd_frames_give_finite_pictures_and_spoil_nothing(operator, device):
    wild = scene(10, 32, 18)
    wild[3, 3:9, 0] = np.nan, np.inf, -np.inf, -5, 1e38, 1e-38
    frames = [flat(0), flat(5), wild, flat(1e11), flat(1e-20), flat(np.nan), flat(-1), flat((9, 0, 0))]
    for frame in [*frames, flat(7, 1, 1), flat(7, 1, 40), flat(7, 40, 1)]:
        picture = display(frame, operator=operator, device=device)
        assert picture.shape == frame.shape and picture.min() >= 0 and picture.max() <= 1
    assert display(flat(0), operator=operator, device=device).max() < 1e-6
    assert np.ptp(display(flat(5), operator=operator, device=device), axis=(0, 1)).max() < 1e-3

    ordinary = scene(10, 32, 18)
    later = watch(
        [*zip([*frames, ordinary], range(9), strict=True), (ordinary, 1e5)], operator=operator, device=device
    )
    assert np.abs(later[-1] - still(ordinary, operator=operator, device=device)).max() <= 2


@every_operator
@pytest.mark.parametrize("level", [0.02, 200])
def test_a_steady_noisy_scene_does_not_flicker(operator, level):
    random = np.random.default_rng(3)
    frames = [(scene(level, 192, 108) * random.lognormal(0, 0.15, (108, 192, 1)), n / 24) for n in range(16)]
    assert np.abs(np.diff([luma(codes) for codes in watch(frames, operator=operator)])).max() < 1


@every_operator
@pytest.mark.parametrize("light", ["0.5:1e-3", "0.27:300", "0.3:100,0.31:0.1"])
def test_the_frame_rate_changes_nothing(operator, light):
    def sampled(rate):
        pictures = watch([(scene(3), n / rate) for n in range(rate + 1)], operator=operator, light=light)
        return np.array(pictures[:: rate // 12])

    assert np.abs(sampled(24) - sampled(60)).max() <= 1


@every_operator
def test_brighter_is_never_shown_darker(operator):
    bands = np.repeat(np.logspace(-1, 3.5, 10), 48)
    picture = still(flat(1, 480, 32) * bands[:, None], operator=operator, glare=False) @ LUMA
    assert np.all(np.diff(picture[:, 24::48].mean(axis=0)) >= -0.5)


@every_operator
def test_a_setting_acts_on_the_picture_or_is_refused(operator):
    plain = story(operator=operator)
    for name, value in OTHER_VALUES.items():
        if name in OPERATORS[operator].honours:
            assert np.abs(story(operator=operator, **{name: value}) - plain).max() > 2, name
        elif name != "adaptation":
            with pytest.raises(hdrvid.HdrvidError, match=f"{operator}.*{OPTIONS[name].flag}"):
                hdrvid.Mapper(operator=operator, **{name: value})


@pytest.mark.parametrize("operator", ["mollis", "durand", "krawczyk"])
@pytest.mark.parametrize("effect", ["glare", "acuity", "color_loss"])
def test_each_effect_can_be_switched_off(operator, effect):
    assert np.abs(story(operator=operator, **{effect: False}) - story(operator=operator)).max() > 5


@every_operator
def test_each_parameter_acts_and_is_documented(operator):
    manual, plain = (ROOT / "docs" / "operators.md").read_text("utf-8"), story(operator=operator)
    for name, option in options_of(OPERATORS[operator].Parameters).items():
        assert f"| `{name}` | {option.help} | {limits(option)} |" in manual
        words = option.kind.accepts.replace(",", "").split()
        other = {"illuminant": "2,1,1", "night": True, "afterimages": True, "peak": 400, "min": 1}.get(
            name, words[-3] if "number" in words else words[-1]
        )
        other = words[-1] if name == "key" else other
        assert np.abs(story(operator=operator, parameters={name: other}) - plain).max() > 2, name


def test_a_wrong_parameter_is_named():
    assert "did you mean 'metering'" in refusal(
        "map", "a", "b.png", "--operator", "durand", "--set", "meter=spot", status=2
    )
    assert "from 2 to 12" in refusal(
        "map", "a", "b.png", "--operator", "krawczyk", "--set", "scales=99", status=2
    )


@every_picture
def test_red_at_night_has_no_black_specks(operator, media):
    frame = at_level(light_of(media / "exr/StillLife.exr", 1e9, size="400x"), 0.01)
    level, picture = frame @ LUMA, still(frame, operator=operator, glare=False, acuity=False)
    if operator not in ("linear", "bt2390"):  # to a camera, all of it is dark
        assert (picture.max(axis=2)[level > np.median(level)] < 3).mean() < 0.002
    red, grey = (
        display(flat(colour), operator=operator)[9, 16] @ LUMA for colour in ((0.01, 0, 0), 0.002126)
    )
    assert red > 0.2 * grey


@every_operator
@pytest.mark.parametrize("level", [0.05, 30, 1000])
@pytest.mark.parametrize(("time", "place"), [(0, (50, 60)), (9, (31, 77)), (6, (100, 3))])
def test_one_wild_pixel_is_forgotten_with_its_frame(operator, level, time, place):
    calm = scene(level, 331, 187, time)
    wild = calm.copy()
    wild[place] *= 1e6
    plain, hit = (
        watch(zip([calm, frame, *[calm] * 4], np.arange(6) / 24, strict=True), operator=operator, glare=False)
        for frame in (calm, wild)
    )
    assert max(abs(luma(a) - luma(b)) for a, b in zip(plain[2:], hit[2:], strict=True)) < 1.5


@pytest.mark.parametrize("operator", ["ashikhmin", "bt2390"])
@pytest.mark.parametrize("time", [0, 9, 12])
@pytest.mark.parametrize(("before", "after"), [(1000, 100), (1000, 1), (2, 300), (30, 1000), (0.1, 100)])
def test_a_curve_that_is_fitted_to_the_scene_clips_no_more_after_a_cut(operator, time, before, after):
    first, second = scene(before, 192, 108, 6), scene(after, 192, 108, time)
    settled = still(second, operator=operator).max(axis=2)
    for earlier in (first, second * before / after):
        for picture in watch([(earlier, 0), (second, 0.04), (second, 0.08)], operator=operator)[1:]:
            assert (picture.max(axis=2) >= 254).mean() < (settled >= 254).mean() + 0.02
            assert (picture.max(axis=2) <= 2).mean() < (settled <= 2).mean() + 0.05


@pytest.mark.parametrize("operator", ["ashikhmin", "bt2390"])
def test_such_a_curve_still_smooths_a_flickering_highlight(operator):
    calm = np.minimum(scene(150, 192, 108, 12), 600)
    flash = calm.copy()
    flash[:12, :16] = 4000

    def flicker(smoothing):
        frames = [(flash if n % 2 else calm, n / 24) for n in range(24)]
        pictures = watch(frames, operator=operator, parameters={"smoothing": smoothing})
        return np.abs(np.diff([luma(picture[20:]) for picture in pictures[12:]])).max()

    assert flicker(0.5) < 0.15 * flicker(0)


@every_operator
@pytest.mark.parametrize(("level", "settings"), [(100, {}), (0.002, {}), (1, {"acuity_logmar": 1.9})])
def test_turning_a_panorama_turns_the_result(operator, level, settings):
    settings = {name: value for name, value in settings.items() if name in OPERATORS[operator].honours}
    y, x = np.indices((180, 360))
    frame = flat(level, 360, 180) * (1 + 0.5 * np.sin(np.radians(3 * x)) * np.cos(y / 20))[..., None]
    frame[100:130, 150:176] *= 4
    frame[86:89, 178:181] = 3e4 * level
    # A curve that is fitted to the extremes of small patches moves a little with their grid.
    turns = (180,) if operator in ("ashikhmin", "bt2390") else (180, 177, 91)

    def turned_back(turn):
        picture = display(np.roll(frame, turn, 1), operator=operator, fov=360, **settings)
        return 255 * np.roll(picture, -turn, 1) ** (1 / 2.2)

    assert max(np.abs(turned_back(turn) - turned_back(0)).max() for turn in turns) <= 4


@every_operator
def test_the_table_has_it_under_its_name_and_others_refuse_what_only_it_honours(operator):
    assert OPERATORS[operator].name == operator
    assert OPERATORS[operator].honours <= _OPERATORS_CONCERN
