"""What a clip carries beside its frames is kept, or named."""

import re
from fractions import Fraction
from pathlib import Path

import av
import pytest
from av.stream import Disposition
from pytest import approx

from hdrvid.media.write.metadata import later_timecode
from helpers.making import ffmpeg
from helpers.running import cli

pytestmark = pytest.mark.newest

LINES = "1\n00:00:00,200 --> 00:00:00,900\nFirst é\n\n2\n00:00:01,200 --> 00:00:01,800\n<i>Second</i>\n"
CHAPTERS = "".join(
    f"[CHAPTER]\nTIMEBASE=1/1\nSTART={n}\nEND={n + 1}\ntitle={title}\n"
    for n, title in enumerate(["One", "Two"])
)


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    (folder / "a.srt").write_text(LINES, "utf-8")
    (folder / "a.txt").write_text(
        ";FFMETADATA1\ntitle=A walk\ncreation_time=2021-06-15T10:20:30Z\n" + CHAPTERS
    )
    for name, text in (("a.mkv", "ass"), ("a.mov", "mov_text")):
        ffmpeg(
            f"-f lavfi -i testsrc2=64x64:25:d=2 -f lavfi -i sine=d=2 -i '{folder}/a.srt' -i '{folder}/a.txt' "
            f"-map 0 -map 1 -map 1 -map 2 -map_metadata 3 -c:v libx264 -c:a alac -c:s {text} "
            "-timecode 01:02:03:04 -metadata:s:1 language=eng -metadata:s:2 language=jpn "
            f"-metadata:s:3 language=spa -disposition:1 0 -disposition:2 default '{folder / name}'"
        )
    return folder


def passthrough(path):
    with av.open(str(path)) as container:
        tags = {
            key.lower(): value
            for own in (container, *container.streams)
            for key, value in own.metadata.items()
        }
        return {
            "title": container.metadata.get("title"),
            "date": container.metadata.get("creation_time", "")[:19],
            "timecode": tags.get("timecode"),
            "sound": [(s.language, Disposition.default in s.disposition) for s in container.streams.audio],
            "subtitles": [s.language for s in container.streams.subtitles],
            "chapters": [
                (c["metadata"]["title"], round(float(c["start"] * c["time_base"]), 2))
                for c in container.chapters()
            ],
        }


def lines(path):
    cues = re.findall(r":(\d\d,\d+) --> \S+:(\S+)\s+(.*)", ffmpeg(f"-copyts -i {path} -f srt -").decode())
    times = [float(time.replace(",", ".")) for cue in cues for time in cue[:2]]
    return [re.sub("<.*?>", "", cue[2]).strip() for cue in cues], times


@pytest.mark.parametrize(
    ("name", "output", "options"),
    [
        ("a.mkv", "o.mkv", ()),
        ("a.mkv", "o.mp4", ()),
        ("a.mkv", "o.webm", ()),
        ("a.mov", "o.mkv", ()),
        ("a.mov", "o.mov", ("--resume",)),
    ],
)
def test_all_is_kept(here, clips, name, output, options):
    said = cli("map", clips / name, output, "--operator", "linear", *options).stderr
    assert "Warning" not in said
    assert passthrough(output) == {
        "title": "A walk",
        "date": "2021-06-15T10:20:30",
        "timecode": "01:02:03:04",
        "sound": [("eng", False), ("jpn", True)],
        "subtitles": ["spa"],
        "chapters": [("One", 0), ("Two", 1)],
    }
    assert lines(output) == (["First é", "Second"], approx([0.2, 0.9, 1.2, 1.8], abs=0.01))


def test_a_part_of_a_clip_has_its_own_times(here, clips):
    cli("map", clips / "a.mkv", "o.mp4", "--operator", "linear", "--frames", "15-39", "--no-audio")
    own = passthrough("o.mp4")
    assert (own["timecode"], own["sound"], own["chapters"]) == ("01:02:03:19", [], [("One", 0), ("Two", 0.4)])
    assert lines("o.mp4") == (["First é", "Second"], approx([0, 0.3, 0.6, 1], abs=0.01))


def test_what_is_left_out_is_named(here, clips):
    Path("font.ttf").write_bytes(b"a font")
    more = "-metadata mood=calm -attach font.ttf -metadata:s:t mimetype=font/ttf"
    ffmpeg(f"-i '{clips}/a.mkv' -map 0 -c copy {more} a.mkv")
    said = cli("map", "a.mkv", "o.mp4", "--operator", "linear").stderr
    assert "Warning: o.mp4" in said and "font.ttf" in said and "the tag mood" in said
    assert "Warning" not in cli("map", "a.mkv", "o.mkv", "--operator", "linear").stderr
    said = cli("map", "a.mkv", "slow.mkv", "--operator", "linear", "--fps", 5).stderr
    assert all(word in said for word in ("timecode", "chapters", "subtitle", "Audio: left out"))


@pytest.mark.parametrize(
    ("start", "frames", "expected"),
    [
        ("00:00:59;29", 1, "00:01:00;02"),
        ("00:09:59;29", 1, "00:10:00;00"),
        ("00:00:00;00", 107_892, "01:00:00;00"),
        ("23:59:59:29", 2, "00:00:00:01"),
    ],
)
def test_timecodes_count_as_smpte_says(start, frames, expected):
    assert later_timecode(start, frames, Fraction(30000, 1001)) == expected


@pytest.mark.parametrize("timecode", ["soon", "00:00:01;02"])
def test_a_timecode_that_cannot_be_stops_nothing(here, timecode):
    ffmpeg(f"-f lavfi -i testsrc2=64x64:25:d=0.2 -metadata 'timecode={timecode}' a.mkv")
    assert "left out: the timecode" in cli("map", "a.mkv", "o.mov", "--operator", "linear").stderr
