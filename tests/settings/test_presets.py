"""Shipped presets, and those that users write."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from hdrvid import HdrvidError
from hdrvid.settings import presets, resolve
from helpers.making import scene
from helpers.running import ROOT, cli, refusal, still, watch

STORED = ROOT / "tests" / "stored"
TEXT = """# Café lighting – Müller's eye
description = "Für die Straße"

[observer]
age = 70  # years
[display]
max = 250
[operator]
name = "durand"
metering = "spot"
"""


def test_all_are_shipped_with_descriptions_and_sources():
    listed = {preset["name"]: preset for preset in json.loads(cli("list", "presets", "--json").stdout)}
    wanted = [f"age-{age}" for age in (25, 50, 65, 75, 85)] + [
        f"low-vision-{level}" for level in ("mild", "moderate", "severe")
    ]
    of_the_field = "macular-degeneration", "glaucoma"
    assert listed.keys() == {*wanted, "cataract", "display-crt", "display-lcd", "footage", *of_the_field}
    assert all(preset["description"] for preset in listed.values())
    assert all(path.read_text("utf-8").startswith("# ") for path in presets.shipped().values())


def test_age_75_is_the_flag_and_the_thesis():
    frames = [(scene(1000), 0), (scene(0.1), 1), (scene(0.1), 400)]
    assert np.array_equal(watch(frames, preset="age-75"), watch(frames, age=75))
    assert np.array_equal(still(scene(0.1), age=75), still(scene(0.1), threshold=3.51, straylight=2.8))


@pytest.mark.parametrize(("level", "logmar"), [("mild", 0.35), ("moderate", 0.75), ("severe", 1.15)])
def test_low_vision_is_that_of_devas(level, logmar):
    settings = resolve({"preset": f"low-vision-{level}"})
    assert (settings.acuity_logmar, settings.contrast_sensitivity) == approx(
        (logmar, 1.72 - 0.69 * logmar), abs=0.005
    )


@pytest.mark.parametrize("name", sorted(presets.shipped().keys() - {"age-25", "display-crt"}))
def test_each_acts_on_the_picture(name):
    frames = [(scene(100), 0), (scene(0.5), 1), (scene(0.5), 2)]
    assert np.abs(np.subtract(watch(frames, preset=name, fov=2), watch(frames, fov=2))).max() > 3


def test_later_presets_win_and_flags_win_over_all():
    settings = resolve({"preset": ["age-50", "cataract", "age-75", "display-lcd"], "display_max": 80})
    assert (settings.age, settings.observer.straylight, settings.display_max, settings.display_range) == (
        75,
        2.8 + 3,  # the age's straylight, and the cataract's own
        80,
        250,
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_however_it_was_saved(tmp_path, encoding, line_end):
    (path := tmp_path / "mine.toml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert presets.load(path).description == "Für die Straße"
    assert resolve({"preset": path}).changed() == {
        "operator": "durand",
        "age": 70,
        "display_max": 250,
        "durand.metering": "spot",
    }


@pytest.mark.parametrize(
    ("right", "wrong", "named"),
    [
        ("age =", "agee =", "unknown key 'agee' in [observer]: did you mean 'age'?"),
        ("[display]", "[displai]", "did you mean 'display'?"),
        ("[observer]", "", "it belongs in [observer]"),
        ("= 70", "= 170", "[observer] age must be a number from 20 to 90"),
        ("= 70", "= true", "[observer] age must be"),
        ("metering", "meter", "did you mean 'metering'?"),
        ("= 70", "70", "line 5"),
        (TEXT, "", "it is empty"),
        ("description", "format = 2\ndescription", "format 2"),
    ],
)
def test_a_mistake_is_named(here, right, wrong, named):
    Path("mine.toml").write_text(TEXT.replace(right, wrong), "utf-8")
    said = refusal("map", "in", "o.mp4", "--preset", "mine.toml", status=2)
    assert "mine.toml" in said and named in said


def test_pasted_blanks_and_quoted_numbers(tmp_path):
    (path := tmp_path / "mine.toml").write_text('format = "1"\n[observer]\nage\xa0=\xa0"70"', "utf-8")
    assert resolve({"preset": path}).age == 70


def test_a_misspelt_name_or_a_missing_file(here):
    assert "did you mean 'cataract'" in refusal("map", "in", "o.mp4", "--preset", "catarct", status=2)
    assert "gone.toml: cannot read" in refusal("map", "in", "o.mp4", "--preset", "gone.toml")


def test_a_preset_of_format_1_opens_whole():
    changed = resolve({"preset": STORED / "preset-1.toml"}).changed()
    assert len(changed) == (STORED / "preset-1.toml").read_text("utf-8").count(" = ") - 2
    assert (changed["age"], changed["light"], changed["size"], changed["durand.illuminant"]) == (
        60,
        ((2, 0.5),),
        (640, None),
        (1, 0.9, 0.7),
    )


@pytest.mark.parametrize("encoding", ["shift_jis", "big5"])
def test_a_code_page_that_breaks_the_toml_is_named(here, encoding):
    text = {"shift_jis": "表示", "big5": "功能"}[encoding]
    Path("a.toml").write_bytes(f'description = "{text}"\n[observer]\nage = 75\n'.encode(encoding))
    with pytest.raises(HdrvidError, match=r"a\.toml: its encoding is not UTF-8.*save it as UTF-8"):
        resolve({"preset": "a.toml"})
