"""Jobs that released versions saved go on, with the same command line. Their files are never edited."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import hdrvid
from hdrvid.jobs.long import plain_data, steps
from hdrvid.media.read import stills
from helpers.running import ROOT, Page, cli, luma, read_pictures, read_stats, read_video

PART = Path("o/.%02d.png.hdrvid-part")
OTHERS = [f"operator={name}" for name in ("durand", "ledda", "krawczyk", "ashikhmin", "bt2390", "linear")]


def unpack(name, part=PART):
    shutil.unpack_archive(ROOT / "tests" / "stored" / f"{name}.zip")
    for path in Path("in").iterdir():
        os.utime(path, ns=(10**18, 10**18))
    assert (part / "0.done").exists()


def test_every_operator_goes_on_from_format_1(here):
    unpack("resume-1")
    options = {"labels": False, "time_scale": 10, "light": "1:0.01", "cuts": "reset", "overlay": "visibility"}
    as_begun = ["operator=mollis", "operator=durand,chromatic=1", *OTHERS[1:]]
    hdrvid.compare_file("in", "plain/%02d.png", as_begun, eye="thesis", **options)
    assert hdrvid.compare_file("in", "o/%02d.png", ["operator=mollis", *OTHERS], resume=True, **options) == 10
    # The frames that were done have their release's faults. Each panel must go on as if it had had none.
    new = np.abs(read_pictures("o") - read_pictures("plain"))[8:]
    panels = [panel for row in np.split(new, 3, axis=1) for panel in np.split(row, 3, axis=2)]
    assert max(panel.mean() for panel in panels) < 1


class TestMollisFromFormat1:
    """The first release stopped this job in the dark. `whole` is what it made of all of it."""

    OPTIONS = ("--age", 60, "--light", "0.2:0.01,0.7:1")

    @pytest.fixture(autouse=True)
    def _stored(self, here):
        unpack("resume-1-mollis")

    def distance(self, folder):
        return np.abs(read_pictures(folder) - read_pictures("whole")).mean(axis=(1, 2, 3)).max()

    def test_the_thesis_eye_gives_its_pictures_and_the_default_does_not(self):
        cli("map", "in", "thesis/%02d.png", *self.OPTIONS, "--eye", "thesis")
        cli("map", "in", "retina/%02d.png", *self.OPTIONS)
        assert self.distance("thesis") < 2 and self.distance("retina") > 20

    @pytest.mark.parametrize("extra", [(), ("--eye", "thesis")])
    def test_it_goes_on_with_the_thesis_eye(self, extra):
        said = cli("map", "in", "o/%02d.png", *self.OPTIONS, "--resume", *extra).stderr
        assert "8 of 24 frames are done" in said and ("Eye: thesis" in said) != bool(extra)
        lumas = [[luma(picture) for picture in read_pictures(folder)] for folder in ("o", "whole")]
        assert self.distance("o") < 2 and abs(np.diff(np.subtract(*lumas))[7]) < 1

    def test_it_keeps_that_eye_through_a_second_interruption(self, monkeypatch, cluster):
        def interrupt(path, settings, read=stills.read):
            if path.name == "f.0020.exr":
                raise KeyboardInterrupt
            return read(path, settings)

        with monkeypatch.context() as patch:
            patch.setattr(stills, "read", interrupt)
            cli("map", "in", "o/%02d.png", *self.OPTIONS, "--resume", status=130)
        cli("map", "in", "o/%02d.png", *self.OPTIONS, "--resume", "--scheduler", cluster.address)
        assert self.distance("o") < 2

    def test_its_statistics_have_no_pupil_for_the_frames_that_were_done(self):
        cli("map", "in", "p/%02d.png", *self.OPTIONS, "--resume", "--stats", "p.csv")
        assert [bool(row["pupil"]) for row in read_stats("p.csv")] == [False] * 8 + [True] * 16
        assert self.distance("p") < 2


def test_every_eye_and_operator_goes_on_from_format_2(here):
    unpack("resume-2")
    saved = json.loads((PART / "job.json").read_text())
    assert (saved["format"], saved["arrival"]) == (2, 2)
    panels = ["age=75", "eye=thesis", "adaptation=fast,adapted-to=3", *OTHERS]
    options = {"labels": False, "time_scale": 3, "light": "0.8:0.01", "cuts": "reset"}
    hdrvid.compare_file("in", "plain/%02d.png", panels, **options)
    assert hdrvid.compare_file("in", "o/%02d.png", panels, resume=True, stats="o.csv", **options) == 10
    assert np.abs(read_pictures("o") - read_pictures("plain")).mean() < 1 and len(read_stats("o.csv")) == 90


class TestFromRelease03:
    """It stopped with one piece done and the next one measured. `whole` is what it made of the whole job."""

    PANELS = ("age=75", "age=75,eye=thesis", "adaptation=fast,adapted-to=3", "operator=durand,age=60")

    @pytest.fixture(autouse=True)
    def _stored(self, here):
        unpack("resume-2-summaries")

    def compare(self, name, **options):
        options |= {"time_scale": 3, "light": "0.8:0.1", "cuts": "reset", "target": "it=12,6,4,4"}
        hdrvid.compare_file(
            "in",
            f"{name}/%02d.png",
            self.PANELS,
            labels=False,
            stats=f"{name}.csv",
            resume=True,
            device="numpy",
            **options,
        )

    @pytest.mark.parametrize("is_spread", [False, True])
    def test_it_ends_as_that_release_ended_it(self, is_spread, request):
        self.compare("o", scheduler=request.getfixturevalue("cluster").address if is_spread else None)
        assert np.abs(read_pictures("o") - read_pictures("whole")).max() <= 1
        for name in ("adaptation_luminance", "threshold", "threshold_elevation", "pupil"):
            ours, theirs = ([float(row[name]) for row in read_stats(path)] for path in ("o.csv", "whole.csv"))
            assert ours == pytest.approx(theirs, rel=1e-3, abs=1e-5)

    def test_its_levels_are_all_of_todays_method(self, caplog):
        for name in ("o", "new"):
            self.compare(name, target_stats=f"{name}-targets.csv")
        ours, anew = (
            [float(row["visibility_level"]) for row in read_stats(f"{name}-targets.csv")]
            for name in ("o", "new")
        )
        assert ours == pytest.approx(anew, rel=1e-3) and caplog.text.count("made again") == 1

    def test_the_eye_and_mollis_are_saved_under_the_same_keys(self, monkeypatch):
        def stop_after_measuring(store, piece, backend, advance, render=steps.render):
            if piece:
                steps.measure(store, piece, backend)
                raise KeyboardInterrupt
            render(store, piece, backend, advance)

        def flattened(tree, path=()):
            if not isinstance(tree, dict | list):
                return {path: tree}
            branches = tree.items() if isinstance(tree, dict) else enumerate(tree)
            return {
                key: leaf
                for name, branch in branches
                for key, leaf in flattened(branch, (*path, name)).items()
            }

        monkeypatch.setattr(steps, "render", stop_after_measuring)
        with pytest.raises(KeyboardInterrupt):
            self.compare("new")
        for name, mollis_panels in (
            ("1.state", lambda panels: panels[:3]),
            ("1.summaries", lambda frames: frames[0][:3]),
        ):
            ours, theirs = (
                flattened(mollis_panels(plain_data.load(Path(folder, PART.name, name))))
                for folder in ("new", "o")
            )
            # That release had no such caution, and a state without the key has none.
            assert {key for key in ours if key[-1] != "coarse"} == theirs.keys()
            assert all(np.allclose(ours[key], theirs[key], rtol=1e-3, atol=1e-4) for key in theirs)


def test_a_sequence_that_was_begun_without_bars_goes_on_without(here):
    """`whole` is what release 0.2 made of all of it."""
    unpack("resume-2-bars")
    panels = ["operator=mollis", "operator=ledda"]
    hdrvid.compare_file("in", "new/%02d.png", panels, labels=False)
    hdrvid.compare_file("in", "o/%02d.png", panels, labels=False, resume=True)
    assert np.abs(read_pictures("o") - read_pictures("whole")).max() <= 2
    assert np.abs(read_pictures("new") - read_pictures("whole")).mean() > 2


def test_local_goes_on_from_release_05(here):
    """It stopped with one piece done and the next one measured. `whole` is what it made of the whole job."""
    unpack("resume-2-local")
    panels = ["age=70,afterimages=true", "gaze=6,4,field-loss=field.csv,color-vision=deutan:0.5,sp-ratio=0.7"]
    hdrvid.compare_file("in", "o/%02d.png", panels, operator="local", labels=False, resume=True)
    assert np.abs(read_pictures("o") - read_pictures("whole")).max() <= 2


@pytest.mark.parametrize("name", ["report", "designs"])
def test_an_assessment_with_a_report_goes_on(here, name):
    """Release 0.5 stopped the first, and 0.6 the second. `whole-*` is what each made of the whole job."""
    unpack(f"resume-2-{name}")
    command = ["compare", "in/a##.exr", "o/%02d.png", "--panel=age=60", "--target=it=22,10,4,6", "--fps=2"]
    if name == "designs":
        command += ["--panel=input=in/b##.exr", "--depth=Z", "--speed=36", "--distance=it=100", "--fov=60"]
        command += ["--road-field=4,35,44,35,36,20,12,20"]
    said = cli(*command, "--stats=s.csv", "--target-stats=t.csv", "--report=r.html", "--resume").stderr
    assert (
        "8 of 12 frames are done" in said
        and {"report": "the worst frame", "designs": "the frame nearest"}[name] in Page("r.html").text
    )
    for ours, whole in zip(read_stats("t.csv"), read_stats("whole-t.csv"), strict=True):
        assert float(ours["visibility_level"]) == pytest.approx(float(whole["visibility_level"]), rel=1e-3)
        assert ours["distance"] == whole.get("distance", "")


@pytest.mark.parametrize("name", ["files.mp4", "packets.mp4"])
@pytest.mark.parametrize("is_spread", [False, True])
def test_a_video_goes_on_from_either_kind_of_piece(here, name, is_spread, request):
    """Release 0.5 saved pieces that are video files. Release 0.7 saved bare packets, and its held curves."""
    unpack("resume-2-video", Path(f"o/.{name}.hdrvid-part"))
    options = {"panels": ["operator=mollis", "operator=local", *OTHERS], "labels": False, "crf": 0}
    scheduler = request.getfixturevalue("cluster").address if is_spread else None
    hdrvid.compare_file("in", "plain.mp4", **options)
    assert hdrvid.compare_file("in", f"o/{name}", resume=True, scheduler=scheduler, **options) == 20
    ours, plain = (read_video(path, "yuv420p")[1] for path in (f"o/{name}", "plain.mp4"))
    assert ours.shape == plain.shape and (np.abs(ours - plain) > 1).mean() < 1e-3
