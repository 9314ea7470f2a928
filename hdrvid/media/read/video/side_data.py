"""The colour profile of a frame, or of a PNG file."""

import warnings
from contextlib import suppress
from pathlib import Path

import av

from hdrvid.media.read import profiles
from hdrvid.media.read.profiles import Profile
from hdrvid.vision.transfer import SDR_GAMMAS


def profile_of(frame: av.VideoFrame) -> Profile | None:
    data = frame.side_data.get("ICC_PROFILE")
    return profiles.parse_profile(bytes(data)) if data is not None else None


def profile_of_png(path: Path) -> Profile | None:
    """The ICC profile of a PNG file, or a stand-in that is made from its gamma chunk."""
    from PIL import Image

    with (
        suppress(OSError, SyntaxError, ValueError, Image.DecompressionBombError),
        warnings.catch_warnings(action="ignore"),
        Image.open(path, formats=["PNG"]) as image,
    ):
        if data := image.info.get("icc_profile"):
            return profiles.parse_profile(data)
        if gamma := image.info.get("gamma"):
            alike = (
                name for name, own in SDR_GAMMAS.items() if name != "srgb" and abs(own * gamma - 1) < 0.005
            )
            return Profile(f"gamma {1 / gamma:.3g}", transfer=next(alike, None))
    return None
