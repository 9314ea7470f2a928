"""What a `colorInteropID` says, as the Color Interop Forum names colour spaces: curve, gamut and state."""

import re

_CURVES = {"lin": "linear", "srgb": "srgb", "srgbe": "srgb", "pq": "pq", "hlg": "hlg", "g24": "sdr"}
_CURVES |= {f"g{tenths}": f"gamma{tenths}" for tenths in (18, 22, 26)}
_GAMUTS = {
    "rec709": "bt709",
    "p3d65": "p3",
    "rec2020": "bt2020",
    "adobergb": "adobe-rgb",
    "ap0": "ap0",
    "ap1": "ap1",
    "ciexyzd65": "xyz",
}
_ID = re.compile(rf"(?:ocio:)?({'|'.join(_CURVES)})_({'|'.join(_GAMUTS)})_(?:scene|display)")


def meaning(name: str) -> tuple[str, str] | None:
    """The transfer function and the primaries; None if either is not known."""
    match = _ID.fullmatch(name.strip().lower())
    return (_CURVES[match[1]], _GAMUTS[match[2]]) if match else None


def not_honoured(name: str) -> str:
    if name == "data":
        return "its colorInteropID is 'data', so its values are not light; --layer chooses another picture"
    return (
        f"its colorInteropID {name!r:.80} is not honoured, and its values are taken as linear; "
        "convert it, or give --colorspace, or --transfer and --primaries"
    )
