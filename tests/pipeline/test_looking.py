"""`--look`: a moving gaze in panoramas and fisheyes. The geometry here is the tests' own."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import hdrvid
from hdrvid.operators import OPERATORS
from hdrvid.pipeline.scenes import Scenes
from hdrvid.settings import resolve
from hdrvid.stages import environment_map
from hdrvid.stages.picture import Picture
from hdrvid.vision.gaze import gaze_at
from helpers.making import exr, flat, radiance, with_box, write_frames
from helpers.running import LUMA, cli, read_picture, read_pictures, read_stats, refusal


def toward(yaw, pitch):
    """Right, up and ahead."""
    yaw, pitch = np.broadcast_arrays(np.radians(yaw), np.radians(pitch))
    return np.stack([np.sin(yaw) * np.cos(pitch), np.sin(pitch), np.cos(yaw) * np.cos(pitch)], -1)


def sphere(width):
    steps = (np.arange(width) + 0.5) * 360 / width
    return toward(steps - 180, 90 - steps[: width // 2, None])


def view_rays(yaw, pitch, width, height, fov=70):
    """And each pixel's solid angle."""
    step = 2 * np.tan(np.radians(fov) / 2) / width
    x, y = np.meshgrid(
        step * (np.arange(width) + 0.5 - width / 2), step * (height / 2 - 0.5 - np.arange(height))
    )
    rays = toward(yaw, pitch) + x[..., None] * toward(yaw + 90, 0) + y[..., None] * toward(yaw, pitch + 90)
    length = np.linalg.norm(rays, axis=-1)
    return rays / length[..., None], step**2 / length**3


def with_sun(width, column, row, lux, level=0.0):
    """A sun of one pixel."""
    frame, ring = (
        flat(level, width, width // 2),
        np.diff(-np.cos(np.pi * np.array([row, row + 1]) / (width // 2))),
    )
    frame[row, column] += lux / (ring[0] * 2 * np.pi / width)
    return frame


@pytest.fixture
def looker(backend):
    def scenes_of(frame, size, **settings):
        picture = Picture("floats", tuple(np.float32(frame).transpose(2, 0, 1).copy()), 1.0, "")
        scenes = Scenes(backend, size)
        return lambda yaw, pitch: scenes.get(picture, resolve({"look": [(0, yaw, pitch)], **settings}), 1.0)

    return scenes_of


def light(scene):
    return scene.backend.download(scene.light).transpose(1, 2, 0)


@pytest.mark.parametrize("width", [512, 2048])
def test_each_pixel_looks_where_it_should_also_at_the_seam_and_the_poles(looker, width):
    look = looker(2 + sphere(width), (160, 90))
    for gaze in [
        (0, 0),
        (40, 20),
        (-100, -35),
        (180, 0),
        (-179, 10),
        (725, 0),
        (0, 90),
        (130, -90),
        (180, 75),
    ]:
        error = np.linalg.norm(light(look(*gaze)) - 2 - view_rays(*gaze, 160, 90)[0], axis=-1)
        # A pixel is 0.5°. Within a texel of a pole, a ring is one colour.
        assert np.degrees(np.quantile(error, 0.99)) < 0.1 and np.degrees(error.max()) < 0.7, gaze


@pytest.mark.parametrize("kind", ["a", "h", "s"])
def test_it_looks_where_it_should_in_a_fisheye_and_what_that_lacks_is_black(here, kind):
    x, y = np.meshgrid(*[(np.arange(300) + 0.5) / 150 - 1] * 2)
    radius = np.hypot(x, y)
    angle = {"a": radius * np.pi / 2, "h": np.arcsin(radius.clip(0, 1)), "s": 2 * np.arctan(radius)}[kind]
    rays = np.stack([x / radius * np.sin(angle), -y / radius * np.sin(angle), np.cos(angle)], -1)
    radiance("a.hdr", 2 + rays, f"#?RADIANCE\nVIEW= -vt{kind} -vh 180 -vv 180\n", coding="flat")
    options = ("--look", "0:70:20", "--size", "160x90", "--scale", 25, "-y")
    expected = view_rays(70, 20, 160, 90)[0]
    cli("map", "a.hdr", "o.exr", "--operator", "linear", *options)
    assert np.abs(4 * read_picture("o.exr") - 2 - expected)[expected[..., 2] > 0.3].max() < 0.02
    cli("map", "a.hdr", "o.exr", *options, "--stats", "s.csv")
    shown = read_picture("o.exr") @ LUMA
    assert not shown[expected[..., 2] < -0.01].any() and shown[expected[..., 2] > 0.01].min() > 0.02
    held = 25 * (2 + expected[expected[..., 2] > 0]) @ LUMA
    assert float(read_stats("s.csv")[0]["scene_luminance"]) == approx(held.mean(), rel=0.1)
    cli("map", "a.hdr", "o.exr", "--look", "0:180:0", "--size", "160x90", "-y")
    assert not read_picture("o.exr").any()


@pytest.mark.parametrize(
    ("width", "size"), [(1024, (320, 180)), (1024, (96, 54)), (512, (64, 36)), (512, (400, 224))]
)
@pytest.mark.parametrize("place", [(0.6, 0.45), (0, 0.3), (0.3, 0.1), (0.3, 0.012), (0.8, 0)])
def test_a_sun_of_one_pixel_keeps_its_energy_as_the_gaze_moves(looker, width, size, place):
    column, row = int(place[0] * width), int(place[1] * width / 2)
    look, random = looker(with_sun(width, column, row, 1000), size), np.random.default_rng(0)
    yaw, pitch = 360 * column / width - 180, 90 - 360 * row / width
    for gaze in zip(
        yaw + random.uniform(-24, 24, 12), np.minimum(pitch + random.uniform(-10, 10, 12), 90), strict=True
    ):
        assert (light(look(*gaze))[..., 1] * view_rays(*gaze, *size)[1]).sum() == approx(1000, rel=0.1)


def test_the_veil_grows_smoothly_as_the_sun_nears_the_edge(looker):
    look, angles = looker(with_sun(720, 360, 180, 1e4), (160, 90)), np.arange(110, 14, -0.7)
    veils = np.array([np.mean(look(0.25 - angle, -0.25).veil_luminance[38:42, 79:81]) for angle in angles])
    # Mollis (2004), §5.3: cos θ / θ², over its integral. The weight has a dome within 1.66°.
    theta = np.linspace(1e-4, np.pi / 2, 20000)
    depth = np.maximum(1 - (theta / np.radians(1.66)) ** 2, 0)
    weights = np.cos(theta) / np.maximum(theta, np.radians(1.66)) ** 2 * (1 + depth + depth**2)
    direct = (
        1e4
        * np.cos(np.radians(angles))
        / np.radians(angles) ** 2
        / np.trapezoid(weights * 2 * np.pi * np.sin(theta), theta)
    )
    assert not veils[angles > 93].any() and veils[angles < 88].all()
    assert veils[angles < 75] == approx(direct[angles < 75], rel=0.06)
    assert np.all(np.diff(veils[angles < 88]) > 0)


@pytest.mark.parametrize("operator", ["mollis", "durand"])
def test_a_sun_beyond_the_edge_brightens_that_side(operator):
    def sides(yaw):
        mapper = hdrvid.Mapper(operator=operator, look=[(0, yaw, 0)], size="96x54")
        shown = mapper.push(with_sun(360, 180, 90, 100, 20), 0, linear=True)[27, :, 1]
        return shown[-1] / shown[0]

    assert sides(-39) - 1 > 3 * (sides(-55) - 1) > 0.03 and sides(-120) == approx(1, abs=0.005)


def test_the_gaze_eases_from_key_to_key_and_is_not_wrapped():
    path = resolve({"look": "3:360:-40,1:0:0"}).look
    assert [gaze_at(path, time) for time in (0, 1, 2, 3, 9)] == [
        (0, 0),
        (0, 0),
        (180, -20),
        (360, -40),
        (360, -40),
    ]
    assert gaze_at(path, 1.02).yaw < 0.2 and gaze_at(path, 2.98).yaw > 359.8


@pytest.fixture
def room(here):
    """A window ahead, and a grey card on the dim wall behind, across the seam."""
    frame = with_box(flat(0.5, 360, 180), (150, 65, 60, 50), 5000)
    return exr(
        "room.exr",
        {"RGB": np.roll(with_box(np.roll(frame, 3, 1), (0, 87, 6, 6), 0.7), -3, 1)},
        whiteLuminance=1.0,
    )


WALK = ("--look", "0:0:0,1:0:0,2:180:0", "--size", "64x36", "--fps", 6)


def test_one_picture_is_a_walk_that_is_prepared_once_and_the_eye_adapts_to_the_view(room, monkeypatch):
    made, begin = [], environment_map.EnvironmentMap.__init__
    monkeypatch.setattr(
        environment_map.EnvironmentMap, "__init__", lambda *arguments: made.append(1) or begin(*arguments)
    )
    said = cli("map", room, "o/%02d.png", *WALK, "--light", "1.5:0.5", "--stats", "s.csv").stderr
    rows = read_stats("s.csv")
    assert "assumed from its shape of 2:1" in said and len(rows) == 13 and made == [1]
    assert float(rows[0]["scene_luminance"]) > 1000 and float(rows[-1]["scene_luminance"]) == approx(
        0.25, rel=0.02
    )
    assert float(rows[-1]["threshold_elevation"]) > 0.3
    cli("map", room, "one.png", "--look-fov", 50, "--operator", "linear")
    assert read_picture("one.png").shape == (720, 1280, 3)


def test_a_walk_in_a_damaged_frame_holds_the_one_before(here):
    write_frames("in", [flat(1, 64, 32)] * 2)
    Path("in/f.0002.exr").write_bytes(b"damaged")
    cli("map", "in", "o/%02d.png", *WALK, "--frames", 2, "--missing", "hold", "--resume")
    assert len(read_pictures("o")) == 13


def test_targets_stay_where_they_are_and_figures_follow_the_gaze(room):
    verdict = hdrvid.assess_file(
        room, look="0:0:0,1:180:0", fps=2, target="card=357,87,6,6", size="64x36", per_frame=True
    )
    (card,) = verdict["target_stats"]
    assert (card["frame"], card["luminance"], card["background"]) == approx((2, 0.7, 0.5), rel=1e-3)
    assert card["size_arcmin"] == approx(360, rel=0.01)
    first, _, last = verdict["stats"]
    # The window is 60° by 50°: ∫cos(azimuth) · ∫cos²(elevation).
    window = 2 * np.sin(np.radians(30)) * (np.radians(25) + np.sin(np.radians(50)) / 2)
    assert (first["illuminance"], last["illuminance"]) == approx((5000 * window, 0.5 * np.pi), rel=0.02)
    assert first["l20"] == approx(5000, rel=0.01) and first["dgp"] > last["dgp"]
    options = (
        "--look",
        "0:160:0",
        "--size",
        "320x180",
        "--target",
        "card=357,87,6,6",
        "--overlay",
        "targets",
    )
    cli("map", room, "o.png", *options)
    outlined = np.argwhere((read_picture("o.png")[80:] == (110, 205, 255)).all(axis=2))
    assert outlined[:, 1].mean() == approx(160 + 160 * np.tan(np.radians(20)) / np.tan(np.radians(35)), abs=3)


def test_every_operator_in_a_comparison_in_pieces_and_on_a_cluster(room, cluster):
    write_frames("in", [read_picture(room) * (1 + n / 9) for n in range(13)])
    panels = [word for name in OPERATORS if name != "ledda" for word in ("--panel", f"operator={name}")]
    cli("compare", "in", "plain/%02d.png", *WALK, *panels, "--no-labels")
    cli("compare", "in", "spread/%02d.png", *WALK, *panels, "--no-labels", "--scheduler", cluster.address)
    assert np.abs(read_pictures("plain") - read_pictures("spread")).max() <= 1
    for folder, options in (("whole", ()), ("pieces", ("--resume",))):
        cli("map", room, f"{folder}/%02d.png", *WALK, "--operator", "ledda", *options)
    assert np.abs(read_pictures("whole") - read_pictures("pieces")).max() <= 1


def test_what_cannot_be_looked_at(room):
    exr("flat.exr", {"RGB": flat(1)})
    assert "flat.exr: --look needs to know" in refusal(
        "map", "flat.exr", "o.png", "--look", "0:0:0", status=2
    )
    for keys in ("0:0", "0:0:91", "0:0:0,0:9:0", "-1:0:0", "0:nan:0"):
        assert "--look must be" in refusal("map", room, "o.png", f"--look={keys}", status=2)
    assert "to all" in refusal(
        "compare", room, "o.png", "--panel", "look=0:0:0,1:9:0", "--panel", "age=30", status=2
    )
