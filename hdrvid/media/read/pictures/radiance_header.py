"""The header of a Radiance picture: its own variables, and those of the pictures that it was made from."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field

from hdrvid.errors import UnreadableError
from hdrvid.vision.colour import PRIMARIES, Primaries, spans_colours
from hdrvid.vision.view import WIDEST, View, upward

_VARIABLE = re.compile(r"^([A-Z_]+)[ \t]*=(.*)", re.MULTILINE)
# As in Radiance's isview(), the command line of one of these programs is a view too.
_VIEWING_COMMAND = re.compile(
    r"^(?:\S*[/\\])?(?:rpict|rvu|rview|rpiece|rxpiece|pinterp)\S*(?=.*\s-v(?:t\w|[pduhv])\s)", re.MULTILINE
)
_INDENTED = re.compile(r"(?:^\t.*\n)+", re.MULTILINE)
_DEEPEST_HISTORY = 16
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
class Header:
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
    inputs: list["Header"] = field(default_factory=list)
    """The headers of the pictures that it was made from, which are indented in its own."""
    since_inputs: str = ""
    """The lines after the last of those, which begin with the command that read them."""

    @classmethod
    def parse(cls, text: str, depth: int = 0) -> "Header":
        header = cls(since_inputs=_INDENTED.split(text)[-1])
        for name, value in _VARIABLE.findall(_VIEWING_COMMAND.sub("VIEW=", text)):
            header.take(name, value)
        for block in _INDENTED.findall(text) if depth < _DEEPEST_HISTORY else ():
            with suppress(UnreadableError):
                header.inputs.append(cls.parse(re.sub(r"(?m)^\t", "", block), depth + 1))
        return header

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
            self.exposure *= _numbers(name, text, 1)[0] or 1  # FreeImage writes 0 for none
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

    @property
    def shift(self) -> tuple[float, float]:
        """`-vs` and `-vl`, as shares of half the picture to the right and downward."""
        right, up = (_numbers("VIEW", self._view_option(rf"{axis}\s+(\S+)", "0"), 1)[0] for axis in "sl")
        return 2 * right, -2 * up

    def view(self) -> View | None:
        """The view that it declares, unshifted. It is None for a parallel view, and for impossible angles."""
        projection = _PROJECTIONS.get(self._view_option(r"t(\w)", "v"))
        if not projection or "-v" not in self.view_options:
            return None
        across, down = (_numbers("VIEW", self._view_option(rf"{axis}\s+(\S+)", "45"), 1)[0] for axis in "hv")
        if not (0.01 <= across <= WIDEST[projection] and 0.01 <= down <= WIDEST[upward(projection)]):
            return None
        return View.from_angles(projection, across, down)
