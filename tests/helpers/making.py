"""Small scenes and files for the tests, written from the formats' definitions."""

import shlex
import struct
import subprocess
from fractions import Fraction
from functools import cache
from itertools import groupby
from pathlib import Path

import av
import imageio_ffmpeg
import numpy as np
import OpenEXR

from helpers.running import LUMA
from sample_media import scenes
from sample_media.writers import flushed, video_frame, write_exr


def flat(level, width=32, height=18):
    return np.broadcast_to(np.asarray(level, np.float32), (height, width, 3)).copy()


def at_level(frame, level):
    """The frame with this log-average luminance."""
    return (frame * (level / np.exp(np.log(np.maximum(frame @ LUMA, 1e-9)).mean()))).astype(np.float32)


@cache
def tunnel(width, height, time):
    return scenes.render(scenes.tunnel, width, height, time)


def scene(level=100.0, width=96, height=54, time=9.0):
    """A colourful picture with a wide range: the way out of the tunnel."""
    return at_level(tunnel(width, height, time), level)


def write_frames(folder, frames, name="f.%04d.exr", numbers=None):
    Path(folder).mkdir(exist_ok=True)
    for number, frame in zip(numbers or range(1, len(frames) + 1), frames, strict=True):
        write_exr(Path(folder, name % number), frame)


def exr(path, channels, **header):
    OpenEXR.File(
        header,
        {name: np.ascontiguousarray(v) if isinstance(v, np.ndarray) else v for name, v in channels.items()},
    ).write(str(path))
    return path


def to_rgbe(rgb):
    fraction, exponent = np.frexp(rgb.max(axis=-1, keepdims=True))
    return np.concatenate(
        [np.ldexp(rgb, 8 - exponent), np.where(fraction > 0, exponent + 128, 0)], -1
    ).astype(np.uint8)


def _new_runs(values):
    coded, waiting = b"", b""
    for value, run in [*((v, len(list(g))) for v, g in groupby(values.tolist())), (0, 10**9)]:
        if run < 3:
            waiting += bytes([value] * run)
            continue
        coded += b"".join(
            bytes([len(waiting[i : i + 128])]) + waiting[i : i + 128] for i in range(0, len(waiting), 128)
        )
        waiting = b""
        if run < 10**9:
            coded += b"".join(bytes([128 + min(run - i, 127), value]) for i in range(0, run, 127))
    return coded


def _old_runs(row):
    coded = b""
    for pixel, run in groupby(map(bytes, row)):
        repeats = len(list(run)) - 1
        coded += pixel + b"".join(
            bytes([1, 1, 1, n]) for n in repeats.to_bytes(-(-repeats.bit_length() // 8), "little")
        )
    return coded


def scanline(row, coding):
    if coding == "new" and len(row) >= 8:
        return bytes([2, 2, *len(row).to_bytes(2)]) + b"".join(map(_new_runs, row.T))
    return _old_runs(row) if coding == "old" else row.tobytes()


def radiance(
    path, rgb, header="#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n", size="-Y {rows} +X {columns}", coding="new"
):
    lines = f"{header}\n{size.format(rows=len(rgb), columns=rgb.shape[1])}\n".encode("latin-1")
    Path(path).write_bytes(lines + b"".join(scanline(row, coding) for row in to_rgbe(rgb)))
    return path


def grey_video_frame(signal, layout="yuv420p10le", full=False):
    """Luma from an array of signals, with no colour (ITU-R BT.2100, Table 9)."""
    form = av.VideoFormat(layout)
    bits, (height, width) = form.components[0].bits, signal.shape
    codes = signal * (2**bits - 1) if full else (16 + 219 * signal) * 2 ** (bits - 8)
    chroma = np.full((form.chroma_height(height), form.chroma_width(width)), 2 ** (bits - 1))
    return video_frame([codes, chroma, chroma], layout)


def video(
    path,
    frames,
    codec="ffv1",
    *,
    tags=(9, 16, 9),
    full=False,
    ticks=None,
    base=Fraction(1, 24),
    sound=None,
    turn=None,
    **options,
):
    """`tags` are primaries, transfer and matrix. `sound` is a codec and the time of a click."""
    with av.open(str(path), "w") as container:
        audio = sound and container.add_stream(sound[0], 48000, layout="mono")
        quiet = {"x265-params": "log-level=error"} if codec == "libx265" else {}
        stream = container.add_stream(codec, 24, {**quiet, **options}, time_base=base)
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = (
            frames[0].width,
            frames[0].height,
            frames[0].format.name,
        )
        encoder.color_primaries, encoder.color_trc, encoder.colorspace, encoder.color_range = *tags, 1 + full
        if turn:
            stream.set_display_rotation(turn[0], hflip=turn[1])
        ticks = ticks or range(len(frames))
        for tick, frame in zip(ticks, frames, strict=True):
            frame.color_primaries, frame.color_trc, frame.colorspace, frame.color_range = *tags, 1 + full
            frame.pts, frame.time_base = tick, base
            container.mux(stream.encode(frame))
        container.mux(flushed(stream, len(frames)))
        if sound:
            samples = np.zeros((1, round((ticks[-1] * base + 0.04) * 48000)), np.float32)
            samples[0, round(sound[1] * 48000) :][:240] = 0.8 * np.sin(np.arange(240) * 0.2)
            frame = av.AudioFrame.from_ndarray(samples, "flt", "mono")
            frame.sample_rate, frame.pts, frame.time_base = 48000, 0, Fraction(1, 48000)
            container.mux(audio.encode(frame) + audio.encode(None))
    return path


def click_time(path):
    with av.open(str(path)) as container:
        for frame in container.decode(audio=0):
            samples = frame.to_ndarray()[0]
            loud = np.flatnonzero(
                np.abs(samples / (1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max)) > 0.3
            )
            if len(loud):
                return frame.time + loud[0] / frame.sample_rate
    return None


def write_pfm(path, frame):
    """32-bit floats, in a file that says nothing of their unit."""
    rows, columns, _ = frame.shape
    Path(path).write_bytes(f"PF\n{columns} {rows}\n-1\n".encode() + frame[::-1].astype("<f4").tobytes())
    return path


def with_box(frame, box, level):
    x, y, w, h = box
    frame = frame.copy()
    frame[y : y + h, x : x + w] = level
    return frame


def ffmpeg(arguments):
    """Run the FFmpeg that the tests bring, and give its standard output."""
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-y", "-v", "error", *shlex.split(arguments)]
    return subprocess.check_output(command)


def icc_profile(gamma):
    """Version 2, with the primaries of BT.2020 as they are under D50."""
    white, fixed = (0.9642, 1, 0.8249), lambda xyz: struct.pack(">3i", *(round(65536 * v) for v in xyz))
    colours = {
        b"wtpt": white,
        b"rXYZ": (0.6735, 0.2790, -0.0019),
        b"gXYZ": (0.1657, 0.6753, 0.03),
        b"bXYZ": (0.125, 0.0456, 0.7968),
    }
    tags = {name: b"XYZ \0\0\0\0" + fixed(xyz) for name, xyz in colours.items()}
    tags |= dict.fromkeys(
        (b"rTRC", b"gTRC", b"bTRC"), b"curv" + struct.pack(">IIH6x", 0, 1, round(256 * gamma))
    )
    first = 132 + 12 * len(tags)
    table = b"".join(name + struct.pack(">II", first + 20 * n, 20) for n, name in enumerate(tags))
    head = struct.pack(
        ">I4xI12s12x4s28x", first + 20 * len(tags), 0x2100000, b"mntrRGB XYZ ", b"acsp"
    ) + fixed(white)
    return head.ljust(128, b"\0") + len(tags).to_bytes(4) + table + b"".join(tags.values())
