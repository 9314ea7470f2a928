"""ICC profiles, as Little CMS reads them: the primaries, and the curve if it is a known one."""

import io
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hdrvid.vision.colour import PRIMARIES, Primaries, spans_colours, to_working
from hdrvid.vision.transfer import SDR_GAMMAS, sdr_to_linear, srgb_to_linear

_D50 = (0.3457, 0.3585)
_CODES = np.arange(256, dtype=np.uint8)


class Profile(NamedTuple):
    name: str
    primaries: Primaries | None = None
    transfer: str | None = None


def _known(primaries: Primaries) -> Primaries:
    """The standard primaries that match these, if any do. A profile stores its own adapted to D50."""
    alike = (
        each for each in PRIMARIES.values() if np.allclose(to_working(each), to_working(primaries), atol=3e-3)
    )
    return next(alike, primaries)


@lru_cache(maxsize=4)
def parse_profile(data: bytes) -> Profile:
    """Parse an ICC profile. A field of the result is None if it is not understood."""
    from PIL import Image, ImageCms

    try:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(data))
        facts, is_grey = profile.profile, profile.profile.xcolor_space == "GRAY"
        greys = Image.fromarray(_CODES[None]).convert("L" if is_grey else "RGB")
        shown = ImageCms.profileToProfile(
            greys,
            profile,
            ImageCms.createProfile("sRGB"),
            ImageCms.Intent.RELATIVE_COLORIMETRIC,
            "RGB",
            flags=ImageCms.Flags.NOOPTIMIZE,
        )
        name = facts.profile_description or "unnamed"
    except (OSError, ValueError, ImageCms.PyCMSError):
        return Profile("unreadable")
    colours = [facts.red_colorant, facts.green_colorant, facts.blue_colorant]
    primaries = (*(value for colour in colours if colour for value in colour[1][:2]), *_D50)
    if not (is_grey or spans_colours(primaries)):
        return Profile(name)
    # Each curve is tried against the greys as sRGB shows them, which is within a code.
    theirs = np.asarray(shown)[0, :, 1]
    curves = {"linear": _CODES / 255} | {each: sdr_to_linear(_CODES / 255, each) for each in SDR_GAMMAS}
    misses = {
        each: np.abs(np.interp(curve, srgb_to_linear(_CODES / 255), _CODES) - theirs).mean()
        for each, curve in curves.items()
    }
    best = min(misses, key=misses.__getitem__)
    return Profile(
        name, PRIMARIES["bt709"] if is_grey else _known(primaries), best if misses[best] < 0.8 else None
    )


def not_honoured(profile: Profile) -> str:
    return f"the curve of its colour profile ({profile.name!r:.80}) is not honoured; --transfer gives one"
