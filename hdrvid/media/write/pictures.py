"""PNG, JPEG and OpenEXR: one picture, or one for each frame. Their libraries are loaded late."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from hdrvid.devices.backend import Planes
from hdrvid.errors import HdrvidError, naming
from hdrvid.media.threads import POOL_SIZE, in_background
from hdrvid.media.write.clip import Write
from hdrvid.media.write.output import Output
from hdrvid.media.write.scratch import Scratch
from hdrvid.vision.colour import PRIMARIES


def encode_exr(planes: Planes, white: float, more: Mapping[str, Any] | None = None) -> bytes:
    """A file of linear values, of which 1 is `white` cd/m². `more` is added to its header."""
    import OpenEXR

    header = {"compression": OpenEXR.ZIP_COMPRESSION, "chromaticities": PRIMARIES["bt709"]}
    header |= {"whiteLuminance": float(white), **(more or {})}
    # In memory, as the library does not report every failed write.
    data = io.BytesIO()
    OpenEXR.File(header, dict(zip("RGB", map(np.ascontiguousarray, planes), strict=True))).write(data)
    return data.getvalue()


def encode_picture(planes: Planes, ending: str) -> bytes:
    from PIL import Image

    image, data = Image.merge("RGB", [Image.fromarray(plane) for plane in planes]), io.BytesIO()
    if ending == ".png":
        image.save(data, "PNG", compress_level=3)
    else:
        image.save(data, "JPEG", quality=95, subsampling=0)
    return data.getvalue()


@contextmanager
def picture_sink(output: Output, target: Path, scratch: Scratch) -> Iterator[Write]:
    def write(planes: Planes, number: int, time: Fraction) -> None:
        if time and not output.pattern:
            raise HdrvidError(f"{output.name}: {one_picture_only(output)}")
        with naming(output.name, "write"):
            is_linear = output.ending == ".exr"
            data = (
                encode_exr(planes, output.encoding.white)
                if is_linear
                else encode_picture(planes, output.ending)
            )
            path = target / output.pattern.name(number) if output.pattern else target
            scratch.write(path, data)

    with in_background(write, POOL_SIZE) as call:
        yield call


def one_picture_only(output: Output) -> str:
    return (
        f"this name holds one picture, but there are several frames; give a pattern such as "
        f"{Path(output.name).stem}_%04d{output.ending}, or choose one with --frames"
    )
