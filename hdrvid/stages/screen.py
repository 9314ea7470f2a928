"""From linear display values to what an encoder takes: the reference of `cl/stages/screen.h`."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, Literal

import numpy as np

from hdrvid.devices.backend import Backend, Epilogue, Image, Pending, Planes, Shape, Stage, fixed, floats
from hdrvid.vision.colour import LUMINANCE, PRIMARIES, to_working, weigh
from hdrvid.vision.transfer import PQ_PEAK, REFERENCE_WHITE, luminance_to_pq

Aperture = tuple[float, float] | None
"""The radii in pixels of a fisheye's image circle, outside which the picture is black."""


_BT2020_LUMA = (0.2627, 0.6780, 0.0593)


def _bayer() -> np.ndarray:
    order = np.zeros((1, 1))
    for _ in range(3):
        order = np.block([[4 * order, 4 * order + 2], [4 * order + 3, 4 * order + 1]])
    return ((order + 0.5) / 64).astype(np.float32)


# An ordered pattern stands still, so it neither shimmers nor costs an encoder many bits.
_DITHER, _ROUNDING = np.tile(_bayer(), 2), np.full((8, 16), 0.5, np.float32)


@cache
def _offsets(*are_dithered: bool) -> np.ndarray:
    return fixed(floats([_DITHER if is_dithered else _ROUNDING for is_dithered in are_dithered]))


@dataclass(frozen=True)
class Encoding:
    """Linear floats, 8-bit R'G'B', or Y'CbCr in limited range with chroma at half width."""

    coding: Literal["linear", "rgb", "yuv"]
    depth: int = 8
    half_rows: bool = True
    """4:2:0 rather than 4:2:2."""
    gamma: float = 2.2
    dither: bool = True
    dither_chroma: bool = True
    """Whether `dither` acts on Cb and Cr too."""
    white: float = 100.0
    """The display's, in cd/m²."""
    is_pq: bool = False
    """Whether Y'CbCr is HDR10's: the display's cd/m² as PQ in BT.2020, with no use for `gamma`."""

    @property
    def luma(self) -> tuple[float, ...]:
        return _BT2020_LUMA if self.is_pq else LUMINANCE

    @property
    def for_graphics(self) -> "Encoding":
        """For what is painted on a picture. In HDR, white letters are as bright as a white card."""
        return replace(
            self, dither=False, white=min(self.white, REFERENCE_WHITE) if self.is_pq else self.white
        )

    @property
    def dtype(self) -> type:
        return np.float32 if self.coding == "linear" else np.uint8 if self.depth == 8 else np.uint16

    @property
    def offsets(self) -> np.ndarray:
        """8 rows of 16 values between 0 and 1 that are added before truncation, and then 8 for chroma."""
        return _offsets(self.dither, self.dither and self.dither_chroma)

    @property
    def black(self) -> tuple[int, int, int]:
        step = 1 << (self.depth - 8)
        return (16 * step, 128 * step, 128 * step) if self.coding == "yuv" else (0, 0, 0)

    @property
    def shifts(self) -> tuple[tuple[int, int], ...]:
        """For each plane, how many times its rows and its columns are halved."""
        chroma = (int(self.half_rows), 1) if self.coding == "yuv" else (0, 0)
        return (0, 0), chroma, chroma

    def padded(self, width: int, height: int) -> tuple[int, int]:
        """The size of the encoded picture: Y'CbCr needs even sides."""
        return (width + width % 2, height + height % 2) if self.coding == "yuv" else (width, height)

    def plane_shapes(self, width: int, height: int) -> list[tuple[int, int]]:
        width, height = self.padded(width, height)
        return [(height >> rows, width >> columns) for rows, columns in self.shifts]


@lru_cache(maxsize=16)
def gamma_terms(gamma: float) -> np.ndarray:
    """The terms of `apply_gamma` in the kernels, which is within 2 parts in 10,000 and keeps white exact."""
    mantissas, steps = [1, 1.27, 1.7, 2], np.arange(8) - 7  # a float of 1 has the exponent 127
    cubic = np.polyfit(mantissas, np.power(mantissas, 1 / gamma), 3)
    cubic[0] = max(cubic[0], 1e-7)  # which is 0 at a gamma of 1
    return fixed(floats([*cubic[0] * 2 ** (steps / gamma), *2 ** (8 * steps / gamma), *cubic[1:] / cubic[0]]))


@lru_cache(maxsize=16)
def _to_bt2020(white: float) -> np.ndarray:
    """From display values to BT.2020, in which PQ's peak is 1."""
    return fixed(floats(np.linalg.inv(to_working(PRIMARIES["bt2020"])) * white / PQ_PEAK))


@lru_cache(maxsize=16)
def _layout(
    encoding: Encoding, width: int, height: int
) -> tuple[dict[str, int], tuple[tuple[int, int], ...]]:
    """The last kernel's macros, and the shapes of its planes."""
    coding = ("linear", "rgb", "yuv").index(encoding.coding)
    build = {"CODING": coding, "DEPTH": encoding.depth, "HALF_ROWS": int(encoding.half_rows)}
    build |= {"IS_PQ": 1} if encoding.is_pq else {}
    return build, tuple(encoding.plane_shapes(width, height))


@dataclass(frozen=True)
class Shading:
    """The last stage of a picture, not yet run, so that it can be fused with any encoding.

    The stage gives linear display values, and its first argument is the light, or an image of that size.
    """

    stage: Stage
    arguments: tuple[Any, ...]

    @property
    def _shape(self) -> Shape:
        return (3, self.arguments[0].height, self.arguments[0].width)

    def epilogue(self, encoding: Encoding, aperture: Aperture) -> Epilogue:
        _, height, width = self._shape
        radii = (1 / aperture[0], 1 / aperture[1]) if aperture else (0.0, 0.0)
        build, shapes = _layout(encoding, width, height)
        return Epilogue(
            (
                _to_bt2020(encoding.white) if encoding.is_pq else gamma_terms(encoding.gamma),
                encoding.offsets,
                *radii,
            ),
            build,
            lambda display: encode(frame(display, aperture), encoding),
            encoding.dtype,
            shapes,
        )

    def shaded(self, backend: Backend) -> Image:
        """An image of display values between 0 and 1."""
        return backend.run_fused(
            self.stage, self._shape, self.arguments, self.epilogue(Encoding("linear"), None)
        )

    def started(self, backend: Backend, encoding: Encoding, aperture: Aperture = None) -> Pending:
        """The planes that an encoder takes: R, G and B, or Y', Cb and Cr."""
        return backend.deliver(self.stage, self._shape, self.arguments, self.epilogue(encoding, aperture))

    def encoded(self, backend: Backend, encoding: Encoding, aperture: Aperture = None) -> Planes:
        return self.started(backend, encoding, aperture)()


def frame(display: np.ndarray, aperture: Aperture) -> np.ndarray:
    """Clip display values to between 0 and 1, and black out what is outside the aperture."""
    display = np.clip(display, 0, 1).astype(np.float32)
    if aperture:
        _, height, width = display.shape
        u = (np.arange(width, dtype=np.float32) + 0.5 - width / 2) * np.float32(1 / aperture[0])
        v = (np.arange(height, dtype=np.float32) + 0.5 - height / 2) * np.float32(1 / aperture[1])
        display *= u**2 + v[:, None] ** 2 <= 1
    return display


def encode(display: np.ndarray, encoding: Encoding) -> Planes:
    """Encode display values shaped (3, rows, columns)."""
    if encoding.coding == "linear":
        return tuple(display)
    if encoding.is_pq:
        rows = _to_bt2020(encoding.white).reshape(3, 3)
        signal = luminance_to_pq(PQ_PEAK * np.stack([weigh(display, row) for row in rows]))
    else:
        signal = display ** np.float32(1 / encoding.gamma)
    codes = 255 * signal if encoding.coding == "rgb" else _to_yuv(signal, encoding)
    return tuple(
        _quantise(plane, encoding, is_chroma=encoding.coding == "yuv" and index > 0)
        for index, plane in enumerate(codes)
    )


def _to_yuv(signal: np.ndarray, encoding: Encoding) -> list[np.ndarray]:
    signal = np.pad(signal, ((0, 0), (0, signal.shape[1] % 2), (0, signal.shape[2] % 2)), mode="edge")
    luma = weigh(signal, encoding.luma)
    chroma = np.stack([(signal[n] - luma) / (2 - 2 * encoding.luma[n]) for n in (2, 0)])
    chroma = (chroma[:, :, 0::2] + chroma[:, :, 1::2]) / 2
    if encoding.half_rows:
        chroma = (chroma[:, 0::2] + chroma[:, 1::2]) / 2
    step = 1 << (encoding.depth - 8)
    return [step * (16 + 219 * luma), *(step * (128 + 224 * chroma))]


def _quantise(plane: np.ndarray, encoding: Encoding, *, is_chroma: bool) -> np.ndarray:
    height, width = plane.shape
    pattern = encoding.offsets.reshape(2, 8, 16)[int(is_chroma)]
    offsets = np.tile(pattern, (height // 8 + 1, width // 16 + 1))[:height, :width]
    return (plane + offsets).astype(encoding.dtype)
