"""`hdrvid merge`: reading brackets, checking them, and writing the one picture that they make."""

import logging
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hdrvid.brackets import alignment, fusion, response
from hdrvid.brackets.bracket import SRGB, Bracket
from hdrvid.devices.backend import NumpyBackend
from hdrvid.errors import HdrvidError, UsageError, about, naming
from hdrvid.media import exr_attributes
from hdrvid.media.read import folders, stills
from hdrvid.media.write.pictures import encode_exr
from hdrvid.media.write.staging import Staging, uninterrupted
from hdrvid.pipeline import calibration
from hdrvid.settings import Settings
from hdrvid.stages.filters.resample import reorient
from hdrvid.stages.lens import through_lens
from hdrvid.stages.linearise import DevicePicture, clipping, codes
from hdrvid.stages.picture import Picture
from hdrvid.vision.transfer import REFERENCE_WHITE, SDR_GAMMAS, hlg_to_reflectance
from hdrvid.vision.view import View

log = logging.getLogger("hdrvid")

MOST_PICTURES, MOST_PIXELS = 32, 2**30
_SLIGHT_SHIFT, _AGREEMENT = 0.01, 0.25
"""Chosen: the share of the longer side up to which a shift gets only a warning; and the share by which
neighbouring exposures may differ before they get one."""
_STRANGEST = 0.45
"""Chosen: the share of the stops between two exposures by which a camera's curve may differ from sRGB."""


def _bracket(path: Path, picture: Picture, settings: Settings) -> Bracket:
    if not picture.exposure:
        raise HdrvidError(
            f"{path}: its Exif data give no exposure, or one with zeros, so it cannot be merged"
        )
    if (level := clipping.clip_level(picture, settings.clip_level)) is None:
        raise UsageError(f"{path}: a picture of floats does not say where it is clipped; give --clip-level")
    values = DevicePicture(NumpyBackend(), picture).stored()
    is_finished = picture.layout == "codes" and picture.transfer in SDR_GAMMAS
    if is_finished:
        values, level = values * picture.top, level * picture.top
    else:
        unit = np.divide(picture.gains, REFERENCE_WHITE if picture.transfer == "pq" else 1)
        if picture.layout == "codes":
            curve = hlg_to_reflectance if picture.transfer == "hlg" else picture.curve or picture.transfer
            values, level = (
                codes.to_linear(picture.top * values, curve),
                float(codes.to_linear(picture.top * level, curve)),
            )
        values, level = values * unit[:, None, None].astype(np.float32), level * float(unit.min())
    turn = picture.orientation
    upright = reorient.reference(values, turn.swap, turn.flip_x, turn.flip_y)
    return Bracket(str(path), upright.astype(np.float16, order="C"), is_finished, level, picture.exposure)


def _read(paths: Sequence[Path], settings: Settings) -> tuple[list[Bracket], Picture]:
    """The brackets from the darkest on, and the first picture."""
    own = replace(settings, gain_map=False, projection=None)
    first = stills.read(paths[0], own)
    if len(paths) * first.planes[0].size > MOST_PIXELS:
        raise HdrvidError(f"{paths[0]}: the pictures are too large: the limit is {MOST_PIXELS} pixels in all")
    brackets = [_bracket(paths[0], first, settings)]
    for path in paths[1:]:
        picture = stills.read(path, own)
        if picture.stored_size != first.stored_size:
            sizes = "its size is {}x{}, but that of {} is {}x{}"
            raise HdrvidError(f"{path}: " + sizes.format(*picture.stored_size, paths[0], *first.stored_size))
        brackets.append(_bracket(path, picture, settings))
        if (brackets[-1].is_finished, picture.primaries) != (brackets[0].is_finished, first.primaries):
            raise HdrvidError(
                f"{path}: it is not of the same kind as {paths[0]}; give only raw files, or only JPEGs"
            )
    brackets.sort(key=lambda each: (each.gain, each.name))
    if brackets[0].exposure.is_like(brackets[-1].exposure):
        raise HdrvidError(f"{paths[0]}: all the pictures have one exposure, so they are no brackets")
    return brackets, first


def _check_alignment(brackets: Sequence[Bracket]) -> None:
    for name, other, pixels in alignment.mismatches(brackets):
        how = "they show different scenes" if pixels is None else f"it is about {pixels:.0f} px off"
        if pixels is None or pixels > _SLIGHT_SHIFT * max(brackets[0].values.shape):
            raise HdrvidError(
                f"{name}: it does not line up with {other}: {how}; leave it out, or use a tripod"
            )
        log.warning("%s: it does not line up with %s: %s, which doubles edges", name, other, how)


def _check_agreement(brackets: Sequence[Bracket], curves: np.ndarray) -> None:
    errors = []
    both = zip(fusion.ratios(brackets, curves), fusion.ratios(brackets, SRGB), strict=True)
    for (first, second, ratio), (_, _, by_srgb) in both:
        if ratio is None or by_srgb is None:
            log.warning(
                "%s and %s share no well exposed pixels, so they cannot be compared", first.name, second.name
            )
            continue
        # A response can be found that explains a wrong exposure, but no camera is that far from sRGB.
        is_strange = abs(math.log(by_srgb)) > _STRANGEST * math.log(second.gain / first.gain)
        ratio = by_srgb if is_strange else ratio
        errors.append(abs(ratio - 1))
        if errors[-1] > _AGREEMENT:
            log.warning(
                "%s: it has %.2f times the luminance of %s; "
                "the light may have changed, or its Exif data are wrong",
                *(second.name, ratio, first.name),
            )
    if errors:
        log.info("Exposures: neighbouring ones agree within %.1f %%", 100 * max(errors))


def _merged(paths: Sequence[Path], settings: Settings) -> Picture:
    brackets, first = _read(paths, settings)
    for bracket in brackets:
        log.info("Input: %s: %s", bracket.name, bracket.exposure)
    _check_alignment(brackets)
    curves = response.solve(brackets) if brackets[0].is_finished else SRGB
    if brackets[0].is_finished:
        log.info("Response: the camera's own curve is solved from the pictures")
    _check_agreement(brackets, curves)
    return Picture(
        "floats",
        tuple(fusion.fused(brackets, curves)),
        1.0,
        "",
        first.primaries,
        view=first.view,
        view_origin=first.view_origin,
        is_estimated=True,
        clip_level=0.999 * fusion.clip_level(brackets[0], curves),
    )


def _finished(picture: Picture, settings: Settings) -> Picture:
    """With the meter's reading and the lens. What is beside a fisheye's circle is cut off."""
    if spot := settings.spot:
        gain = calibration.spot_gain(NumpyBackend(), picture, replace(settings, clip_level=None), spot)
        log.info("Light: from --spot, which is %.3g times what the exposures give", gain)
        planes, level = tuple(plane * np.float32(gain) for plane in picture.planes), picture.clip_level
        picture = replace(picture, planes=planes, clip_level=level and level * gain, is_estimated=False)
    else:
        log.info("Light: an estimate from the exposures (--spot takes a meter's reading)")
    picture = through_lens(picture, settings.projection, settings.fov)
    (x, y), (width, height) = picture.bars, picture.size
    picture = replace(
        picture, planes=tuple(own[y : height - y, x : width - x] for own in picture.planes), bars=(0, 0)
    )
    if settings.fov:
        view = View.choose(picture.view, settings.fov, width / height)
        picture = replace(picture, view=view, view_origin=Picture.view_origin)
    return picture


def _paths(names: Sequence[str]) -> list[Path]:
    """A shell on Windows leaves a * as it is."""
    paths = [
        path
        for name in names
        for path in ([Path(name)] if os.path.isfile(name) else folders.pictures_of(name))
    ]
    if not 2 <= len(paths := list(dict.fromkeys(paths))) <= MOST_PICTURES:
        raise UsageError(
            f"merge takes 2 to {MOST_PICTURES} pictures, and then the output, as in IMG_*.jpg out.exr"
        )
    return paths


def merge(names: Sequence[str], output: str, settings: Settings, *, overwrite: bool) -> None:
    if not output.lower().endswith(".exr"):
        raise UsageError(f"{output}: the last name is the output's, and ends in .exr")
    if settings.spot and settings.spot.frame is not None:
        raise UsageError("the merged picture has no frames; leave the @ out of --spot")
    paths, staging = _paths(names), Staging(Path(output))
    staging.check(paths, overwrite)
    with staging:
        picture = _merged(paths, settings)
        with about(output):
            picture = _finished(picture, settings)
        with naming(output, "write"):
            staging.scratch.write(staging.target, encode_exr(picture.planes, 1.0, exr_attributes.of(picture)))
        with uninterrupted():
            staging.commit()
    view = picture.view
    log.info(
        "View: %s", f"{view.projection}, {view.fov:.3g}° across" if view else "not known (--fov gives it)"
    )
    if count := int((np.max(picture.planes, axis=0) >= picture.clip_level).sum()):
        log.warning(
            "%d pixels are clipped even in the shortest exposure, and are marked so; "
            "take a shorter one, or give --illuminance or --clipped-luminance to assess",
            count,
        )
    log.info("Wrote %s: %dx%d from %d pictures", output, *picture.size, len(paths))
