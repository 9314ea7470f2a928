"""H.264 on many threads must give what FFmpeg's decoder gives on one."""

import io
import random

import av
import pytest

from hdrvid.media.read.video import frame_threads
from helpers.making import ffmpeg

pytestmark = pytest.mark.newest

CODINGS = {
    "plain.mp4": "",
    "no-b-frames.mp4": "-bf 0",
    "long-pyramid.mp4": "-bf 16 -x264-params b-adapt=0:ref=16",
    "open-slices.ts": "-x264-params slices=4:open-gop=1:keyint=8",
    "interlaced.mkv": "-flags +ildct+ilme",
    "cavlc.mp4": "-bf 1 -coder 0",
}


def decoded(data, damage, is_threaded):
    """The numbers of the packets that fail, and each frame's time and mark of damage."""
    with av.open(io.BytesIO(data)) as container:
        codec = container.streams.video[0].codec_context
        packets = [packet for packet in container.demux(video=0) if packet.size]
        damage(packets)
        if is_threaded:
            frame_threads.use_all_cores(codec)
            assert codec.thread_count > 2
        else:
            codec.thread_count = 1
        results = list(frame_threads.results(codec, zip([*packets, None], range(99), strict=False)))
    assert [number for _, number in results] == list(range(len(packets) + 1))
    frames = [(frame.pts, frame.is_corrupt) for frames, _ in results for frame in frames or ()]
    return [number for frames, number in results if frames is None], frames


def damaging(seed):
    def damage(packets):
        chance = random.Random(seed)
        packet = packets[-1 - seed % len(packets)]
        data, at = bytearray(packet), chance.choice([0, chance.randrange(packet.size)])
        data[at : at + 200] = chance.choice([bytes, chance.randbytes])(len(data[at : at + 200]))
        packet.update(bytes(data))

    return damage


@pytest.mark.parametrize("name", CODINGS)
def test_threads_notice_the_same_damage_as_one_thread(here, monkeypatch, name):
    ffmpeg(f"-f lavfi -i testsrc2=320x180:25:d=1 -c:v libx264 -crf 14 {CODINGS[name]} {name}")
    data, noticed = (here / name).read_bytes(), 0
    for seed in range(24):
        monkeypatch.setattr(frame_threads, "CORES", (2, 7, 32)[seed % 3])
        failed, frames = decoded(data, damaging(seed), False)
        noticed += bool(failed) or any(is_corrupt for _, is_corrupt in frames)
        assert decoded(data, damaging(seed), True) == (failed, frames), seed
    assert noticed >= 12


@pytest.mark.parametrize("count", [1, 2, 3, 25])
def test_a_clip_shorter_than_the_threads_delay_has_all_its_frames(here, monkeypatch, count):
    ffmpeg(f"-f lavfi -i testsrc2=64x64:25 -frames:v {count} -c:v libx264 a.mp4")
    monkeypatch.setattr(frame_threads, "CORES", 8)
    failed, frames = decoded((here / "a.mp4").read_bytes(), list, True)
    assert not failed and frames == [(512 * number, False) for number in range(count)]
