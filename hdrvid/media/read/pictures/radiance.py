"""Radiance pictures (.hdr, .pic, .hsr): the header, with the calibration, the view and the orientation."""

import math
import os
import re
from dataclasses import dataclass, field
from io import BufferedReader
from pathlib import Path

import numpy as np

from hdrvid.errors import UnreadableError
from hdrvid.media.read.pictures import runs, scanlines, spectra
from hdrvid.media.read.source import check_size, pixel_aspect
from hdrvid.settings import Settings
from hdrvid.stages.backends import backend_if_any
from hdrvid.stages.picture import Orientation, Picture
from hdrvid.vision.colour import PRIMARIES, Primaries, spans_colours
from hdrvid.vision.spectra import EQUAL_ENERGY_RGB
from hdrvid.vision.view import WIDEST, View, upward

EFFICACY = 179.0
"""Lumens per watt of Radiance's white."""
LONGEST_HEADER = 2**20

_HEADER_END = re.compile(
    rb"(?:^|\n)\r?\n\s{0,80}?([-+])([XY]) *(\d{1,12}) *([-+])([XY]) *(\d{1,12})[ \t\r]*\n"
)
# An indented line is the history of a file that this one was made from, and does not count.
_VARIABLE = re.compile(r"^([A-Z_]+)[ \t]*=(.*)", re.MULTILINE)
# As in Radiance's isview(), the command line of one of these programs is a view too.
_VIEWING_COMMAND = re.compile(
    r"^(?:\S*[/\\])?(?:rpict|rvu|rview|rpiece|rxpiece|pinterp)\S*(?=.*\s-v(?:t\w|[pduhv])\s)", re.MULTILINE
)
_RENDERERS, _TONE_MAPPERS = (
    re.compile(rb"^\s*(\S*/)?(%b)\b" % names, re.MULTILINE)
    for names in (b"oconv|rpict|rpiece|rxpiece|rtrace|rcontrib|rfluxmtx", b"pcond|normtiff|falsecolor")
)
_PROJECTIONS = {
    "v": "perspective",
    "a": "angular fisheye",
    "h": "hemispherical fisheye",
    "s": "stereographic fisheye",
    "c": "cylindrical",
}


def _numbers(name: str, text: str, count: int) -> list[float]:
    # Some programs write a decimal comma in their user's language.
    words = re.sub(r"(?<=\d),(?=\d)", ".", text).split()[:count]
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        numbers = []
    if len(numbers) < count or not all(map(math.isfinite, numbers)):
        raise UnreadableError(f"its header is damaged: {name}={text.strip()!r:.60}")
    return numbers


@dataclass
class _Header:
    """The variables of a header. Each program in a pipe adds its own, so they accumulate."""

    xyz: bool = False
    is_spectral: bool = False
    bands: int = 3
    wavelengths: tuple[float, float] = (780.0, 380.0)
    exposure: float = 1.0
    correction: list[float] = field(default_factory=lambda: [1.0, 1.0, 1.0])
    height_over_width: float = 1.0
    primaries: Primaries = PRIMARIES["bt709"]
    view_options: str = ""

    def take(self, name: str, text: str) -> None:
        if name == "FORMAT":
            if text.strip().lower() not in ("32-bit_rle_rgbe", "32-bit_rle_xyze", "radiance_spectra"):
                raise UnreadableError(
                    f"its format is {text.strip()!r:.60}; only RGBE, XYZE and spectral pictures are read"
                )
            self.xyz, self.is_spectral = "xyze" in text.lower(), "spectra" in text.lower()
        elif name == "NCOMP":
            self.bands = int(_numbers(name, text, 1)[0])
        elif name == "WAVELENGTH_SPLITS":
            first, _, _, last = _numbers(name, text, 4)
            self.wavelengths = first, last
        elif name == "EXPOSURE":
            self.exposure *= _numbers(name, text, 1)[0]
        elif name == "COLORCORR":
            self.correction = [a * b for a, b in zip(self.correction, _numbers(name, text, 3), strict=True)]
        elif name == "PIXASPECT":
            self.height_over_width *= _numbers(name, text, 1)[0]
        elif name == "PRIMARIES" and any(primaries := tuple(_numbers(name, text, 8))):
            if not spans_colours(primaries):
                raise UnreadableError(
                    f"its PRIMARIES are not three colours and a white: {text.strip()!r:.80}"
                )
            self.primaries = primaries
        elif name == "VIEW":
            self.view_options += f" {text}"

    def _view_option(self, pattern: str, default: str) -> str:
        return [default, *re.findall(rf"\s-v{pattern}", self.view_options)][-1]

    def view(self, aspect: float) -> View | None:
        """The view that the header declares. It is None for a parallel view, and for impossible angles."""
        projection = _PROJECTIONS.get(self._view_option(r"t(\w)", "v"))
        if not projection or "-v" not in self.view_options:
            return None
        across, down = (_numbers("VIEW", self._view_option(rf"{axis}\s+(\S+)", "45"), 1)[0] for axis in "hv")
        if not (0.01 <= across <= WIDEST[projection] and 0.01 <= down <= WIDEST[upward(projection)]):
            return None
        view = View.from_angles(projection, across, down)
        # Angles at odds with the picture's shape are stale or left out, but the width is usually right.
        if projection == "perspective" and not 0.9 < view.half_width / view.half_height / aspect < 1.1:
            return View(projection, view.half_width, view.half_width / aspect)
        return view


def _counts_columns_downward(header: bytes) -> bool:
    """Whether +Y means down in a picture that is stored column by column.

    In Radiance it always means up. The column-order pictures that carry GEGL's mark and have not been
    through `protate`, such as KDE's test pictures, have it the other way, and would be upside down.
    """
    return b"\nSOFTWARE=GEGL" in header and b"protate" not in header


def _is_calibrated(header: _Header, text: bytes) -> bool:
    """Whether the header shows traces of Radiance's own programs. Most others ignore the format's unit."""
    has_traces = header.view_options or header.exposure != 1 or _RENDERERS.search(text)
    return bool(has_traces) and not _TONE_MAPPERS.search(text)


def _from_scanlines(file: BufferedReader, device: str, columns: int, rows: int) -> tuple[np.ndarray, ...]:
    size = min(os.fstat(file.fileno()).st_size - file.tell(), scanlines.most_bytes(columns, rows))
    data = bytearray(size + runs.SPARE)
    del data[file.readinto(memoryview(data)[:size]) : size]
    return scanlines.decode(backend_if_any(device), data, columns, rows)


def read(path: Path, settings: Settings) -> Picture:
    with path.open("rb") as file:
        start = file.read(LONGEST_HEADER)
        end = _HEADER_END.search(start)
        if (
            not end
            and len(start) == LONGEST_HEADER
            and b"\0" not in start
            and not re.search(rb"\n\r?\n", start)
        ):
            raise UnreadableError(
                f"its header is longer than the limit of {LONGEST_HEADER >> 20} MiB; shorten it"
            )
        if not end or end[2] == end[5]:
            raise UnreadableError(
                "not a Radiance picture, or one cut short: no line such as '-Y 480 +X 640' follows its header"
            )
        rows, columns, swap = int(end[3]), int(end[6]), end[2] == b"X"
        width, height = (rows, columns) if swap else (columns, rows)
        check_size(width, height)
        header = _Header()
        for name, text in _VARIABLE.findall(
            _VIEWING_COMMAND.sub("VIEW=", start[: end.start()].decode("latin-1") + "\n")
        ):
            header.take(name, text)
        factors = (header.exposure, header.height_over_width, *header.correction)
        if not all(1e-30 < factor < 1e30 for factor in factors):
            raise UnreadableError("its header is damaged: EXPOSURE, COLORCORR and PIXASPECT must be above 0")
        file.seek(end.end())
        if header.is_spectral:
            planes = spectra.decode(file, header.bands, header.wavelengths, columns, rows)
        else:
            planes = _from_scanlines(file, settings.device, columns, rows)

    signs, shape = {end[2]: end[1], end[5]: end[4]}, header.height_over_width
    is_reversed = swap and _counts_columns_downward(start[: end.start()])
    is_spectrum = header.is_spectral and header.bands > 3
    scale = (1 if header.xyz else EFFICACY) / header.exposure
    return Picture(
        "floats" if header.is_spectral else "rgbe",
        planes,
        scale,
        f"{scale:.4g} cd/m² per unit, from the Radiance header",
        PRIMARIES["xyz"] if header.xyz else EQUAL_ENERGY_RGB if is_spectrum else header.primaries,
        gains=tuple(1 / factor for factor in header.correction),
        orientation=Orientation(swap, signs[b"X"] == b"-", (signs[b"Y"] == b"+") != is_reversed),
        pixel_aspect=pixel_aspect(shape if swap else 1 / shape),
        view=header.view(width / height / shape),
        notes=("Y counted downward, as in column-order files marked GEGL",) * is_reversed
        + (f"{header.bands} spectral bands as their colour; the rods' response comes from that",)
        * is_spectrum,
        is_calibrated=_is_calibrated(header, start[: end.start()]),
    )
