"""Made-up pictures in every stored layout, and the inputs that go with a kernel's macros."""

from dataclasses import replace

import numpy as np

from hdrvid.devices.backend import Epilogue, LightInput, NumpyBackend, Prologue
from hdrvid.devices.examples import Example, Macros
from hdrvid.media.read.video.planes import signal_matrix
from hdrvid.stages.linearise import DevicePicture, Mending
from hdrvid.stages.picture import Picture
from hdrvid.stages.reduce import WithFours
from hdrvid.stages.screen import Encoding, Shading
from hdrvid.vision.colour import PRIMARIES

_BY_SQUARINGS = ("linear", "sdr", "hlg", "pq")


def floats_picture(width: int, height: int, kind: type = np.float16) -> Picture:
    """Waves of light with noise, a lamp, and faulty pixels."""
    y, x = np.mgrid[:height, :width]
    light = 10 ** (np.sin(x / 4) + np.cos(y / 3)) * np.random.default_rng(5).uniform(
        0.7, 1.3, (3, height, width)
    )
    light[:, height // 2, width // 2] = 3e4
    light[1, 0, :3], light[0, -1, -1], light[2, 1 % height, 1 % width] = np.nan, np.inf, -0.5
    return Picture("floats", tuple(light.astype(kind)), 1.0, "")


def rgbe_picture(width: int, height: int) -> Picture:
    random = np.random.default_rng(5)
    mantissas = random.integers(0, 256, (3, height, width), np.uint8)
    return Picture("rgbe", (*mantissas, random.integers(120, 135, (height, width), np.uint8)), 179.0, "")


def codes_picture(
    width: int,
    height: int,
    transfer: str = "pq",
    bits: int = 10,
    halved: tuple[int, int] = (1, 1),
    siting: tuple[float, float] = (0, 0.5),
) -> Picture:
    """Noise as Y'CbCr. `halved` says how often chroma's rows and columns are."""
    random, chroma = np.random.default_rng(5), (-(-height >> halved[0]), -(-width >> halved[1]))
    planes = tuple(
        (random.integers(60, 200, shape) << bits - 8).astype(np.uint8 if bits == 8 else np.uint16)
        for shape in ((height, width), chroma, chroma)
    )
    matrix = signal_matrix((0.26, 0.06), bits, False)
    return Picture("codes", planes, 1.0, "", PRIMARIES["bt2020"], transfer, matrix, siting)


def log_curve(signal: np.ndarray) -> np.ndarray:
    """Like a camera's: straight through black, and then exponential."""
    return np.where(signal < 0.2, 0.15 * (signal - 0.1), 0.015 * np.exp(10 * (signal - 0.2)))


def bent_log_curve(signal: np.ndarray) -> np.ndarray:
    """One with a curved toe, which the kernels must read from a table."""
    return log_curve(signal) - 0.1 * np.maximum(0.2 - signal, 0) ** 2


def _picture_for(macros: Macros, width: int, height: int) -> Picture:
    if macros["LAYOUT"] == 1:
        return floats_picture(width, height, np.float16 if macros["STORED_BITS"] == 16 else np.float32)
    if macros["LAYOUT"] == 2:
        return rgbe_picture(width, height)
    is_tabulated, columns = "TABULATED" in macros, macros["CHROMA_COLUMNS"]
    picture = codes_picture(
        width,
        height,
        "pq" if is_tabulated else _BY_SQUARINGS[macros["SQUARINGS"]],
        8 if macros["STORED_BITS"] == 8 else 10,
        (macros["CHROMA_ROWS"], min(columns, 1)),
        (0.5 * (columns == 2), 0.5),
    )
    # Pale colours. At the gamut's edge a channel is a small difference, which magnifies the table's error.
    luma, *chroma = picture.planes
    neutral = 128 if macros["STORED_BITS"] == 8 else 512
    picture = replace(picture, planes=(luma, *(plane // 12 + (neutral - neutral // 12) for plane in chroma)))
    if not macros["IS_YCBCR"]:
        picture = replace(picture, to_signal=(picture.to_signal[0], 1e-5, *picture.to_signal[2:]))
    curve = log_curve if width > height * 4 else bent_log_curve  # so that the sizes cover both
    return replace(picture, curve=curve if is_tabulated else None)


def _prologue_for(macros: Macros, like: LightInput) -> Prologue:
    """Stored planes of this kind, which are as large and about as bright as another light."""
    step, backend = 1 + ("BY_FOURS" in macros), NumpyBackend()
    stored = DevicePicture(backend, _picture_for(macros, step * like.width, step * like.height))
    own, other = stored.prologue(1.0).values, like.values if isinstance(like, Prologue) else like.data
    scale = max(float(np.median(other)), 1e-6) / max(float(np.median(own)), 1e-6)
    light = stored.prologue(scale, 0.0, Mending(0.5, 300 * scale) if "MENDS" in macros else None)
    return light.fours if step == 2 and isinstance(light, WithFours) else light


def _epilogue_for(macros: Macros, example: Example) -> Epilogue:
    coding = ("linear", "rgb", "yuv")[macros["CODING"]]
    encoding = Encoding(coding, macros["DEPTH"], bool(macros["HALF_ROWS"]), is_pq="IS_PQ" in macros)  # type: ignore[arg-type]
    return Shading(example.stage, example.arguments).epilogue(encoding, None)


def rebuilt(example: Example, macros: Macros) -> Example:
    """The same launch with the light, its first argument, and the encoding that give it these macros."""
    if example.macros == macros:
        return example
    light, *rest = example.arguments
    if "LAYOUT" in macros:
        assert isinstance(light, LightInput)
        light = _prologue_for(macros, light)
    elif isinstance(light, Prologue):
        light = NumpyBackend().upload(light.values)
    epilogue = _epilogue_for(macros, example) if example.epilogue else None
    return replace(example, arguments=(light, *rest), epilogue=epilogue, is_delivered=True)
