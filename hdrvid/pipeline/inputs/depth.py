"""`--depth`: the depth pass that goes with each frame."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hdrvid.errors import HdrvidError, UsageError
from hdrvid.media.read.annotations import depth
from hdrvid.media.read.folders import find_frames
from hdrvid.media.read.sequence import BadFrameError, ImageSequence
from hdrvid.media.read.source import Source
from hdrvid.media.read.stamps import Stamps
from hdrvid.pipeline.inputs.designs import Design
from hdrvid.pipeline.inputs.pairing import paired_files
from hdrvid.stages.picture import Size

_LIKE_A_PATH = re.compile(r"[/\\*#%]|\.(exr|pfm|tiff?|npy|zbf|png|hdr)$", re.IGNORECASE)


def _own_files(source: Source, layer: str) -> dict[int, Path]:
    """The file that each frame is read from."""
    if isinstance(source, Design):
        paths = _own_files(source.paired.source, layer)
        return {number: paths[source.paired.own_number(number)] for number in source.numbers}
    if not isinstance(source, ImageSequence):
        raise UsageError(
            f"{source.name}: it has no layers, and there is no file {layer}; give --depth a path"
        )
    if source.held:
        return source.paths
    # A gap that is filled has the depth of the frame before.
    path = next(path for number, path in reversed(source.paths.items()) if number <= source.numbers[0])
    return {number: (path := source.paths.get(number, path)) for number in source.numbers}


def _check_length(name: str, paths: dict[int, Path], source: Source, *, is_whole: bool) -> None:
    if len(paths) == 1 or not source.files:  # the length of standard input is not known
        return
    source.index()
    if not paths.keys() >= set(source.numbers) or (is_whole and len(paths) > source.count):
        raise UsageError(
            f"{name}: it has {len(paths)} depth passes, which do not match the {source.count} frames of "
            f"{source.name}; --depth takes one for each frame, or one for all"
        )


@dataclass(frozen=True)
class DepthPasses:
    name: str
    paths: dict[int, Path]
    """The files by frame number. A single file serves every frame."""
    layer: str | None
    size: Size
    stamps: Stamps

    @classmethod
    def open(
        cls, given: str | os.PathLike[str], source: Source, own: Source, *, is_whole: bool
    ) -> "DepthPasses":
        """`given` is a layer of `own`, or a path whose frames go with those of `source`."""
        name, size = os.fspath(given), source.first.stored_size
        if not name.strip():
            raise UsageError("--depth takes a layer, as in Z, or a path")
        if isinstance(given, str) and not (os.path.exists(name) or _LIKE_A_PATH.search(name)):
            self = cls(f"the layer {name}", _own_files(own, name), name, size, own.stamps)
        else:
            path = Path(os.path.abspath(name))  # workers have other working folders
            found = {0: path} if os.path.isfile(path) else find_frames(path, depth.ENDINGS)
            self = cls(name, paired_files("the depth", found, source), None, size, Stamps(found.values()))
            _check_length(name, self.paths, source, is_whole=is_whole)
        if not any(np.isfinite(self.read(path)).any() for path in self.paths.values()):
            raise HdrvidError(f"{self.files[0]}: this depth pass is empty: it has no surface at any distance")
        return self

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(dict.fromkeys(self.paths.values()))

    def path(self, number: int) -> Path:
        if len(self.paths) == 1:
            return self.files[0]
        if number not in self.paths:
            raise HdrvidError(f"{self.name}: it has no depth pass for frame {number}")
        return self.paths[number]

    def read(self, path: Path) -> np.ndarray:
        with BadFrameError.of(path), self.stamps.reading(path):
            return depth.read_depth(path, self.layer, self.size)
