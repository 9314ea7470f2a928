"""The values of --gaze, --field-loss, --color-vision and --sp-ratio, and a perimeter's table."""

from pathlib import Path

import pytest

from hdrvid.settings import resolve
from hdrvid.settings.panels import make_panels
from helpers.making import flat, write_pfm
from helpers.running import cli, refusal

CLEAN = "x,y,db\n-3,3,12.5\n3,3,0\n-3,-3,-1\n3,-3,30\n"
POINTS = ((-3, -3, 0), (-3, 3, 12.5), (3, -3, 30), (3, 3, 0))


def loss_of(data, name="field.csv"):
    Path(name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return resolve({"operator": "local", "field_loss": name}).field_loss


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        "Right eye, 24-2\n\n" + CLEAN.replace("x,y,db", "X (°),Y (°),Loss [dB]").replace("-", "−") + ",,\n",
        "db,y,x,note\n30,-3,3,deep\n0,3,3,\n-1,-3,-3,\n12.5,3,-3,\n30,-3,3,again\n",
    ],
)
def test_a_table_is_the_same_however_it_was_saved(here, saved):
    assert loss_of(saved).points == POINTS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file is empty"),
        ("x,y,db\n0,0,5\n", "at least 3 points"),
        (CLEAN.replace("db", "sensitivity"), "lacks the column db"),
        (CLEAN + "9,9,<0\n", "row 6: db must be a number"),
        (CLEAN + "9,9,\n", "row 6: db is empty"),
        (CLEAN + "9,9,nan\n", "row 6: db must be a number"),
        (CLEAN + "9,9,99\n", "row 6: db must be a loss of at most 60"),
        (CLEAN + "640,360,9\n", "row 6: x and y must be degrees"),
        (CLEAN + "3,3,9\n", "row 6: this point has another loss in row 3"),
        (CLEAN.replace(",30", ",-30"), "change their sign"),
        ("x,y,db\n" + "1,1,1\n" * 5001, "the limit is 5000"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_table_is_named_with_its_cause(here, text, cause):
    Path("field.csv").write_text(text)
    said = refusal("map", "in.pfm", "out.png", "--operator", "local", "--field-loss", "field.csv")
    assert "field.csv" in said and cause in said


def test_a_missing_table_is_named(here):
    assert "nowhere.csv: cannot read" in refusal("map", "a", "b.png", "--field-loss", "nowhere.csv")


@pytest.mark.parametrize(
    ("flag", "value"),
    [
        *(("--gaze", value) for value in ("5", "1,2,3", "-1,4", "nan,4", "left")),
        *(
            ("--field-loss", v)
            for v in ("central", "central:5", "centre:5:30", "central:0:9", "central:5:-3.5")
        ),
        *(("--color-vision", value) for value in ("red", "deutan:2", "deutan:", "protan:0.5:1")),
        *(("--sp-ratio", value) for value in ("0", "sodium", "inf")),
    ],
)
def test_a_bad_value_is_wrong_usage(here, flag, value):
    said = refusal("map", "a", "b.png", "--operator", "local", f"{flag}={value}", status=2)
    assert f"{flag} must be" in said and value in said


@pytest.mark.parametrize(
    "given", ["--gaze=1,1", "--field-loss=central:5:9", "--color-vision=tritan", "--sp-ratio=1"]
)
def test_an_operator_that_cannot_draw_one_says_which_can(given):
    assert refusal("map", "a", "b.png", given, status=2).rstrip().endswith("choose one of local")


@pytest.mark.parametrize("given", ["--color-vision=tritan", "--sp-ratio=1"])
def test_what_cannot_change_a_figure_is_refused_there(given):
    assert "nothing for" in refusal("assess", "a", given, status=2)


def test_a_gaze_must_be_on_the_scene(here):
    write_pfm("a.pfm", flat(1, 40, 40))
    common = "map", "a.pfm", "b.png", "--operator", "local", "--gaze"
    assert "a.pfm: --gaze 41,3 is outside the picture, which has 40x40" in refusal(*common, "41,3", status=2)
    assert "black bar or corner" in refusal(*common, "1,1", "--fov", 180, status=2)
    assert "Gaze: fixed on 40,3 of the input" in cli(*common, "40,3").stderr


def test_a_presets_table_lies_beside_it_and_panels_take_commas(here):
    Path("eyes").mkdir()
    loss = loss_of(CLEAN, "eyes/left, 2026.csv")
    Path("eyes/left.toml").write_text('[observer]\nfield_loss = "left, 2026.csv"\ngaze = [4, 5]\n')
    specs = ["preset=eyes/left.toml", "gaze=4,5,field-loss=eyes/left, 2026.csv,color-vision=Deutan:0.5"]
    first, second = (panel.settings for panel in make_panels({"operator": "local"}, specs))
    assert (first.gaze, first.field_loss) == (second.gaze, second.field_loss) == ((4, 5), loss)
    assert second.color_vision == ("deutan", 0.5)
