"""What a clip's file holds or says that is not honoured, in words for the user."""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import av
from av.stream import Disposition

from hdrvid.media.read.video.streams import Opened
from hdrvid.settings import Settings

_CAPTURE_RATES = ("com.android.capture.fps", "capture_fps", "capture_framerate")
_PICTURE_BRANDS = ("avif", "avis", "heic", "heix", "mif1", "msf1")
"""Their other tracks are alpha, thumbnails and the like."""


def other_tracks(opened: Opened) -> Iterator[str]:
    """A note, as for a 360° camera's file with a track for each lens."""
    container = opened.container
    count = sum(not stream.disposition & Disposition.attached_pic for stream in container.streams.video)
    if count > 1 and container.metadata.get("major_brand") not in _PICTURE_BRANDS:
        yield f"stream {opened.stream.index} alone, of its {count} video tracks"


def slow_motion(opened: Opened, rate: Fraction, settings: Settings) -> Iterator[str]:
    """A warning. The tag is not followed, since an editor that changes the speed leaves it as it was."""
    tags = {name.lower(): text for own in opened[:2] for name, text in own.metadata.items()}
    for name in () if settings.fps or settings.time_scale != 1 or settings.moments else _CAPTURE_RATES:
        with suppress(KeyError, ValueError):
            captured = float(tags[name])
            if 0 < captured < math.inf and not 0.75 < rate / captured < 1.33:
                kind = "slow motion" if captured > rate else "a time-lapse"
                yield (
                    f"it is {kind}: captured at {captured:.4g} frames/s, and shown at {float(rate):.4g}. "
                    "The eye's time follows what is shown; "
                    f"--time-scale {rate / captured:.4g} gives it the real time"
                )


def has_closed_captions(frame: av.VideoFrame) -> bool:
    return frame.side_data.get("A53_CC") is not None
