"""Mattes and boxes as labelling tools and renderers export them. Each must give what a clean one does."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import hdrvid
from helpers.making import exr, flat, with_box, write_frames
from helpers.running import cli, refusal
from sample_media.writers import write_exr

CHILD, LAMP = np.s_[40:60, 100:110], np.s_[10:20, 20:30]
ROAD = with_box(with_box(flat(1, 160, 90), (100, 40, 10, 20), 1.06), (20, 10, 10, 10), 30)


def painted(child, lamp=0, dtype=np.uint8):
    values = np.zeros((90, 160, *np.shape(child)), dtype)
    values[CHILD], values[LAMP] = child, lamp
    return values


def in_palette(values):
    image = Image.fromarray(values, "P")
    image.putpalette([0, 0, 0, 128, 0, 0, 0, 128, 0])
    return image


def save_layers(path, **layers):
    channels = {name: painted(0, dtype=np.float32) for name in "RGB"} | layers
    exr(path, channels)


@pytest.fixture
def check(here, caplog):
    """Whether the options give the level of the child's box, with no warning."""
    write_exr(Path("road.exr"), ROAD, 1.0)

    def level(**options):
        return hdrvid.assess_file("road.exr", scale=1, **options)["observers"][0]["targets"][0]["lowest"][
            "visibility_level"
        ]

    def check(**options):
        caplog.clear()
        assert level(**options) == pytest.approx(level(target={"a": (100, 40, 10, 20)}), rel=0.01)
        assert not [record.message for record in caplog.records if record.levelname == "WARNING"]

    return check


LABELS = {
    "palette.png#1": lambda path: in_palette(painted(1, 2)).save(path),
    "grey.png#200": lambda path: Image.fromarray(painted(200, 100)).save(path),
    "deep.png#1001": lambda path: Image.fromarray(painted(1001, 1002, np.uint16)).save(path),
    "colour.png#ff0000": lambda path: Image.fromarray(painted((255, 0, 0), (0, 0, 255))).save(path),
    "ids.npy#3": lambda path: np.save(path, painted(3, 7, np.int64)),
    "ids.exr#3": lambda path: exr(path, {"Y": painted(3, 7, np.float32)}),
}


@pytest.mark.parametrize("name", LABELS)
def test_several_labels_are_warned_of_and_one_can_be_chosen(check, name):
    path, _, label = name.partition("#")
    LABELS[name](path)
    said = cli("assess", "road.exr", "--target", f"a=mask:{path}").stderr
    assert "several labels" in said and label in said.partition("several labels")[2]
    check(target=f"a=mask:{name}")
    assert "nothing in it is #9" in refusal("assess", "road.exr", "--target", f"a=mask:{path}#9")


@pytest.mark.parametrize("in_alpha", [False, True])
def test_dither_is_no_part_of_a_matte(check, in_alpha):
    noise = np.random.default_rng(1).random((90, 160)) < 0.15
    codes = np.where(painted(1), 255 - noise, noise).astype(np.uint8)
    Image.fromarray(np.dstack([np.full_like(codes, 90)] * 3 + [codes]) if in_alpha else codes).save("m.png")
    check(target="a=mask:m.png")


def test_one_label_a_soft_edge_and_a_sharp_in_a_name_are_plain_mattes(check):
    soft = painted(255)
    soft[39, 100:110], soft[40:60, 99] = 20, 60
    for name, codes in (("m #1.png", painted(1)), ("m.png#2.png", painted(1))):
        Image.fromarray(codes).save(name)
        check(target=f"a=mask:{name}")
    Image.fromarray(soft).save("soft.png")
    assert "labels" not in cli("assess", "road.exr", "--target", "a=mask:soft.png").stderr


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int32, np.float32])
def test_an_array_of_any_numbers(check, dtype):
    np.save("m.npy", painted(1, dtype=dtype))
    check(target="a=mask:m.npy")


def test_a_matte_in_a_layer(check):
    child, lamp = painted(1, dtype=np.float32), painted(0, 1, np.float32)
    save_layers("one.exr", **{"child.Y": child})
    save_layers("two.exr", **{"child.Y": child, "lamp.Y": lamp})
    save_layers("depth.exr", **{"Depth.Z": child + 4})
    check(target="a=mask:one.exr")
    check(target="a=mask:two.exr#child")
    assert "child, lamp" in refusal("assess", "road.exr", "--target", "a=mask:two.exr")
    assert "empty" in refusal("assess", "road.exr", "--target", "a=mask:depth.exr")


@pytest.mark.parametrize(
    ("unit", "across", "down"),
    [
        ("(px)", 1, 1),
        ("[%]", 1.6, 0.9),
        ("\uff08%\uff09", 1.6, 0.9),
        ("(normalized)", 160, 90),
        ("(0-1)", 160, 90),
    ],
)
def test_the_units_of_boxes(check, unit, across, down):
    numbers = ",".join(map(str, (100 / across, 40 / down, 10 / across, 20 / down)))
    Path("t.csv").write_text(f"name,frame,x {unit},y {unit},w {unit},h {unit}\na,0,{numbers}\n", "utf-8")
    check(targets="t.csv")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("name,frame,x (centre),y (centre),w,h\na,0,105,50,10,20", "'x (centre)' is taken as pixels"),
        ("name,frame (ms),x,y,w,h\na,0,100,40,10,20", "'frame (ms)'"),
        ("name,frame,x,y,w,h\na,0,0.6,0.4,0.9,0.9", "under a pixel"),
        ("name,frame,x,y,w,h,occluded\na,0,100,40,10,20,1", "row 2 is marked occluded"),
    ],
)
def test_what_may_change_their_meaning_is_warned_of(check, table, words):
    Path("t.csv").write_text(table)
    assert words in cli("assess", "road.exr", "--targets", "t.csv").stderr


@pytest.mark.parametrize("hidden", ["100,40,10,20,1", "0,0,0,0,true", ",,,,1"])
def test_a_target_that_is_outside_is_not_in_view(here, hidden):
    write_frames("in", [ROAD, ROAD, flat(1, 160, 90), flat(1, 160, 90), ROAD])
    first = int(min(Path("in").iterdir()).stem[-1])
    rows = [
        f"a,{first + n},{cells}"
        for n, cells in ((0, "100,40,10,20,0"), (2, hidden), (4, "100,40,10,20,0"), (5, hidden))
    ]
    Path("t.csv").write_text("\n".join(["name,frame,x,y,w,h,outside", *rows]))
    (target,) = hdrvid.assess_file("in", targets="t.csv")["observers"][0]["targets"]
    assert (target["frames"], target["passed"]) == (3, True)
    assert "rows" not in cli("assess", "in", "--targets", "t.csv").stderr
