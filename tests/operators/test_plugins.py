"""Operators in plain NumPy: given as a class, and installed by other packages."""

import json
import logging
import os
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.media.read import stills
from hdrvid.view.session import Session
from hdrvid.view.viewer_input import ViewerInput
from helpers.making import flat, scene, write_frames
from helpers.running import cli, display, finish, read_picture, read_pictures, refusal, start


class Scaled(hdrvid.NumpyOperator):
    name = "scaled"
    parameters = {"white": 1000.0, "steps": 1, "invert": False, "note": "none"}

    def render(self, light, state):
        light /= self.parameters["white"]  # its own array, which it may change
        return 1 - light if self.parameters["invert"] else light


class Trailing(hdrvid.NumpyOperator):
    """Its state has every type that can be saved, and it changes its array in place."""

    name = "trailing"

    def adapt(self, state, light, dt):
        mean, count, facts = state or (light, np.int16(0), {1: [None, True, "x", 0.0]})
        assert (
            type(count) is np.int16 and facts[1][:3] == [None, True, "x"] and isinstance(state, tuple | None)
        )
        mean += (light - mean) * dt
        return mean, count + np.int16(1), {1: [None, True, "x", facts[1][3] + dt]}

    def render(self, light, state):
        return state[0] / (state[0] + 100 + state[1] + state[2][1][3])


def plugin(**attributes):
    return type(
        "Mine", (hdrvid.NumpyOperator,), {"name": "mine", "render": lambda *_: flat(0.5)} | attributes
    )


@pytest.mark.parametrize("device", ["auto", "numpy"])
def test_it_gets_the_light_and_gives_the_display_values(device):
    frame = scene(100)
    mapper = hdrvid.Mapper(operator=Scaled, scale=2, parameters={"white": "500"}, device=device)
    for time in (0, 1):
        assert mapper.push(frame, time, linear=True) == approx((frame / 250).clip(0, 1), abs=1e-6)
    assert mapper.inspect().keys() == {"foveal"}
    box = {"it": (40, 20, 6, 10)}
    (plain := hdrvid.Mapper(scale=2, device=device)).push(frame, 0)
    assert mapper.assess(box)["it"]["threshold"] == approx(plain.assess(box)["it"]["threshold"], rel=1e-4)


def test_adapt_gets_the_observers_seconds_and_starts_again_as_other_operators_do():
    def calls(frames, **settings):
        seen = []
        mapper = hdrvid.Mapper(
            operator=plugin(adapt=lambda self, state, light, dt: seen.append((state, light.max(), dt)) or 1),
            **settings,
        )
        for time, level in enumerate(frames):
            mapper.push(flat(level), 7 + time)
        return seen

    assert calls([2, 3], time_scale=10) == [(None, 2, 0), (1, 3, 10)]
    assert calls([2, 3], adaptation="off") == [(None, 2, 0), (None, 3, 0)]
    assert calls([2], adapted_to=50) == [(None, 50, 0), (1, 2, 0)]
    assert calls([0, 3])[-2:] == [(None, 3, 0), (1, 3, 1)]


def test_a_copy_shares_no_state():
    original = hdrvid.Mapper(operator=Trailing)
    first = original.push(flat(100), 0)
    original.copy().push(flat(1e4), 0.5)
    assert np.abs(original.push(flat(100), 0.5).astype(int) - first).max() <= 1


def test_grey_and_nan_are_shown_sensibly(caplog):
    grey = np.where(np.arange(32) < 16, np.nan, 2) * np.ones((18, 1))
    with caplog.at_level(logging.WARNING):
        shown = display(flat(1), operator=plugin(render=lambda *_: grey))
    assert (
        shown[0, [0, -1]].tolist() == [[0] * 3, [1] * 3] and "mine renders some values as NaN" in caplog.text
    )


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"operator": plugin(name=None)}, "Mine needs a name"),
        ({"operator": plugin(name="Mollis")}, "name of the built-in"),
        ({"operator": plugin(render=hdrvid.NumpyOperator.render)}, "needs a method render"),
        ({"operator": plugin(parameters={"size": (1, 2)})}, "the parameter 'size'"),
        ({"operator": plugin(render=lambda *_: np.zeros((3, 18, 32)))}, r"mine .* shaped \(18, 32, 3\)"),
        ({"operator": plugin(render=lambda *_: None)}, "must render numbers"),
        ({"operator": plugin(adapt=lambda *_: 1 / 0)}, "mine .* failed in adapt: ZeroDivisionError"),
        ({"operator": dict}, "--operator must be one of"),
        ({"operator": Scaled, "parameters": {"whit": 1}}, "did you mean 'white'"),
        ({"operator": Scaled, "parameters": {"white": "nan"}}, "white must be a number"),
        ({"operator": Scaled, "parameters": {"steps": 1.5}}, "steps must be a whole number"),
        ({"operator": Scaled, "age": 75}, "nothing for --age"),
        ({"operator": Scaled, "adapted_to": 1}, "nothing for --adapted-to"),
        ({"operator": Trailing, "adaptation": "fast"}, "nothing for --adaptation"),
    ],
)
def test_a_mistake_is_named(settings, said):
    with pytest.raises(hdrvid.HdrvidError, match=said):
        display(flat(1), **settings)


def test_a_job_with_a_state_is_resumed_exactly(here, monkeypatch):
    write_frames("in", [scene(10 + 40 * (n % 5), 32, 18) for n in range(20)])
    hdrvid.map_file("in", "plain/%02d.exr", operator=Trailing)

    def interrupt(path, settings, read=stills.read):
        if path.name == "f.0019.exr":
            raise KeyboardInterrupt
        return read(path, settings)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(stills, "read", interrupt)
        hdrvid.map_file("in", "o/%02d.exr", operator=Trailing, resume=True)
    hdrvid.map_file("in", "o/%02d.exr", operator=Trailing, resume=True)
    assert np.array_equal(read_pictures("o"), read_pictures("plain"))
    with pytest.raises(hdrvid.HdrvidError, match="state of the operator mine holds a set"):
        hdrvid.map_file("in", "p/%02d.png", operator=plugin(adapt=lambda *_: {1}), resume=True)


PACKAGES = {
    "good": (
        "half",
        """
        import hdrvid
        print("hello from a plug-in")
        class Operator(hdrvid.NumpyOperator):
            '''Half of the way to white.'''
            name = "half"
            parameters = {"knee": 100.0}
            def render(self, light, state):
                return light / (light + self.parameters["knee"])
        """,
    ),
    "raises": ("broken", "import no_such_library"),
    "exits": ("leaving", "raise SystemExit(7)"),
    "wrong": ("stranger", "class Operator: pass"),
}


@pytest.fixture
def installed(here, monkeypatch):
    """One sound plug-in and three broken ones, laid out as pip leaves them."""
    for package, (name, code) in PACKAGES.items():
        (info := here / "site" / f"{package}-1.0.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[hdrvid.operators]\n{name} = {package}_plugin:Operator\n")
        (here / "site" / f"{package}_plugin.py").write_text(dedent(code))
    monkeypatch.syspath_prepend(here / "site")
    write_frames("in", [flat(100)] * 10)
    yield here / "site"
    for package in PACKAGES:
        sys.modules.pop(f"{package}_plugin", None)


def test_every_command_knows_an_installed_plugin(installed):
    Path("p.toml").write_text('[operator]\nname = "half"\nknee = 900\n')
    for options, expected in (
        (("--operator", "half"), 0.5),
        (("--operator", "HALF", "--set", "knee=300"), 0.25),
        (("--preset", "p.toml"), 0.1),
    ):
        assert "Warning" not in cli("map", "in/f.0001.exr", "o.exr", "-y", *options).stderr
        assert read_picture("o.exr") == approx(expected)
    cli("compare", "in/f.0001.exr", "c.exr", "--panel", "operator=half,knee=400", "--panel", "age=75")
    assert read_picture("c.exr")[0, 0] == approx([0.2] * 3)
    cli("assess", "in", "--operator", "half", "--age", 75, "--target", "it=9,9,3,3", "--report", "r.html")
    assert "good_plugin.Operator" in Path("r.html").read_text("utf-8")
    viewer_input = ViewerInput.open("in", {"operator": "half"})
    messages, (facts, _) = Session(viewer_input).step({"copy": True})
    assert "half" in viewer_input.described()["operators"] and "--operator half" in messages[0]["command"]
    assert facts["frame"] == 0


def test_a_plugin_from_before_local_was_built_in_keeps_that_name(installed):
    (installed / "good-1.0.dist-info/entry_points.txt").write_text(
        "[hdrvid.operators]\nlocal = good_plugin:Operator\n"
    )
    (installed / "good_plugin.py").write_text(dedent(PACKAGES["good"][1]).replace('"half"', '"local"'))
    command = "map", "in", "o/%d.exr", "--operator", "local", "--resume", "--device", "numpy"
    assert finish(start(*command, env={"PYTHONPATH": str(installed)}))[0] == 0
    assert read_picture("o/10.exr") == approx(0.5)


def test_a_broken_plugin_is_named_and_stops_nothing_else(installed):
    listing = cli("list", "operators", "--json")
    *_, half = json.loads(listing.stdout)
    assert (half["name"], half["description"], half["parameters"][0]["default"]) == (
        "half",
        "Half of the way to white.",
        100,
    )
    for name, cause in (
        ("broken", "no_such_library"),
        ("leaving", "SystemExit"),
        ("stranger", "not a subclass"),
    ):
        assert any(name in line and cause in line for line in listing.stderr.splitlines())
        assert cause in refusal("map", "in", "o.mp4", "--operator", name)
    assert "list operators" in refusal("map", "in", "o.mp4", "--operator", "unheard", status=2)


def test_a_built_in_operator_loads_no_plugin(installed):
    Path("p.toml").write_text("[operator]\nmetering = 'spot'\n")
    cli(
        "compare",
        "in",
        "o.y4m",
        "--panel",
        "operator=durand,preset=p.toml,mesopic=ferwerda",
        "--panel",
        "age=75",
    )
    assert not [name for name in sys.modules if name.endswith("_plugin") and name[:-7] in PACKAGES]


def test_workers_load_it_and_its_prints_stay_out_of_the_video(installed):
    env = {"PYTHONPATH": os.pathsep.join(map(str, [installed, *sys.path[1:]]))}
    piped = start("map", "in", "-", "--operator", "half", env=env, stdout=subprocess.PIPE)
    assert piped.communicate(timeout=120)[0].startswith(b"YUV4MPEG2")
    status, said = finish(start("map", "in", "o/%02d.exr", "--operator", "half", "--workers", 1, env=env))
    assert status == 0, said
    assert read_pictures("o") == approx(0.5)


def test_a_parameter_keeps_its_name_when_a_setting_takes_it_too(here):
    class Film(hdrvid.NumpyOperator):
        name = "film"
        parameters = {"speed": 100.0}

        def render(self, light, state):
            return light * self.parameters["speed"] / 1e4

    write_frames("in", [flat(10)])
    hdrvid.compare_file("in", "o.exr", ["speed=100", "speed=400"], operator=Film, labels=False)
    assert read_picture("o.exr")[0, [0, -1], 1] == approx([0.1, 0.4], rel=1e-3)
