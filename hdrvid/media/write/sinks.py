"""Writing frames. A sink is a context that gives a function, which takes each frame's planes."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, redirect_stdout
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from PIL import Image

from hdrvid.devices.backend import Planes
from hdrvid.errors import HdrvidError, naming, reader_is_gone
from hdrvid.media.overlap import POOL_SIZE, behind
from hdrvid.media.read import exr
from hdrvid.media.read.source import Sound
from hdrvid.media.write.output import Output
from hdrvid.media.write.scratch import Scratch

Write = Callable[[Planes, int, Fraction], None]
"""Takes the planes, the frame's number and its time."""


class ReaderGoneError(Exception):
    """The program that read standard output has closed it. That is no failure."""


@dataclass(frozen=True)
class Clip:
    """What a sink must know before the first frame."""

    width: int
    height: int
    rate: Fraction
    time_base: Fraction
    sound: Sound | None = None


def encode_picture(planes: Planes, ending: str) -> bytes:
    if ending == ".exr":
        return exr.encode(planes)
    image, data = Image.merge("RGB", [Image.fromarray(plane) for plane in planes]), io.BytesIO()
    if ending == ".png":
        image.save(data, "PNG", compress_level=3)
    else:
        image.save(data, "JPEG", quality=95, subsampling=0)
    return data.getvalue()


@contextmanager
def _pictures(output: Output, target: Path, scratch: Scratch) -> Iterator[Write]:
    def write(planes: Planes, number: int, time: Fraction) -> None:
        if time and not output.pattern:
            raise HdrvidError(f"{output.name}: {one_picture_only(output)}")
        with naming(output.name, "write"):
            path = target / output.pattern.name(number) if output.pattern else target
            scratch.write(path, encode_picture(planes, output.ending))

    with behind(write, POOL_SIZE) as call:
        yield call


def one_picture_only(output: Output) -> str:
    return (
        f"this name holds one picture, but there are several frames; give a pattern such as "
        f"{Path(output.name).stem}_%04d{output.ending}, or choose one with --frames"
    )


@contextmanager
def y4m_sink(output: Output, target: Path | None, clip: Clip) -> Iterator[Write]:
    """A sink to a file, or with None to standard output.

    Y4M has a steady rate, so a frame of a variable-rate clip is repeated until the next is due.
    """
    chroma = "420jpeg" if output.encoding.depth == 8 else "420p10"
    rate = f"{clip.rate.numerator}:{clip.rate.denominator}"
    header = (
        f"YUV4MPEG2 W{clip.width} H{clip.height} F{rate} Ip A1:1 C{chroma} XCOLORRANGE=LIMITED\n".encode()
    )
    written = 0
    before: Planes = ()

    def write(planes: Planes, number: int, time: Fraction) -> None:
        nonlocal written, before
        repeats = [before] * (round(time * clip.rate) - written) if before else []
        with naming(output.path or "standard output", "write"):
            try:
                for shown in (*repeats, planes):
                    file.write(b"FRAME\n" if written else header + b"FRAME\n")
                    for plane in shown:
                        file.write(np.ascontiguousarray(plane).data)
                    written += 1
                file.flush()
            except OSError as error:
                if target is None and reader_is_gone(error):
                    raise ReaderGoneError from None
                raise
        before = planes

    with ExitStack() as stack:
        stack.enter_context(naming(output.name, "write"))
        file = stack.enter_context(target.open("wb")) if target else sys.stdout.buffer
        if target is None:
            # The OpenEXR library prints its warnings there.
            stack.enter_context(redirect_stdout(stack.enter_context(open(os.devnull, "w", errors="ignore"))))
        yield stack.enter_context(behind(write))


@contextmanager
def open_sink(output: Output, target: Path, scratch: Scratch, clip: Clip) -> Iterator[Write]:
    """A sink that writes to `target`: a file, or a folder for a pattern's files."""
    if output.kind == "pictures":
        with _pictures(output, target, scratch) as write:
            yield write
        return
    sink: Callable[[Output, Path, Clip], AbstractContextManager[Write]] = y4m_sink
    if output.kind == "video":
        from hdrvid.media.write.video import encoding_to

        sink = encoding_to
    with (
        naming(output.name, "write"),
        scratch.replacing(target) as temporary,
        sink(output, temporary, clip) as write,
    ):
        yield write
