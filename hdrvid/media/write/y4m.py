"""Y4M, in a file or on standard output."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from fractions import Fraction
from pathlib import Path

import numpy as np

from hdrvid.devices.backend import Planes
from hdrvid.errors import naming, reader_is_gone
from hdrvid.media.threads import in_background
from hdrvid.media.write.clip import Clip, Write
from hdrvid.media.write.output import Output


class ReaderGoneError(Exception):
    """The program that read standard output has closed it. That is no failure."""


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
        yield stack.enter_context(in_background(write))
