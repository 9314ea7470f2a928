"""Pictures of floats that hold a signal and not linear light, by their own tags or by the user's word."""

from dataclasses import replace

import numpy as np

from hdrvid.errors import UnreadableError
from hdrvid.media.read.colour_spaces import colour_space
from hdrvid.settings import Settings
from hdrvid.stages.linearise import as_float32
from hdrvid.stages.linearise.codes import top_of
from hdrvid.stages.picture import Picture
from hdrvid.vision.transfer import SCALES, SDR_GAMMAS, sdr_to_linear


def _from_signal(picture: Picture, transfer: str) -> Picture:
    if picture.layout != "floats":
        raise UnreadableError("a Radiance picture is always linear; leave out --transfer")
    signals, (scale, calibration) = map(as_float32, picture.planes), SCALES[transfer]
    if transfer in SDR_GAMMAS:
        with np.errstate(all="ignore"):  # bad values are repaired later
            planes = tuple(np.copysign(sdr_to_linear(np.abs(signal), transfer), signal) for signal in signals)
        linear = replace(picture, planes=planes, transfer=transfer)
        return linear if picture.is_calibrated else replace(linear, scale=scale, calibration=calibration)
    top = top_of(transfer, is_limited=True)
    codes = (np.nan_to_num(signal).clip(0, top) * (65535 / top) + 0.5 for signal in signals)
    return replace(
        picture,
        layout="codes",
        planes=tuple(plane.astype(np.uint16) for plane in codes),
        to_signal=(*np.eye(3).ravel() * top / 65535, 0, 0, 0),
        top=top,
        transfer=transfer,
        scale=scale,
        calibration=calibration,
        is_calibrated=transfer == "pq",
    )


def decoded(picture: Picture, settings: Settings) -> Picture:
    """The picture as the kernels take it. One of codes, or in a colour space already, stays as it is."""
    if picture.layout == "codes" or picture.transfer not in SCALES:
        return picture
    if settings.colorspace:
        return colour_space(settings.colorspace, settings.ocio).applied(picture)
    transfer, picture = settings.transfer or picture.transfer, replace(picture, transfer="linear")
    return picture if transfer == "linear" else _from_signal(picture, transfer)
