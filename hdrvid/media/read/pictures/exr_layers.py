"""Choosing the picture among the parts and channels of an OpenEXR file."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hdrvid.errors import UnreadableError, suggest

# What renderers call the finished picture, best first.
_MAIN_NAMES = (
    "composite.combined",
    "",
    "rgba",
    "rgb",
    "beauty",
    "combined",
    "finalimage",
    "color",
    "image",
    "c",
    "ci",
    "rgb_color",
    "hdrcolor",
    "final",
    "main",
)
_LONG_NAMES = {"RED": "R", "GREEN": "G", "BLUE": "B"}


@dataclass(frozen=True)
class Layer:
    name: str
    part: int
    channels: dict[str, str]
    """The full name of each channel, by its last word in capitals."""

    @property
    def is_picture(self) -> bool:
        """Whether it has colour or luminance, rather than depth or vectors."""
        has = self.channels.keys()
        return bool(has & {"R", "G", "B"}) or ("Y" in has and ("X" not in has or not self.name))

    @property
    def rank(self) -> int | None:
        """The place of its name among the usual names of the main picture, or None."""
        name = self.name.lower().removesuffix(".000")  # which RenderMan may add
        for view in ("left", "right"):
            name = name.removesuffix(f".{view}").removesuffix(f"_{view}")
        found = (i for i, main in enumerate(_MAIN_NAMES) if main in (name, name.rpartition(".")[2]))
        return next(found, None)


def _layers(parts: Sequence[tuple[str, Sequence[str]]]) -> Iterator[Layer]:
    for index, (part, channels) in enumerate(parts):
        groups: dict[str, dict[str, str]] = defaultdict(dict)
        for channel in channels:
            prefix, _, last = channel.rpartition(".")
            groups[prefix][_LONG_NAMES.get(last.upper(), last.upper())] = channel
        for prefix, members in groups.items():
            yield Layer(prefix or (part if len(parts) > 1 else ""), index, members)


def _names(layers: Sequence[Layer]) -> list[str]:
    return list(dict.fromkeys(layer.name or "rgba" for layer in layers))


def names(parts: Sequence[tuple[str, Sequence[str]]]) -> list[str]:
    return _names(list(_layers(parts)))


def _main(layers: list[Layer]) -> Layer:
    pictures = [layer for layer in layers if layer.is_picture]
    if not pictures:
        channels = ", ".join(name for layer in layers for name in layer.channels.values())
        raise UnreadableError(
            f"it has no colour or luminance, only {channels:.200}; --layer shows one of them"
        )
    best = min((layer.rank for layer in pictures if layer.rank is not None), default=None)
    equals = [layer for layer in pictures if layer.rank == best]
    # Of two stereo views, the first is the file's default.
    views = {layer.name.lower().replace("right", "left") for layer in equals}
    if len(views) > 1:
        raise UnreadableError(
            f"it has several pictures; choose with --layer: {', '.join(_names(pictures)):.2000}"
        )
    return equals[0]


def choose(parts: Sequence[tuple[str, Sequence[str]]], wanted: str | None) -> Layer:
    """The layer, part or single channel that is `wanted`, or else the main picture.

    `parts` has each part's name and its channels' names.
    """
    layers = list(_layers(parts))
    if wanted is None:
        return _main(layers)
    exact = [layer for layer in layers if (layer.name or "rgba") == wanted]
    within = [
        layer for layer in layers if wanted == parts[layer.part][0] or layer.name.startswith(f"{wanted}.")
    ]
    loose = [
        layer for layer in layers if wanted.lower() in (layer.name.lower(), layer.name.lower().split(".")[-1])
    ]
    if fitting := exact or within or loose:
        return fitting[0] if len(fitting) == 1 else _main(fitting)
    for layer in layers:
        if wanted in layer.channels.values():
            return Layer(wanted, layer.part, {"Y": wanted})
    raise UnreadableError(f"it has no layer '{wanted}': {suggest(wanted, _names(layers)):.2000}")


def pictures_besides(parts: Sequence[tuple[str, Sequence[str]]], layer: Layer) -> list[Layer]:
    return [other for other in _layers(parts) if other.is_picture and other != layer]
