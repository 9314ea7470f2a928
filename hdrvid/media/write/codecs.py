"""The video codecs and containers that can be written, and their default settings."""

import math
from dataclasses import dataclass, field

from hdrvid.errors import UsageError
from hdrvid.settings import Settings
from hdrvid.vision.colour import PRIMARIES

CONTAINERS = {".mp4": "mp4", ".mov": "mov", ".mkv": "matroska", ".webm": "webm"}
_MASTERING_BLACK = 0.0001


@dataclass(frozen=True)
class Codec:
    encoder: str
    endings: tuple[str, ...] = tuple(CONTAINERS)
    crf: float | None = None
    preset: str | None = None
    options: dict[str, str] = field(default_factory=dict)
    half_rows: bool = True
    depths: tuple[int, ...] = (8, 10)
    key_interval: int = 0
    """About the most frames from one key frame to the next, by the encoder's default.

    It is 0 if every frame is a key frame, or if that is not known.
    """
    coarse_crf: float = math.inf
    """The CRF from which little of a dither in the chroma survives."""

    def keeps_chroma_dither(self, options: dict[str, str]) -> bool:
        return float(options.get("crf", 0)) < self.coarse_crf


CODECS = {
    "h264": Codec("libx264", (".mp4", ".mov", ".mkv"), 18, "veryfast", key_interval=250, coarse_crf=16),
    "hevc": Codec(
        "libx265",
        (".mp4", ".mov", ".mkv"),
        20,
        "veryfast",
        {"x265-params": "log-level=error"},
        key_interval=250,
        coarse_crf=18,
    ),
    "av1": Codec("libsvtav1", (".mp4", ".mkv", ".webm"), 24, "8", key_interval=160, coarse_crf=22),
    "vp9": Codec(
        "libvpx-vp9", (".mp4", ".mkv", ".webm"), 20, "4", {"b": "0", "row-mt": "1"}, key_interval=128
    ),
    "prores": Codec("prores_ks", (".mov", ".mkv"), options={"profile": "hq"}, half_rows=False, depths=(10,)),
    "ffv1": Codec("ffv1", (".mkv",), options={"level": "3", "g": "1"}),
}
_ALIASES = {
    "h265": "hevc",
    "x264": "h264",
    "x265": "hevc",
    **{codec.encoder: name for name, codec in CODECS.items()},
}


def _hdr10_parameters(name: str, settings: Settings) -> tuple[str, str] | None:
    """The option of an encoder that can state the mastering display and the light level, and its value.

    The display's white bounds every pixel. The brightest frame is not known until the end, which 0 says.
    """
    white, primaries = settings.display_max, PRIMARIES["bt709"]
    red, green, blue, point = (primaries[n : n + 2] for n in range(0, 8, 2))
    parts = {"G": green, "B": blue, "R": red, "WP": point, "L": (white, _MASTERING_BLACK)}
    level = f"{math.ceil(white)},0"
    if name == "av1":
        display = "".join(f"{key}({a:g},{b:g})" for key, (a, b) in parts.items())
        return "svtav1-params", f"mastering-display={display}:content-light={level}"
    units = dict.fromkeys(parts, 50000) | {"L": 10000}
    display = "".join(f"{key}({a * units[key]:.0f},{b * units[key]:.0f})" for key, (a, b) in parts.items())
    return {
        "hevc": ("x265-params", f"hdr10=1:master-display={display}:max-cll={level}"),
        "h264": ("x264-params", f"mastering-display={display}:cll={level}"),
    }.get(name)


def choose(settings: Settings, ending: str) -> tuple[Codec, dict[str, str]]:
    """The codec for a container, and its encoder's options. An unknown name is left for FFmpeg to judge."""
    usual, for_webm = ("hevc", "av1") if settings.hdr10 else ("h264", "vp9")
    name = (settings.codec or (for_webm if ending == ".webm" else usual)).lower()
    name = _ALIASES.get(name, name)
    codec = CODECS.get(name, Codec(name))
    if ending not in codec.endings:
        raise UsageError(
            f"{name} does not go in a {ending} file; end the name in {' or '.join(codec.endings)}"
        )
    if settings.bit_depth and int(settings.bit_depth) not in codec.depths:
        raise UsageError(f"{name} has no {settings.bit_depth}-bit form; leave out --bit-depth")
    if name in CODECS and codec.crf is None and (settings.crf is not None or settings.encoder_preset):
        raise UsageError(f"{name} has one quality and one speed; leave out --crf and --encoder-preset")

    options = dict(codec.options)
    if settings.hdr10 and (own := _hdr10_parameters(name, settings)):
        options[own[0]] = ":".join(filter(None, [options.get(own[0]), own[1]]))
    if (crf := codec.crf if settings.crf is None else settings.crf) is not None:
        options["crf"] = f"{crf:g}"
    if preset := settings.encoder_preset or codec.preset:
        options["preset" if name != "vp9" else "cpu-used" if preset.isdigit() else "deadline"] = preset
    return codec, options
