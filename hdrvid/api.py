"""The public Python API. Settings are keyword arguments with the names of the command's flags."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.assessment.cautions import CAUTIONS
from hdrvid.devices.failures import explaining_failures
from hdrvid.errors import UsageError
from hdrvid.jobs.execution import run
from hdrvid.jobs.request import Name, Request
from hdrvid.pipeline.driver import StreamDriver, TimedPicture
from hdrvid.pipeline.scenes import Scenes, output_size, within_limits
from hdrvid.reporting import table
from hdrvid.settings import OPTIONS, resolve
from hdrvid.settings.panels import Panel, make_panels
from hdrvid.settings.table import SHARED_TABLES
from hdrvid.stages.backends import open_backend
from hdrvid.stages.linearise import as_float32
from hdrvid.stages.picture import Picture
from hdrvid.stages.screen import Encoding
from hdrvid.vision.colour import PRIMARIES

log = logging.getLogger("hdrvid")

PanelSpecs = Sequence[str | Mapping[str, Any]]

_OF_A_RUN = {field.name for field in fields(Request)} - {
    "input",
    "output",
    "columns",
    "captions",
    "per_frame",
}
_FOR_ARRAYS_TOO = ("primaries", "size", "dither", "device")


def _take_run_options(options: dict[str, Any]) -> dict[str, Any]:
    return {name: options.pop(name) for name in _OF_A_RUN & options.keys()}


def _panels(request: Request, options: dict[str, Any], specs: PanelSpecs | None) -> tuple[Panel, ...]:
    # The figures of the road are for an observer of some age, whichever operator draws.
    assessed = request.is_assessed or options.get("road") is not None
    if specs is None:
        settings = resolve(options, assessed=assessed)
        return (Panel(settings, settings.operator),)
    return make_panels(options, [specs] if isinstance(specs, str) else specs, assessed=assessed)


def _draw(request: Request, panels: tuple[Panel, ...]) -> int:
    result, settings = run(request, panels), panels[0].settings
    if verdict := result.verdict:
        if request.has_targets or settings.road:
            log.info("%s", table.in_words(verdict))
        else:
            for caution in table.cautions(verdict, worst_only=False):
                if caution != CAUTIONS["illuminance"]:  # which holds for nearly every view
                    log.warning("%s", caution)
        table.enforce(verdict)
    return result.frames


def map_file(input: Name, output: Name, **options: Any) -> int:
    """Do what `hdrvid map` does, and give the number of frames written.

    `options` are the flags with underscores, as in `age=75, glare=False, overwrite=True`. `preset` is
    one or a list, `parameters` is a dict in place of `--set`, and `progress=True` draws the bar.
    If a target falls under `min_visibility`, everything is written, and then `HdrvidError` is raised.
    """
    request = Request(input, output, **_take_run_options(options))
    return _draw(request, _panels(request, options, None))


def compare_file(
    input: Name,
    output: Name,
    panels: PanelSpecs,
    *,
    columns: int | None = None,
    labels: bool = True,
    **options: Any,
) -> int:
    """Do what `hdrvid compare` does. A panel is its text, or a dict of settings that may have a `label`."""
    request = Request(input, output, columns=columns, captions=labels, **_take_run_options(options))
    return _draw(request, _panels(request, options, panels))


def assess_file(
    input: Name, panels: PanelSpecs | None = None, *, per_frame: bool = False, **options: Any
) -> dict[str, Any]:
    """Do what `hdrvid assess` does, and give what `--json` prints. Its "passed" is the verdict.

    `target` is one text as for `--target`, a list of them, or a dict such as `{"child": (40, 60, 8, 20)}`.
    With `per_frame`, "stats" and "target_stats" have the rows of those two files.
    """
    request = Request(input, None, per_frame=per_frame, **_take_run_options(options))
    verdict = run(request, _panels(request, options, panels or None)).verdict
    assert verdict
    return verdict


class Mapper:
    """An observer who is shown NumPy frames one after another, and remembers what they saw.

    It takes the settings of `map_file`, except those about files. Use it from one thread at a time.
    """

    def __init__(self, **settings: Any) -> None:
        self._settings = resolve(settings)
        for name in self._settings.changed().keys() & OPTIONS.keys():
            if OPTIONS[name].table in SHARED_TABLES and name not in _FOR_ARRAYS_TOO:
                raise UsageError(f"{name} is about files, and a Mapper takes arrays; leave it out")
        if self._settings.overlay == "targets":
            raise UsageError("a Mapper has no targets to outline; leave out that overlay")
        self._backend = open_backend(self._settings.device)
        self._driver: StreamDriver | None = None
        self._last: TimedPicture | None = None
        self._start = self._time = 0.0

    def _picture(self, frame: ArrayLike) -> Picture:
        values = np.asarray(frame)
        if (
            values.dtype.kind not in "fiu"
            or values.ndim < 2
            or values.shape[2:] not in ((), (3,), (4,))
            or not values.size
        ):
            raise UsageError(
                f"a frame is numbers shaped (rows, columns, 3), not {values.dtype} {values.shape}"
            )
        if self._last and values.shape[:2] != (first := self._last.picture.planes[0].shape):
            raise UsageError(f"this frame is shaped {values.shape[:2]}, but the first was {first}")
        within_limits((values.shape[1], values.shape[0]), "the frame")
        planes = as_float32(
            np.atleast_3d(values).transpose(2, 0, 1)[:3]
        ).copy()  # the caller may reuse its array
        primaries = PRIMARIES[self._settings.primaries or "bt709"]
        return Picture("floats", tuple(planes) * (3 // len(planes)), 1.0, "", primaries)

    def push(self, frame: ArrayLike, time: float, *, linear: bool = False) -> np.ndarray:
        """What the observer sees of a frame that appears at `time`, in seconds.

        `frame` is linear RGB in cd/m² (or in units of `scale`), shaped (rows, columns, 3), or luminance
        alone. The result has that shape too: 8-bit codes, or with `linear` display values from 0 to 1.
        The observer is fully adapted to the first frame, or to what a fade from black arrives at, and
        `light` counts from the first frame's time.
        """
        picture, time, settings = self._picture(frame), float(time), self._settings
        if not math.isfinite(time) or (self._last and time < self._time):
            raise UsageError(f"times must be finite and must not go back, but {time} follows {self._time}")
        with explaining_failures("the frame"):
            if self._driver is None or self._last is None:
                self._driver = StreamDriver(settings, Scenes(self._backend, output_size(picture, settings)))
                self._start = time
            timed = TimedPicture(picture, self._last.position + 1 if self._last else 0, time - self._start)
            self._driver.advance(timed)
            self._last, self._time = timed, time
            result = self._driver.result(timed)
            encoding = Encoding("linear" if linear else "rgb", gamma=settings.gamma, dither=settings.dither)
            return np.stack(result.shown.encoded(self._backend, encoding, result.scene.aperture), axis=-1)
