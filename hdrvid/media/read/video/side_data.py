"""What a picture file holds besides its pixels, and that bears on its light: a profile, or a gain map."""

import mmap
import warnings
from contextlib import suppress
from pathlib import Path

import av

from hdrvid.media.read import profiles
from hdrvid.media.read.profiles import Profile
from hdrvid.vision.transfer import SDR_GAMMAS

GAIN_MAP = (
    "its gain map is ignored, so only the base picture is read; export it as PQ or OpenEXR for all its light"
)

# The marks of a gain map: of Adobe and Ultra HDR, of ISO 21496-1 in JPEG, HEIF and PNG, and of Apple.
_MARKS = (b"hdr-gain-map", b"iso:ts:21496:-1", b"\0\0tmap", b"gmAP\0", b"hdrgainmap", b"HDRGainMap")
_LARGEST_PICTURE = 2**28


def has_gain_map(path: Path) -> bool:
    """Whether a file of one picture has a gain map."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        # In a JPEG a mark may come after the first picture. In the others it is in the header.
        end = _LARGEST_PICTURE if data[:2] == b"\xff\xd8" else 2**16
        return any(data.find(mark, 0, end) >= 0 for mark in _MARKS)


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
