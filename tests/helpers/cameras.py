"""Files as cameras write them, from the formats' definitions."""

import io
import struct
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image
from PIL.TiffImagePlugin import IFDRational

from helpers.measuring import TO_XYZ


def exif(iso=100, shutter=(1, 100), f=16, **more):
    """`more` has tags by their numbers, as in `t41989=26`."""
    data = Image.Exif()
    tags = {0x8827: iso, 0x829A: IFDRational(*shutter), 0x829D: IFDRational(round(10 * f), 10)}
    data[0x8769] = tags | {int(key[1:]): value for key, value in more.items()}
    return data.tobytes()


def jpeg(codes, *segments, **options):
    """The bytes of a JPEG file. Each segment is its APP number and its contents."""
    file = io.BytesIO()
    Image.fromarray(np.asarray(codes, np.uint8)).save(file, "JPEG", quality=100, subsampling=0, **options)
    own = (bytes([0xFF, 0xE0 + n]) + (len(body) + 2).to_bytes(2) + body for n, body in segments)
    return file.getvalue()[:2] + b"".join(own) + file.getvalue()[2:]


def save(path, data):
    Path(path).write_bytes(data)
    return path


def _ratios(values, kind="2i"):
    return kind, len(values), [own for value in values for own in (round(value * 10**6), 10**6)]


def dng(path, light, exposure=(100, 0.01, 16), *, baseline=0, orientation=1):
    """A Bayer sensor with the colours of sRGB, which saturates at a light of 1."""
    y, x = np.indices(light.shape[:2])
    codes = 256 + (16383 - 256) * light.clip(0, 1)[y, x, y % 2 + x % 2]
    iso, shutter, f = exposure
    tags = {
        274: ("H", 1, orientation),
        33421: ("H", 2, (2, 2)),
        33422: ("B", 4, (0, 1, 1, 2)),
        33434: _ratios([shutter], "2I"),
        33437: _ratios([f], "2I"),
        34855: ("H", 1, iso),
        50706: ("B", 4, (1, 4, 0, 0)),
        50708: ("s", 0, "Test"),
        50714: ("H", 1, 256),
        50717: ("H", 1, 16383),
        50721: _ratios(np.linalg.inv(TO_XYZ).ravel()),
        50728: _ratios([1, 1, 1], "2I"),
        50730: _ratios([baseline]),
        50778: ("H", 1, 21),
    }
    extra = [(number, *own, True) for number, own in tags.items()]
    tifffile.imwrite(path, codes.round().astype(np.uint16), photometric="cfa", extratags=extra, metadata=None)
    return path


def apple_note(**values):
    """A maker note with signed ratios, as in `t33=1.5`."""
    entries = (
        struct.pack(">HHII", int(key[1:]), 10, 1, 20 + 12 * len(values) + 8 * n)
        for n, key in enumerate(values)
    )
    ratios = (struct.pack(">ii", round(value * 10**6), 10**6) for value in values.values())
    return b"".join([b"Apple iOS\0\0\1MM", len(values).to_bytes(2), *entries, bytes(4), *ratios])
