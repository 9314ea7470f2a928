"""Keeping what the statistics and the report need, on disk, so that memory does not grow with the clip."""

import json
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
from hdrvid.pipeline.inputs import JobFrame
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.panel import FrameResult, PanelOutcome
from hdrvid.pipeline.targets import FrameRegions
from hdrvid.stages.screen import Encoding
from hdrvid.state import Values
from hdrvid.vision.colour import weigh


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
    """Writes lines of JSON: each frame's figures under "rows", those of `KeyFrames`, and any "loss"."""

    def __init__(self, job: Job, file: TextIO) -> None:
        from hdrvid.pipeline.key_frames import KeyFrames  # late, as it loads Pillow

        self._job, self._file, self._key_frames = job, file, KeyFrames(job) if job.key_frames else None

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

        marked_out = targets if self._job.targets else None

        def finished() -> Values:
            row = {
                "time": time,
                **assessment.light_figures(road),
                "targets": assessment.target_figures(targets),
                **(assessment.hazard_figures(marked_out) if self._job.rates_hazards else {}),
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
        for record in self._key_frames.add(frame, regions, outcomes) if self._key_frames else ():
            self._write(record)

    def finish(self) -> None:
        for record in self._key_frames.finish() if self._key_frames else ():
            self._write(record)
        if self._job.loss:
            self._write({"loss": self._job.loss})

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
