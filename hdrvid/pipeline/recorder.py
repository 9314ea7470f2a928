"""Keeping what the statistics and the report need, on disk, so that memory does not grow with the clip."""

import base64
import io
import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from PIL import Image

from hdrvid.devices.backend import Planes
from hdrvid.errors import naming
from hdrvid.media.read.source import Frame
from hdrvid.media.write.scratch import Scratch
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.panel import Seen
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Encoding
from hdrvid.vision.colour import weigh

Watched = tuple[Seen, float, Planes, Encoding]
"""One panel of a frame: what was seen, the observer's time, and the output."""

_KEY_FRAMES = 5
_THUMBNAIL_SIDE = 400


def mean_output(planes: Planes, encoding: Encoding) -> float:
    """Mean luma, from 0 for black to 1 for white."""
    if encoding.coding == "yuv":
        return (float(planes[0].mean()) / (1 << (encoding.depth - 8)) - 16) / 219
    signals = [
        plane.mean() / 255 if encoding.coding == "rgb" else (plane ** (1 / encoding.gamma)).mean()
        for plane in planes
    ]
    return float(weigh(np.array(signals)))


def _tone_curve(scene: Scene, display: Scene) -> list[list[float]]:
    """Scene luminance against display value, measured from the picture, so that it serves any operator."""
    inside = scene.inside(scene.samples)
    level, shown = scene.sample_luminance[inside], weigh(display.samples)[inside]
    level, shown = level[level > 0], shown[level > 0]
    bins = np.floor(6 * np.log10(level))
    return [
        [float(np.median(values[bins == b])) for values in (level, shown)]
        for b in np.unique(bins)
        if (bins == b).sum() > 3
    ]


def _snapshot(seen: Seen, gamma: float) -> dict[str, Any]:
    scene, backend = seen.scene, seen.scene.backend
    factor = min(_THUMBNAIL_SIDE / max(scene.width, scene.height), 1)
    size = math.ceil(scene.width * factor), math.ceil(scene.height * factor)
    small = Scene(backend, seen.shown.shaded(backend), scene.view).means(*size)
    codes = (255 * (small * scene.inside(small)) ** (1 / gamma) + 0.5).astype(np.uint8)
    data = io.BytesIO()
    Image.fromarray(codes.transpose(1, 2, 0)).save(data, "JPEG", quality=88, subsampling=0)
    curve = _tone_curve(scene, Scene(backend, seen.drawn.shaded(backend), scene.view))
    return {"jpeg": base64.b64encode(data.getvalue()).decode(), "curve": curve}


class Recorder:
    """Writes a line of JSON for each frame. Evenly spread frames, and the worst one, get snapshots."""

    def __init__(self, job: Job, file: TextIO) -> None:
        self._file, self._key_frames = file, job.key_frames
        self._spread = set(np.linspace(0, max(job.source.count - 1, 0), _KEY_FRAMES).round().tolist())
        self._worst: dict[str, Any] = {"elevation": 0.02}

    def add(self, frame: Frame, watched: Sequence[Watched]) -> None:
        rows = [
            {"time": time, **seen.assessment.figures(), "mean_output": mean_output(planes, encoding)}
            for seen, time, planes, encoding in watched
            if seen.assessment
        ]
        self._write({"frame": frame.number, "output_time": float(frame.time), "rows": rows})
        elevation = max(row["threshold_elevation"] for row in rows)
        is_worst = elevation > self._worst["elevation"]
        if self._key_frames and (is_worst or frame.index in self._spread):
            panels = [
                {"time": time, **_snapshot(seen, encoding.gamma)} for seen, time, _, encoding in watched
            ]
            snapshot = {"frame": frame.number, "panels": panels}
            if frame.index in self._spread:
                self._write(snapshot)
            if is_worst:
                self._worst = {**snapshot, "elevation": elevation}

    def finish(self) -> None:
        if "panels" in self._worst:
            self._write(self._worst)

    def _write(self, record: dict[str, Any]) -> None:
        self._file.write(json.dumps(record) + "\n")


@contextmanager
def recording(job: Job, path: Path, scratch: Scratch) -> Iterator[Recorder | None]:
    """A recorder that writes to `path`, if the job needs one."""
    if not job.figures:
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
