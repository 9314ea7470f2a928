"""What is asked of a job, besides the settings of its panels."""

import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import permutations
from pathlib import Path

from hdrvid.errors import HdrvidError, UsageError
from hdrvid.media.write.output import Output
from hdrvid.operators.parameters import number
from hdrvid.pipeline.inputs import Name
from hdrvid.pipeline.targets.distances import DistanceSpecs
from hdrvid.pipeline.targets.parsing import Specs
from hdrvid.settings import Settings
from hdrvid.settings.panels import Panel
from hdrvid.stages.screen import Encoding

MAX_WORKERS = 256


def _is_standard_output(path: Path) -> bool:
    with suppress(OSError, ValueError):
        status = path.stat()
        return bool(status.st_ino) and os.path.samestat(status, os.fstat(sys.stdout.fileno()))
    return False


@dataclass(frozen=True)
class Request:
    input: Name
    output: Name | None
    """The output's name, or None for an assessment that draws no video."""
    overwrite: bool = False
    stats: Name | None = None
    report: Name | None = None
    title: str | None = None
    target_stats: Name | None = None
    target: Specs = ()
    targets: Name | None = None
    without: Name | None = None
    depth: Name | None = None
    distance: DistanceSpecs = ()
    workers: int | None = None
    scheduler: str | None = None
    resume: bool = False
    progress: bool = False
    columns: int | None = None
    captions: bool = False
    per_frame: bool = False
    """Whether the verdict is to hold every row of the statistics."""

    @property
    def cluster(self) -> int | str | None:
        return self.workers or self.scheduler

    @property
    def figures(self) -> bool:
        return self.stats is not None or self.report is not None or self.per_frame

    @property
    def has_targets(self) -> bool:
        return bool(self.target) or self.targets is not None

    @property
    def is_assessed(self) -> bool:
        return self.figures or self.has_targets or self.depth is not None or self.output is None

    @property
    def side_files(self) -> list[Name]:
        return [name for name in (self.stats, self.target_stats, self.report) if name is not None]

    def planned_output(self, settings: Settings) -> Output:
        if self.output is not None:
            return Output.parse(self.output, settings)
        # With no file to stand beside, saved work goes in the working folder.
        own = re.sub(r"[^\w.-]", "_", os.path.basename(os.path.abspath(self.input))) + ".assessment"
        return Output(os.fspath([*self.side_files, own][0]), "none", Encoding("yuv", dither=settings.dither))

    @property
    def in_pieces(self) -> bool:
        return self.resume or self.cluster is not None

    def _check_names(self, output: Output) -> None:
        """Refuse two outputs that are one file, or of which one is a folder of the other."""
        own = [] if self.output in (None, "-") else [output.name]
        sides, mains = (
            [Path(os.path.normcase(os.path.realpath(name))) for name in names]
            for names in (self.side_files, own)
        )
        clashes = [a for a, b in permutations([*mains, *sides], 2) if b.is_relative_to(a)]
        if output.pattern:
            frames = (side for side in sides if side.parent == mains[0].parent)
            clashes += [side for side in frames if output.pattern.number(side.name) is not None]
        if self.output == "-":
            clashes += filter(_is_standard_output, sides)
        if clashes:
            raise UsageError(
                f"{clashes[0]}: the output, --stats, --target-stats and --report "
                "each need a name of their own"
            )

    def check(self, output: Output, panels: Sequence[Panel]) -> None:
        for flag, value in (("--workers", self.workers), ("--columns", self.columns)):
            if value is not None and not (isinstance(value, int) and 1 <= value <= MAX_WORKERS):
                raise UsageError(
                    f"{flag} must be {number(1, MAX_WORKERS, whole=True).accepts}, not {value!r}"
                )
        if self.cluster and not (find_spec("dask") and find_spec("distributed")):
            raise HdrvidError("--workers and --scheduler need the extra 'dask': pip install 'hdrvid[dask]'")
        if self.workers and self.scheduler:
            raise UsageError("--workers starts a cluster and --scheduler uses one; give one of them")
        if self.in_pieces and self.input == "-":
            raise UsageError(
                "standard input comes only once, so it cannot be resumed or spread; "
                "save it as a file, or leave out --resume, --workers and --scheduler"
            )
        if self.in_pieces and output.kind == "y4m":
            raise UsageError(
                "Y4M is written as one stream, so it cannot be resumed or spread; write a video or frames"
            )
        needing = {
            "--target-stats": self.target_stats is not None,
            "--without": self.without is not None or any(panel.without for panel in panels),
            "--speed": panels[0].settings.speed is not None,
            "--distance": bool(self.distance),
            "--min-visibility": panels[0].settings.min_visibility is not None,
            "--overlay targets": any(
                panel.settings.overlay == "targets" and not panel.settings.road_field for panel in panels
            ),
        }
        for flag in (flag for flag, is_given in needing.items() if is_given and not self.has_targets):
            raise UsageError(f"{flag} needs a target; give --target or --targets")
        if self.distance and not panels[0].settings.speed:
            raise UsageError("--distance falls at the observer's speed; give --speed too")
        if panels[0].settings.source_threshold and not (self.is_assessed or panels[0].settings.has_road):
            raise UsageError("--source-threshold acts only on figures; give --stats or --report too")
        if self.output == "-" and sys.stdout.isatty():
            raise UsageError("- writes video to standard output; pipe it into a player, as in '| mpv -'")
        self._check_names(output)
        if self.title is not None and self.report is None:
            raise UsageError("--title is the report's; give --report too")
        if self.report is not None:
            from hdrvid.reporting import check_extra

            check_extra()
