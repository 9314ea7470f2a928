"""Making targets from `--target` and `--targets`, and checking them against the input."""

import logging
import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hdrvid.assessment.regions import Box, Region
from hdrvid.errors import HdrvidError, UsageError
from hdrvid.media.read.annotations import mattes
from hdrvid.media.read.annotations.tracks import LONGEST_NAME, MAX_TARGETS, plain_name, read_tracks
from hdrvid.media.read.folders import find_frames
from hdrvid.media.read.sequence import ImageSequence
from hdrvid.media.read.source import Source
from hdrvid.media.read.stamps import Stamps
from hdrvid.pipeline.inputs.pairing import paired_files
from hdrvid.pipeline.targets import BoxTrack, Matte, Target
from hdrvid.settings import Settings
from hdrvid.settings.values import BOX, MASK
from hdrvid.stages.picture import Size

if TYPE_CHECKING:
    from hdrvid.assessment.photometry import Photometer

log = logging.getLogger("hdrvid")

_PASSES = re.compile("depth|mist|normal|vector|position|crypto|^z$", re.IGNORECASE)
"""The layers of a render that are no mattes."""

Specs = str | Iterable[str] | Mapping[str, Any]
"""Targets as `--target` takes them, or a dict from names to four numbers or the text after the equals sign.
"""


def misfit(box: Box, size: Size, *, wraps: bool, partly: bool = False) -> str:
    """Why a box is not in a frame of this size, or not even `partly`; empty if it is."""
    spare_x, spare_y = (box.w - 0.5, box.h - 0.5) if partly else (0.01, 0.01)
    fits_across = -spare_x <= box.x <= size[0] - box.w + spare_x or (wraps and abs(box.x) < size[0])
    fits_down = -spare_y <= box.y <= size[1] - box.h + spare_y
    if (
        fits_across
        and fits_down
        and box.w <= size[0] * (1 + partly) + 0.01
        and box.h <= size[1] * (1 + partly) + 0.01
    ):
        return ""
    numbers, how = ",".join(f"{value:g}" for value in box), "" if partly else "partly or wholly "
    return f"the box {numbers} is {how}outside the frame of {size[0]}x{size[1]} pixels"


def _tracks(path: Path, size: Size, wraps: bool, is_approach: bool) -> Iterable[BoxTrack]:
    for name, keys in read_tracks(path, size, is_approach=is_approach).items():
        shown = [key for key in keys if not key.is_hidden]
        for key in shown:
            # A target may come into view across an edge.
            if cause := misfit(Box(*key.box), size, wraps=wraps, partly=len(keys) > 1):
                raise HdrvidError(f"{path}: row {key.row}: {cause}")
        if over := next((key for key in shown if misfit(Box(*key.box), size, wraps=wraps)), None):
            log.warning(
                "%s: row %d: %s reaches outside the frame; what is inside counts", path, over.row, name
            )
        frames, boxes = np.array([key.frame for key in keys], float), np.array([key.box for key in keys]).T
        distances = [(key.frame, key.distance) for key in keys if key.distance is not None]
        hidden = tuple(key.is_hidden for key in keys) * (len(shown) < len(keys))
        yield BoxTrack(name, frames, boxes, np.array(distances).T if distances else None, hidden)


def _shows_something(matte: Matte) -> bool:
    return any(matte.region(path) for path in matte.files)


def _matte(name: str, where: str, source: Source, wraps: bool) -> Matte:
    own, choice = mattes.split_choice(where)
    path = Path(os.path.abspath(own))  # workers have other working folders
    found = {0: path} if os.path.isfile(path) else find_frames(path, mattes.ENDINGS)
    paths, sizes = paired_files(name, found, source), (source.first.stored_size, source.first.size)
    matte = Matte(name, paths, sizes, wraps, Stamps(paths.values()), choice)
    if isinstance(source, ImageSequence):
        for number in source.numbers if len(found) > 1 else ():
            matte.place(number)
    if _shows_something(matte):
        return matte
    layers = [] if choice else mattes.layers_of(matte.files[0])
    lit = [layer for layer in layers * (len(layers) > 1) if _shows_something(replace(matte, choice=layer))]
    if len(lit) == 1 and not _PASSES.search(lit[0]):
        log.info("Targets: the main picture of %s is black, so %s is its layer %s", where, name, lit[0])
        return replace(matte, choice=lit[0])
    cause = f"nothing in it is #{choice}" if choice else "it is 0 everywhere"
    others = f"; mask:PATH#LAYER chooses one of its other layers: {', '.join(lit):.500}" * bool(lit)
    raise HdrvidError(f"{where}: this matte is empty: {cause}{', in every frame' * (len(found) > 1)}{others}")


def _given(specs: Specs) -> Iterable[tuple[str, Any]]:
    if isinstance(specs, Mapping):
        yield from ((str(name), value) for name, value in specs.items())
        return
    for spec in map(str, [specs] if isinstance(specs, str) else specs):
        name, mask, where = spec.partition("=mask:")
        yield (name, f"mask:{where}") if mask else spec.rpartition("=")[::2]


def _box(value: Any, size: Size, what: str, otherwise: str, input_name: str, wraps: bool) -> Box:
    try:
        box = Box(*BOX.parse(value))
    except (ValueError, TypeError):
        raise UsageError(f"{what} must be {BOX.accepts}, or {otherwise}, not {value!r:.80}") from None
    if cause := misfit(box, size, wraps=wraps):
        raise UsageError(f"{input_name}: {what}: {cause}")
    return box


def open_region(name: str, value: Any, flag: str, source: Source, wraps: bool) -> Target:
    """A box that stands still, or mattes."""
    if isinstance(value, str) and value.startswith(MASK):
        return _matte(name, value.removeprefix(MASK), source, wraps)
    box = _box(value, source.first.stored_size, flag, "mask:PATH", source.name, wraps)
    return BoxTrack(name, np.zeros(1), np.array([box]).T)


def _one(name: str, value: Any, source: Source, wraps: bool) -> Target:
    usage = f"--target takes NAME=X,Y,W,H or NAME=mask:PATH, with a name of 1 to {LONGEST_NAME} letters"
    if not 0 < len(name.strip()) <= LONGEST_NAME or value == "mask:":
        raise UsageError(f"{usage}, not {f'{name}={value}'.removeprefix('=')!r:.80}")
    return open_region(name.strip(), value, f"--target {name}", source, wraps)


def open_targets(
    specs: Specs, table: Path | None, source: Source, settings: Settings, *, wraps: bool
) -> tuple[Target, ...]:
    """The targets of `--target`, followed by those of `--targets`."""
    given = list(_given(specs))
    tracks = (
        list(_tracks(table, source.first.stored_size, wraps, settings.speed is not None)) if table else []
    )
    if isinstance(source, ImageSequence) and not (settings.frames or (settings.duration and not source.held)):
        first, last = source.numbers[0], source.numbers[-1]
        for track in tracks:
            if not track.is_still and (track.frames[0] > last or track.frames[-1] < first):
                raise HdrvidError(
                    f"{table}: {track.name} is in frames {track.frames[0]:.0f} to {track.frames[-1]:.0f}, "
                    f"but those of {source.name} are {first} to {last}"
                )
    if len(given) + len(tracks) > MAX_TARGETS:
        raise UsageError(f"there are {len(given) + len(tracks)} targets, but the limit is {MAX_TARGETS}")
    targets = (*(_one(name, value, source, wraps) for name, value in given), *tracks)
    names = [plain_name(target.name) for target in targets]
    if twice := [target.name for target, name in zip(targets, names, strict=True) if names.count(name) > 1]:
        raise UsageError(f"two targets are named {twice[0]}; give each a name of its own")
    return targets


def regions_from_arrays(targets: Mapping[str, Any], size: Size, *, wraps: bool) -> dict[str, Region | None]:
    """The regions of boxes and masks that are given in Python. An empty mask gives None."""
    if not isinstance(targets, Mapping):
        raise UsageError(f"targets are a dict such as {{'child': (40, 60, 8, 20)}}, not {targets!r:.80}")
    regions: dict[str, Region | None] = {}
    for name, value in targets.items():
        try:
            array = np.asarray(value)
        except ValueError:  # its rows differ in length
            array = np.zeros(0)
        if array.ndim < 2:
            regions[name] = Region.of_box(
                _box(value, size, f"the target {name}", "a mask", "the frame", wraps)
            )
        elif array.shape != size[::-1] or array.dtype.kind not in "biuf":
            raise UsageError(
                f"the mask of {name} must be numbers shaped {size[::-1]}, as the frame is, "
                f"not {array.dtype} {array.shape}"
            )
        else:
            regions[name] = Region.of_matte(array, wraps=wraps)
    return regions


def check_measurable(photometer: "Photometer", region: Region, what: str, *, is_target: bool = True) -> None:
    """Refuse a region that has no pixel in the scene, or a target that has no background there."""
    if math.isnan(photometer.patch(region).mean):
        raise UsageError(f"{what} is in the black bars, or outside the fisheye's circle")
    if is_target and not photometer.target(what, region).result():
        raise UsageError(f"{what} fills the picture, and so has no background")
