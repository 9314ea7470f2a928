"""Keeping what the statistics and the report need, on disk, so that memory does not grow with the clip."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np

from hdrvid.assessment.deferred import Deferred
from hdrvid.assessment.regions import Region
from hdrvid.devices.backend import Pending, Planes
from hdrvid.errors import naming
from hdrvid.media.write.scratch import Scratch
from hdrvid.painting.outlines import outline_targets
from hdrvid.pipeline import snapshots
from hdrvid.pipeline.inputs import JobFrame
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.panel import FrameResult
from hdrvid.pipeline.targets import FrameRegions
from hdrvid.pipeline.targets.placement import placed
from hdrvid.stages.screen import Encoding
from hdrvid.state import Values
from hdrvid.vision.colour import weigh

PanelOutcome = tuple[FrameResult, Values]
"""One panel of a frame: what was seen, and its row of figures."""

_KEY_FRAMES = 5
_WORST_FRAME_SIDE = 720


def _mean(codes: np.ndarray) -> float:
    """The mean code. Short sums in 16 bits are exact, and several times as quick as NumPy's own mean."""
    rows = 64 if codes.itemsize == 2 else 256
    total = sum(
        int(codes[top : top + rows].sum(axis=0, dtype=np.uint16).sum()) for top in range(0, len(codes), rows)
    )
    return total / codes.size


def mean_output(planes: Planes, encoding: Encoding) -> float:
    """Mean luma, from 0 for black to 1 for white."""
    if encoding.coding == "yuv":
        return (_mean(planes[0]) / (1 << (encoding.depth - 8)) - 16) / 219
    signals = [
        _mean(plane) / 255 if encoding.coding == "rgb" else (plane ** (1 / encoding.gamma)).mean()
        for plane in planes
    ]
    return float(weigh(np.array(signals)))


class Recorder:
    """Writes lines of JSON, which differ in their keys:

    - "rows": the figures of one frame, for each panel;
    - "panels": a key frame; with "elevation", the one in which a threshold is raised most;
    - "target": the frame in which one observer sees one target least.
    """

    def __init__(self, job: Job, file: TextIO) -> None:
        self._job, self._file = job, file
        self._spread = set(np.linspace(0, max(job.source.count - 1, 0), _KEY_FRAMES).round().tolist())
        self._worst: Values = {"elevation": 0.02}
        self._least: dict[tuple[int, str], Values] = {}

    def row(
        self,
        result: FrameResult,
        time: float,
        regions: FrameRegions,
        drawn: Pending,
        encoding: Encoding,
    ) -> Deferred[Values]:
        assessment, (targets, road) = result.assessment, regions
        assert assessment
        assessment.photometers.advance_to(2, targets, road)
        eye_figures = assessment.eye_figures() if self._job.figures else None

        def finished() -> Values:
            row = {
                "time": time,
                **assessment.light_figures(road),
                "targets": assessment.target_figures(targets),
                **assessment.hazard_figures(targets if self._job.targets else None),
            }
            return row | (
                {**eye_figures(), "mean_output": mean_output(drawn(), encoding)} if eye_figures else {}
            )

        return finished

    def add(self, frame: JobFrame, regions: Mapping[str, Region], outcomes: Sequence[PanelOutcome]) -> None:
        rows = [row for _, row in outcomes]
        for (result, row), picture in zip(outcomes, frame.pictures, strict=True):
            assert result.assessment
            when, wraps = (frame.number, row["time"]), result.assessment.photometers.at_eye.scene.view.wraps
            self._job.distances.add_to(row["targets"], regions, when, picture.depth, wraps=wraps)
        self._write({"frame": frame.number, "output_time": float(frame.time), "rows": rows})
        if self._job.key_frames:
            self._keep_key_frame(frame, outcomes)
            for index, (result, row) in enumerate(outcomes):
                self._keep_least_seen(frame, regions, index, result, row)

    def _keep_key_frame(self, frame: JobFrame, outcomes: Sequence[PanelOutcome]) -> None:
        elevation = max(row["threshold_elevation"] for _, row in outcomes)
        is_worst = elevation > self._worst["elevation"]
        if is_worst or frame.index in self._spread:
            panels = [
                {"time": row["time"], **snapshots.key_frame(result, panel.settings.gamma)}
                for (result, row), panel in zip(outcomes, self._job.panels, strict=True)
            ]
            snapshot = {"frame": frame.number, "panels": panels}
            if frame.index in self._spread:
                self._write(snapshot)
            if is_worst:
                self._worst = {**snapshot, "elevation": elevation}

    def _keep_least_seen(
        self, frame: JobFrame, regions: Mapping[str, Region], index: int, result: FrameResult, row: Values
    ) -> None:
        job, codes, gamma = self._job, Planes(), self._job.panels[index].settings.gamma
        for name, figures in row["targets"].items():
            level = figures["visibility_level"]
            if level >= self._least.get((index, name), {}).get("level", math.inf):
                continue
            codes = codes or snapshots.small_codes(result, gamma, _WORST_FRAME_SIDE)
            factors = np.divide(codes[0].shape[::-1], (result.scene.width, result.scene.height))
            own = tuple(map(np.copy, codes))
            placing, where = placed(result.scene, frame.pictures[index], job.size, regions, factors.tolist())
            outline_targets(own, Encoding("rgb"), placing, where, {name: figures}, job.settings.needed_level)
            self._least[index, name] = {
                "target": name,
                "panel": index,
                "level": level,
                "jpeg": snapshots.as_jpeg(own),
            }

    def finish(self) -> None:
        for record in [self._worst] * ("panels" in self._worst) + list(self._least.values()):
            self._write(record)

    def _write(self, record: Values) -> None:
        self._file.write(json.dumps(record) + "\n")


@contextmanager
def recording(job: Job, path: Path, scratch: Scratch) -> Iterator[Recorder | None]:
    """A recorder that writes to `path`, if the job needs one."""
    if not job.is_assessed:
        yield None
        return
    with (
        naming(path, "write"),
        scratch.replacing(path) as temporary,
        temporary.open("w", encoding="ascii") as file,
    ):
        recorder = Recorder(job, file)
        yield recorder
        recorder.finish()
