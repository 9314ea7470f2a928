"""Folders, patterns, gaps and ranges; and the settings that have parts."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from pytest import approx

from hdrvid import HdrvidError
from hdrvid.media.numbering import Pattern
from hdrvid.media.read.folders import find_frames
from hdrvid.settings import resolve
from hdrvid.settings.values import light_step
from helpers.making import flat, radiance, scene, write_frames
from helpers.running import cli, info, read_picture, read_pictures, refusal


def write(numbers, name="f.%04d.exr", folder="in"):
    """Each frame's luminance is its place in `numbers`, from 1."""
    write_frames(folder, [flat(place, 8, 8) for place in range(1, len(numbers) + 1)], name, numbers)


def shown(source="in", *options):
    cli("map", source, "out/%05d.exr", "--operator", "linear", *options)
    paths = sorted(Path("out").iterdir(), key=lambda path: int(path.stem))
    return (100 * np.array([read_picture(path)[0, 0, 0] for path in paths])).round(1).tolist()


@pytest.mark.parametrize(
    ("numbers", "name"),
    [
        ([8, 9, 10, 11], "f%d.exr"),
        ([998, 999, 1000, 1001], "shot 2 [v3] 100%% é夜.%04d.EXR"),
        ([1001, 1003, 1005, 1007], "%d_cam2.exr"),
        ([-2, -1, 0, 1], "f.%04d.exr"),
    ],
)
def test_numeric_order(here, numbers, name):
    write(numbers, name)
    for stray in ("._" + name % numbers[0], ".hidden.exr", "notes.txt", "preview.0001.png", "Thumbs.db"):
        Path("in", stray).write_text("x")
    Path("in/old.exr").mkdir()
    assert shown() == [1, 2, 3, 4]


@pytest.mark.parametrize("pattern", ["a[1].%04d.exr", "a[1].####.exr", "a[1].*.exr", "a[1].%d.EXR"])
def test_a_pattern_picks_one_of_two_sequences(here, pattern):
    write([1, 2], "a[1].%04d.exr")
    write([1, 2, 3], "b.%04d.exr")
    assert "a[1].#.exr, b.#.exr" in refusal("map", "in", "o.mp4")
    assert shown(f"in/{pattern}") == [1, 2]


def test_a_stray_picture_is_named_and_passed_over(here):
    write([1, 2])
    write([2], "f.%04d copy.exr")
    assert "f.0002 copy.exr" in cli("info", "in").stderr and shown() == [1, 2]


def test_outputs_keep_the_files_numbers(here):
    write([1001, 1002, 1003, 1004])
    assert shown("in", "--frames", "1002-1003") == [2, 3]
    assert sorted(path.name for path in Path("out").iterdir()) == ["01002.exr", "01003.exr"]
    assert "1001 to 1004" in refusal("map", "in", "o.mp4", "--frames", "1-4")


def test_a_gap_is_named_or_held(here):
    write([1, 2, 5, 6])
    assert "frames 3 to 4 are missing" in refusal("map", "in", "o.mp4")
    assert info("in", "--frames", "5-")["frames"] == 2
    assert shown("in", "--missing", "hold") == [1, 2, 2, 2, 3, 4]


def test_an_unreadable_frame_is_named_or_held(here):
    write([1, 2, 3])
    Path("in/f.0002.exr").write_bytes(b"not a picture")
    assert "f.0002.exr: not an OpenEXR file" in refusal("map", "in", "o.mp4")
    assert "Warning" in cli("map", "in", "o.mp4", "--missing", "hold").stderr
    assert shown("in", "--missing", "hold") == [1, 1, 3]


def test_a_change_of_size_is_named(here):
    write_frames("in", [flat(1, 8, 8), flat(1, 10, 8)])
    assert "f.0002.exr: its size is 10x8, but that of the first frame is 8x8" in refusal("map", "in", "o.mp4")


def test_duration_holds_a_picture_or_stops_a_clip(here):
    write([1, 2, 3, 4])
    assert shown("in", "--duration", 0.2, "--fps", 10) == [1, 2]
    lights = ("--light", "2:10,4:0.5", "--time-scale", 10)
    assert shown("in/f.0003.exr", "--duration", 0.5, "--fps", 10, *lights, "-y") == [3, 3, 30, 30, 1.5]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("gone", "No such file"),
        ("in", "no frames"),
        ("in/%04d.exr", "no file fits"),
        ("https://example.invalid/a.mp4", "local files"),
    ],
)
def test_no_input(here, name, cause):
    Path("in").mkdir()
    said = refusal("map", name, "new/out.mp4")
    assert name in said and cause in said and not Path("new").exists()


NAME_PARTS = st.text(st.sampled_from("ab _.()[]%é夜+$^"), max_size=6)


@given(NAME_PARTS, st.integers(1, 8), st.booleans(), st.integers(-99, 10**9))
def test_patterns_round_trip(before, digits, hashes, number):
    pattern = Pattern.parse(f"{before}{'#' * digits if hashes else f'%0{digits}d'}.exr")
    assert pattern.name(number) == f"{before}{str(number).zfill(digits)}.exr"
    assert pattern.number(pattern.name(number)) == number


@given(NAME_PARTS, NAME_PARTS, st.integers(0, 6), st.sets(st.integers(0, 10**6), min_size=2, max_size=6))
def test_any_numbered_folder_is_found(tmp_path_factory, before, after, digits, numbers):
    folder = tmp_path_factory.mktemp("frames")
    names = {number: folder / f"f{before}{number:0{digits}d}{after}.exr" for number in sorted(numbers)}
    for path in names.values():
        path.touch()
    assert list(find_frames(folder).items()) == list(names.items())


@given(st.dictionaries(st.integers(0, 10**6).map(lambda n: n / 8), st.floats(0, 1e9), min_size=1, max_size=6))
def test_light_round_trips(steps):
    light = resolve({"light": ",".join(f"{time!r}:{gain!r}" for time, gain in steps.items())}).light
    assert dict(light) == steps and all(
        light_step(light, time + 0.1)[1] == gain for time, gain in steps.items()
    )


@pytest.mark.parametrize("name", ["light", "fps", "frames", "size"])
@given(st.text(st.sampled_from("0123456789:,.-+ex/ nafi"), max_size=14))
def test_any_text_is_a_value_or_a_clear_error(name, text):
    try:
        value = getattr(resolve({name: text}), name)
    except HdrvidError as error:
        assert f"--{name} must be" in str(error)
    else:
        assert np.all(np.isfinite([float(part or 0) for part in np.ravel(value)]))


def test_broadcast_rates():
    assert {resolve({"fps": text}).fps for text in ("29.97", "30000/1001")} == {Fraction(30000, 1001)}
    assert float(resolve({"fps": "12.5"}).fps) == approx(12.5)


@pytest.mark.parametrize(
    ("name", "written"),
    [
        *((name, name) for name in ("plan #3.png", "50%dark.png", "C#.png", "my%20dog.png", "a # b.png")),
        ("f%04d.png", "f0007.png"),
        ("%d.png", "7.png"),
        ("f.#.png", "f.7.png"),
        ("plan #3 ###.png", "plan #3 007.png"),
        ("50%dark_##.png", "50%dark_07.png"),
    ],
)
def test_the_name_of_one_picture(here, name, written):
    write([7])
    cli("map", "in/f.0007.exr", f"out/{name}")
    assert [path.name for path in Path("out").iterdir()] == [written]


def test_a_percentage_is_no_pattern_for_several_frames(here):
    write([1, 2])
    assert "one picture" in refusal("map", "in", "50%dark.png", status=2)
    cli("map", "in", "out/f%dleft.png")
    assert sorted(path.name for path in Path("out").iterdir()) == ["f1left.png", "f2left.png"]


def test_a_star_takes_uneven_numbers_as_they_are(here):
    write([67, 100, 133, 171, 200_000], "f.%d.exr")
    assert "as they are" in cli("info", "in/f.*.exr").stderr
    assert info("in/f.*.exr", "--frames", "90-180")["frames"] == 3
    assert shown("in/f.*.exr", "--resume") == [1, 2, 3, 4, 5]
    assert all("missing" in refusal("map", name, "o.mp4") for name in ("in", "in/f.%d.exr"))


@pytest.mark.parametrize("padding", [((12, 12), (0, 0)), ((0, 0), (16, 16))])
@pytest.mark.parametrize("ending", ["exr", "hdr", "png"])
def test_bars_stay_black_and_out_of_the_scene(here, padding, ending):
    picture, ((y, _), (x, _)) = scene(0.3, 96, 56).clip(0.02, 1), padding
    for name, frame in (("plain", picture), ("boxed", np.pad(picture, (*padding, (0, 0))))):
        write_frames(name, [frame] * 3)
        for number in (1, 2, 3):
            radiance(f"{name}/f.{number:04d}.hdr", frame)
            Image.fromarray((255 * frame**0.4).astype(np.uint8)).save(f"{name}/f.{number:04d}.png")
        cli("map", f"{name}/f.%04d.{ending}", f"{name}-out/%d.png", "--no-dither")
    boxed = read_pictures("boxed-out")
    inner = boxed[:, y : y + 56, x : x + 96]
    assert inner.sum() == boxed.sum() and np.abs(inner - read_pictures("plain-out")).max() <= 1


def test_a_dim_surround_is_no_bars_but_one_picture_may_have_some(here):
    write_frames("dim", [np.pad(flat(100), ((6, 6), (0, 0), (0, 0)), constant_values=1e-4)] * 3)
    write_frames("one", [np.pad(flat(100), ((6, 6), (0, 0), (0, 0)))])
    assert (info("dim")["bars"], info("one")["bars"]) == ([0, 0], [0, 6])
