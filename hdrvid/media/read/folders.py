"""Finding the frames of a pattern, or the one sequence in a folder."""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from fnmatch import fnmatchcase
from itertools import chain
from pathlib import Path

from hdrvid.errors import HdrvidError, naming
from hdrvid.media.numbering import Pattern, composed
from hdrvid.media.read.stills import HDR_ENDINGS, OTHER_ENDINGS, PHOTOGRAPH_ENDINGS

log = logging.getLogger("hdrvid")

# A minus is a sign only after another separator: f.-001.exr, but f-001.exr.
_NUMBER = re.compile(r"((?:(?<=[._])-)?[0-9]+)")


def last_number(stem: str) -> int:
    """The number of a picture that stands alone."""
    return int(_NUMBER.findall(f"0 {stem}")[-1])


def _visible_files(folder: Path) -> list[str]:
    with naming(folder, "read the folder"), os.scandir(folder) as entries:
        return sorted(
            entry.name for entry in entries if not entry.name.startswith(".") and not entry.is_dir()
        )


def _numbered(folder: Path, pairs: Iterable[tuple[int, str]]) -> dict[int, Path]:
    frames: dict[int, Path] = {}
    for number, name in sorted(pairs):
        if number in frames:
            raise HdrvidError(
                f"{folder}: {frames[number].name} and {name} are both frame {number}; move one away"
            )
        frames[number] = folder / name
    return frames


def _sequences(names: Iterable[str]) -> dict[str, list[tuple[int, str]]]:
    """Group names that differ in one number only. Each group is keyed by its pattern."""
    alike = defaultdict(list)
    for name in names:
        stem, ending = os.path.splitext(composed(name))
        parts = _NUMBER.split(stem)
        alike[tuple(parts[::2]), ending.lower()].append((parts, name))

    groups = defaultdict(list)
    for (_, ending), members in alike.items():
        fields = range(1, len(members[0][0]), 2)
        varying = max(fields, key=lambda i: (len({parts[i] for parts, _ in members}), i), default=0)
        for parts, name in members:
            key = "".join([*parts[:varying], "#", *parts[varying + 1 :], ending]) if varying else name
            groups[key].append((int(parts[varying]) if varying else 0, name))
    return groups


def _dated(folder: Path, names: list[str]) -> dict[int, Path] | None:
    """Names that are alike but for several numbers, such as a month, a day and an hour, numbered in order."""
    parts = {name: re.split(r"([0-9]+)", composed(name).lower()) for name in names}
    if len({tuple(own[::2]) for own in parts.values()}) > 1:
        return None
    in_order = sorted(names, key=lambda name: list(map(int, parts[name][1::2])))
    log.info("Moments: the %d files are numbered in order, from %s as frame 1", len(names), in_order[0])
    return {number: folder / name for number, name in enumerate(in_order, 1)}


def _only_sequence(folder: Path, names: list[str], moments: bool) -> dict[int, Path]:
    groups = _sequences(names)
    if moments and len(groups) > 1 and (dated := _dated(folder, names)):
        return dated
    runs = [key for key, members in groups.items() if len(members) > 1] or list(groups)
    if len(runs) > 1:
        shown = ", ".join(key if len(groups[key]) > 1 else groups[key][0][1] for key in runs[:6])
        raise HdrvidError(
            f"{folder}: holds {len(runs)} sequences or pictures ({shown}{', ...' * (len(runs) > 6)}); "
            "give the name or pattern of one, or put {name} in the output to map each file by itself"
        )
    if strays := [members[0][1] for key, members in groups.items() if key not in runs]:
        log.warning("%s: passing over %s, not part of %s", folder, ", ".join(strays[:6]), runs[0])
    return _numbered(folder, groups[runs[0]])


def _fits_wildcards(name: str, wanted: str) -> bool:
    def lower_ending(text: str) -> str:
        stem, dot, ending = composed(text).rpartition(".")
        return stem + dot + ending.lower() if dot else ending

    # Only the star is special: brackets and question marks are common in names.
    return fnmatchcase(lower_ending(name), re.sub(r"([\[?])", r"[\1]", lower_ending(wanted)))


def _likeliest(names: list[str], endings: tuple[str, ...]) -> list[str]:
    kinds = ([name for name in names if name.lower().endswith(each)] for each in (endings, *OTHER_ENDINGS))
    return next(filter(None, kinds), [])


def find_frames(
    path: Path, endings: tuple[str, ...] = HDR_ENDINGS, *, moments: bool = False
) -> dict[int, Path]:
    """The files of a folder or a pattern, by number and in order. `moments` may be named by date and hour."""
    if os.path.isdir(path):
        if not (names := _likeliest(_visible_files(path), endings)):
            known = ", ".join(dict.fromkeys(chain(endings, *OTHER_ENDINGS)))
            raise HdrvidError(f"{path}: no frames here; looked for files ending in {known}")
        return _only_sequence(path, names, moments)

    pattern = Pattern.parse(path.name)
    if "*" in path.name:
        names = [name for name in _visible_files(path.parent) if _fits_wildcards(name, path.name)]
        if names := _likeliest(names, endings) or names:
            return _only_sequence(path.parent, names, moments)
    elif pattern:
        pairs = [(n, name) for name in _visible_files(path.parent) if (n := pattern.number(name)) is not None]
        if len(dict(pairs)) < len(pairs):
            pairs = [(n, name) for n, name in pairs if len(name) == len(pattern.name(n))] or pairs
        if pairs:
            return _numbered(path.parent, pairs)
    else:
        with naming(path, "read"):
            os.stat(path)
        raise HdrvidError(f"{path}: not a regular file or folder; for a pipe, give - and standard input")
    raise HdrvidError(f"{path}: no file fits this pattern")


def matching(name: str) -> list[Path]:
    """The files and folders that a name with * in any of its parts stands for, in order."""
    path = Path(name)
    if "*" not in name or os.path.lexists(name):
        with naming(name, "read"):
            os.stat(name)
        return [path]
    folders = matching(str(path.parent)) if "*" in str(path.parent) else [path.parent]
    found = []
    for folder in folders:
        with naming(folder, "read the folder"):
            names = sorted(os.listdir(folder)) if os.path.isdir(folder) else []
        found += [
            folder / own for own in names if not own.startswith(".") and _fits_wildcards(own, path.name)
        ]
    if not found:
        raise HdrvidError(f"{name}: no file fits this pattern")
    return found


def pictures_of(name: str) -> list[Path]:
    """Those in a folder, where raw files come before their previews; or those that fit a pattern."""
    if not os.path.isdir(name):
        return list(find_frames(Path(name)).values()) if "*" not in name else matching(name)
    names = _visible_files(Path(name))
    kinds = ([own for own in names if own.lower().endswith(endings)] for endings in PHOTOGRAPH_ENDINGS)
    return [Path(name, own) for own in next(filter(None, kinds), [])]
