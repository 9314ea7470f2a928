"""Levels and lost edges for an observer who fixates, or who has lost part of their field."""

import json

import numpy as np
import pytest
from pytest import approx

import hdrvid
from helpers.making import flat, scene, with_box, write_pfm
from helpers.running import cli, read_stats

BOX = (396, 176, 8, 8)
ROAD = with_box(flat(1, 640, 360), BOX, 2)
FOCAL = 320 / np.tan(np.radians(20))


def row(frame=ROAD, box=BOX, **settings):
    mapper = hdrvid.Mapper(operator="local", **settings)
    mapper.push(frame, 0)
    return mapper.assess({"it": box})["it"]


def lowered(frame=ROAD, box=BOX, **settings):
    plain = {name: value for name, value in settings.items() if name not in ("gaze", "field_loss")}
    return np.log10(
        row(frame, box, **plain)["visibility_level"] / row(frame, box, **settings)["visibility_level"]
    )


def test_a_target_that_is_looked_at_keeps_its_level():
    frame = with_box(ROAD, (300, 170, 4, 4), 1e4)
    assert row(frame, gaze="397,183") == row(frame)


@pytest.mark.parametrize("x", [100, 320, 380])
def test_the_periphery_raises_the_threshold_as_for_a_band(x):
    degrees = np.degrees(np.arctan((396.5 - 320) / FOCAL) - np.arctan((x - 320) / FOCAL))
    assert lowered(gaze=(x, 180)) == approx(0.043 * degrees * np.sqrt(30 / row()["size_arcmin"]), abs=0.002)


def test_a_field_loss_acts_around_the_middle_or_the_gaze_and_adds_no_periphery_of_its_own():
    assert [lowered(field_loss=f"central:{radius}:13") for radius in (3, 8)] == approx([0, 1.3], abs=1e-6)
    assert lowered(field_loss="central:3:13", gaze="400,180") == approx(1.3)


def test_the_part_of_a_target_outside_a_scotoma_counts():
    box = (320, 170, 160, 20)
    assert lowered(with_box(flat(1, 640, 360), box, 2), box, field_loss="central:5:40") == approx(
        0.14, abs=0.04
    )


def test_looking_away_does_not_take_a_lamps_veil_off_the_target():
    frame = with_box(ROAD, (430, 178, 4, 4), 1e4)
    assert row(frame, gaze="20,180")["veil"] == approx(row(frame)["veil"], rel=0.03)


def test_a_lamp_behind_the_eye_veils_nothing():
    box = (359, 179, 2, 2)
    frame = with_box(with_box(flat(1, 720, 360), box, 2), (460, 179, 2, 2), 1e6)
    toward, away = (row(frame, box, fov=360, gaze=(x, 180)) for x in (400, 260))
    assert toward["veil"] > row(frame, box, fov=360)["veil"] > 0.1 and away["veil"] < 1e-6
    assert "field" in away["cautions"] and "field" not in toward["cautions"]


def test_under_look_the_field_turns_with_the_head():
    box = (478, 178, 4, 4)
    frame, own = with_box(flat(1, 720, 360), box, 2), {"field_loss": "central:8:10", "size": "64x36"}
    assert [lowered(frame, box, look=f"0:{yaw}:0", **own) for yaw in (60, 40)] == approx([1, 0], abs=1e-6)


def test_the_command_fails_a_gate_by_it_and_cautions_beyond_a_perimeters_points(here):
    write_pfm("a.pfm", ROAD)
    (here / "f.csv").write_text("x,y,db\n1,1,20\n-1,1,20\n1,-1,20\n-1,-1,20\n")
    common = "assess", "a.pfm", "--scale", 1, "--target", "it=396,176,8,8", "--min-visibility", 7, "--json"
    cli(*common)
    cli(*common, "--preset", "macular-degeneration", status=3)
    (target,) = json.loads(cli(*common, "--field-loss", "f.csv", status=3).stdout)["observers"][0]["targets"]
    assert "field" in target["cautions"]


def test_edges_are_lost_in_a_scotoma_and_in_the_periphery(here):
    write_pfm("a.pfm", scene(30, 320, 180, 6))
    eyes = "label=whole", "field-loss=central:6:40", "field-loss=central:60:40", "gaze=0,0"
    cli("assess", "a.pfm", "--scale", 1, "--stats", "s.csv", *(f"--panel={eye}" for eye in eyes))
    whole, spot, blind, aside = (float(each["lost_visibility"]) for each in read_stats("s.csv"))
    assert whole == 0 and 0.05 < spot < 0.8 and blind > 0.95 and aside > 0.02
