"""Broadcasts and other recordings as they come: joined, cut, and with sound that changes."""

from functools import cache
from pathlib import Path

import av
import numpy as np
import pytest
from pytest import approx

from hdrvid.errors import HdrvidError
from hdrvid.media.read import open_source
from hdrvid.settings import Settings
from helpers.making import ffmpeg
from helpers.measuring import check_in_sync
from helpers.running import cli, read_pictures, read_video, refusal

pytestmark = pytest.mark.newest

_FLASH = "color=black:64x64:25:d=1,geq=lum='if(between(N,10,12),200,40)':cb=128:cr=128"
_BEEP = "aevalsrc='0.7*sin(6000*t)*between(t,0.4,0.5)':d=1:s=48000"
HEVC = "-c:v libx265 -x265-params log-level=none"


@cache
def recording(start=0, sound="-c:a aac", video="-c:v libx264", kind="mpegts"):
    """One second, in which a flash and a beep start at 0.4 s."""
    inputs = f'-f lavfi -i "{_FLASH}" -f lavfi -i "{_BEEP}"'
    return ffmpeg(f"{inputs} {video} {sound} -output_ts_offset {start} -f {kind} -")


@pytest.mark.parametrize(
    ("starts", "output", "options"),
    [
        ((100, 100, 100), "o.mp4", ()),
        ((100, 10), "o.mkv", ()),
        ((100, 400, 100), "o.mp4", ("--resume",)),
        ((95441.8, 95442.8), "o.webm", ()),  # where 33 bits wrap
    ],
)
def test_clocks_that_restart_jump_or_wrap(here, starts, output, options):
    Path("a.ts").write_bytes(b"".join(map(recording, starts)))
    cli("map", "a.ts", output, "--operator", "linear", *options)
    check_in_sync(output, len(starts))


def test_a_short_gap_keeps_its_time(here):
    Path("a.ts").write_bytes(recording(100) + recording(103))
    cli("map", "a.ts", "o.mp4", "--operator", "linear")
    assert read_video("o.mp4")[0][25] == approx(3)


@pytest.mark.parametrize(
    "sounds",
    [
        ["-c:a aac -mpegts_flags latm"],
        ["-c:a aac -ac 2", "-c:a aac -ac 6 -ar 44100"],
        ["-c:a aac", "-c:a ac3 -ac 6", "-c:a mp2"],
    ],
)
def test_sound_that_changes_or_cannot_be_copied(here, sounds):
    Path("a.ts").write_bytes(b"".join(recording(100, sound) for sound in sounds))
    assert "encoded as aac" in cli("map", "a.ts", "o.mp4", "--operator", "linear").stderr
    check_in_sync("o.mp4", len(sounds))


@pytest.mark.parametrize("codec", ["-c:v libx264", HEVC, "-c:v mpeg2video"])
def test_a_stream_cut_at_both_ends_gives_its_whole_frames(here, codec):
    whole = ffmpeg(f"-f lavfi -i testsrc2=192x108:25:d=2 {codec} -g 8 -b:v 1M -f mpegts -")
    Path("whole.ts").write_bytes(whole)
    assert "Warning" not in cli("map", "whole.ts", "whole/%02d.png", "--operator", "linear").stderr
    known = {picture.tobytes() for picture in read_pictures("whole")}
    for end in (0.61, 0.73, 0.9):
        Path("a.ts").write_bytes(whole[len(whole) // 5 : int(end * len(whole)) // 188 * 188])
        said = cli("map", "a.ts", f"{end}/%02d.png", "--operator", "linear").stderr
        pictures = read_pictures(str(end))
        assert "cut at its" in said and len(pictures) >= 50 * (end - 0.2) - 12
        assert {picture.tobytes() for picture in pictures} <= known


@pytest.mark.parametrize("kind", ["mpegts", "hevc"])
def test_hevc_cut_in_a_frame_that_is_shown_before_its_key_frame(here, kind):
    clip = f"-f lavfi -i testsrc2=192x108:25:d=1 {HEVC}:open-gop=1:b-adapt=0:bframes=4 -g 8 -b:v 2M"
    whole = ffmpeg(f"{clip} -f {kind} -")
    Path(f"whole.{kind}").write_bytes(whole)
    with av.open(f"whole.{kind}") as file:
        packets = [packet for packet in file.demux() if packet.size]
    leading = [index for index, packet in enumerate(packets) if index > 1 and packets[index - 1].is_keyframe]
    assert len(leading) >= 2
    for index in leading:
        inside, after = packets[index].pos + packets[index].size // 2, packets[index + 1].pos
        for cut, count in (inside, index), (after, index + 1):
            Path(f"a.{kind}").write_bytes(whole[:cut])
            assert len(list(open_source(Path(f"a.{kind}"), Settings()).frames())) == count


@pytest.mark.parametrize("name", ["a.ts", "a.mp4"])
def test_half_a_frame_of_reordered_h264_is_always_noticed(here, name):
    # With frame threads FFmpeg misses it by chance, so there are many tries.
    ffmpeg(f"-f lavfi -i testsrc2=640x360:25:d=0.4 -c:v libx264 -crf 14 whole-{name}")
    for damaged in [*range(1, 10)] * 4:
        with av.open(f"whole-{name}") as whole, av.open(name, "w") as out:
            stream = out.add_stream_from_template(whole.streams.video[0])
            for index, packet in enumerate(packet for packet in whole.demux() if packet.size):
                if index == damaged:
                    half = packet.size // 2
                    packet.update(bytes(packet)[:half] + bytes(packet.size - half))
                packet.stream = stream
                out.mux(packet)
        if name == "a.ts" and damaged == 9:
            assert len(list(open_source(Path(name), Settings()).frames())) == 9
        else:
            with pytest.raises(HdrvidError, match="damaged"):
                list(open_source(Path(name), Settings()).frames())


def test_damage_in_the_middle_is_still_an_error(here):
    whole = ffmpeg("-f lavfi -i testsrc2=192x108:25:d=2 -c:v mpeg2video -b:v 2M -f mpegts -")
    middle = len(whole) // 376 * 188
    Path("a.ts").write_bytes(whole[:middle] + whole[middle + 188 * 3 :])
    assert "damaged" in refusal("map", "a.ts", "o.mp4")


@pytest.mark.parametrize("field", ["tff", "bff"])
def test_interlaced_video_is_what_ffmpeg_makes_of_it_also_in_pieces(here, field):
    flags = "-flags +ildct+ilme -c:v libx264 -g 8 -crf 10 -pix_fmt yuv420p10le"
    ffmpeg(f"-f lavfi -i testsrc2=192x64:50:d=0.8 -vf interlace={field}:lowpass=off {flags} a.mp4")
    ffmpeg("-i a.mp4 -vf bwdif=send_frame -c:v ffv1 -chroma_sample_location left theirs.mkv")
    assert "interlaced" in cli("map", "a.mp4", "ours/%02d.png", "--operator", "linear").stderr
    assert "interlaced" not in cli("map", "theirs.mkv", "theirs/%02d.png", "--operator", "linear").stderr
    cli("map", "a.mp4", "pieces/%02d.png", "--operator", "linear", "--resume")
    ours, theirs, pieces = map(read_pictures, ("ours", "theirs", "pieces"))
    assert len(ours) == 20 and np.array_equal(ours, theirs) and np.array_equal(ours, pieces)
