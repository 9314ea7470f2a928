"""Mapping NumPy frames one at a time, and looking inside the observer who sees them."""

import math
from collections.abc import Mapping
from copy import deepcopy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.devices.failures import explaining_failures
from hdrvid.errors import UsageError
from hdrvid.pipeline.driver import StreamDriver, TimedPicture
from hdrvid.pipeline.inputs.backgrounds import with_background
from hdrvid.pipeline.scenes import Scenes, output_size, view_of, within_limits
from hdrvid.pipeline.targets.parsing import check_measurable, regions_from_arrays
from hdrvid.settings import resolve
from hdrvid.settings.calibration import EXIF
from hdrvid.settings.table import OF_FILES
from hdrvid.stages.backends import open_backend
from hdrvid.stages.lens import through_lens
from hdrvid.stages.linearise import as_float32
from hdrvid.stages.picture import Picture
from hdrvid.stages.screen import Encoding
from hdrvid.vision.colour import PRIMARIES

_FOR_ARRAYS_TOO = ("primaries", "projection", "size", "dither", "device")


class Mapper:
    """An observer who is shown NumPy frames one after another, and remembers what they saw.

    It takes the settings of `map_file`, except those about files. Use it from one thread at a time.
    """

    def __init__(self, **settings: Any) -> None:
        self._settings = resolve(settings, takes_glance=True)
        for name in self._settings.changed().keys() & OF_FILES:
            if name not in _FOR_ARRAYS_TOO:
                raise UsageError(f"{name} is about files, and a Mapper takes arrays; leave it out")
        spot = self._settings.spot
        if self._settings.exposure == EXIF or self._settings.illuminance or (spot and spot.frame is not None):
            raise UsageError("Exif data, an illuminance and a spot's frame go with files; leave that out")
        if self._settings.overlay == "targets":
            raise UsageError("a Mapper has no targets to outline; leave out that overlay")
        if self._settings.overlay == "hazards":
            raise UsageError("a Mapper has no depth pass to find hazards in; leave out that overlay")
        self._backend = open_backend(self._settings.device)
        self._driver: StreamDriver | None = None
        self._last: TimedPicture | None = None
        self._start = self._time = 0.0

    def _picture(self, frame: ArrayLike) -> Picture:
        values = np.asarray(frame)
        is_shaped = values.ndim >= 2 and values.shape[2:] in ((), (3,), (4,)) and values.size
        if values.dtype.kind not in "fiu" or not is_shaped:
            raise UsageError(
                f"a frame is numbers shaped (rows, columns, 3), not {values.dtype} {values.shape}"
            )
        if self._last and values.shape[:2] != (first := self._last.picture.planes[0].shape):
            raise UsageError(f"this frame is shaped {values.shape[:2]}, but the first was {first}")
        within_limits((values.shape[1], values.shape[0]), "the frame")
        # The planes are copied, since the caller may reuse its array.
        planes = as_float32(np.atleast_3d(values).transpose(2, 0, 1)[:3]).copy()
        primaries = PRIMARIES[self._settings.primaries or "bt709"]
        picture = Picture("floats", tuple(planes) * (3 // len(planes)), 1.0, "", primaries)
        picture = through_lens(picture, self._settings.projection, self._settings.fov)
        if any(picture.bars):
            raise UsageError("crop a fisheye's frame to the square of its circle, or give fov")
        return picture

    def push(self, frame: ArrayLike, time: float, *, linear: bool = False) -> np.ndarray:
        """What the observer sees of a frame that appears at `time`, in seconds.

        `frame` is linear RGB in cd/m² (or in units of `scale`), shaped (rows, columns, 3), or luminance
        alone. The result is shaped (rows, columns, 3). It has 8-bit codes, or with `linear` display values
        from 0 to 1. The observer is fully adapted to the first frame, or to the end of a fade from black.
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

    def _after_push(self, method: str) -> tuple[StreamDriver, TimedPicture]:
        if self._driver is None or self._last is None:
            raise UsageError(f"{method} is about the last frame, but there is none yet; call push first")
        return self._driver, self._last

    def inspect(self) -> dict[str, np.ndarray]:
        """What the operator made of the last frame, as arrays. One that it lacks is left out.

        These have a value for each foveal cell of 1°, and are shaped (rows, columns). Outside a fisheye's
        circle they are NaN.

        - `foveal`: the scene's luminance, in cd/m².
        - `veil`: the veiling luminance that the eye's scatter adds, in cd/m².
        - `adaptation`: the luminance to which the eye is adapted, in cd/m².
        - `threshold`: the just noticeable difference of a brief flash, in cd/m².
        - `elevation`: the log10 units by which that threshold is above the adapted one.
        - `acuity`: the finest grating that is resolved, in cycles per degree.

        `curve` is the tone curve for greys, shaped (points, 2): luminance in cd/m², and linear display value.
        """
        driver, last = self._after_push("inspect")
        assert driver.state
        with explaining_failures("the frame"):
            scene = driver.scene(last)
            found = {
                "foveal": scene.cell_luminance,
                **driver.panel.operator.inspect(scene, driver.state.operator),
            }
        inside = scene.inside(scene.cell_luminance)
        return {
            name: np.array(values if name == "curve" else np.where(inside, values, np.nan), float)
            for name, values in found.items()
        }

    def assess(
        self, targets: Mapping[str, ArrayLike], *, without: ArrayLike | None = None
    ) -> dict[str, dict[str, Any] | None]:
        """For each target in the last frame, the row that `--target-stats` would have, with its `cautions`.

        A target is a box (x, y, w, h) in the frame's pixels from the top left, or a mask shaped (rows,
        columns) that is not zero on it. One that would have no row gives None: its mask is empty, or it is
        out of the view of `look`. Frames are numbered from 0. `without` is the same frame without the
        targets, which makes their levels exact.
        """
        driver, last = self._after_push("assess")
        assert driver.state
        if without is not None:
            last = last._replace(picture=with_background(last.picture, self._picture(without), "without"))
        wraps = view_of(last.picture, self._settings).wraps
        regions = regions_from_arrays(targets, last.picture.size, wraps=wraps)
        with explaining_failures("the frame"):
            assessment = driver.assessment(last)
            rows = assessment.target_figures({name: region for name, region in regions.items() if region})
            for name, region in regions.items():
                if region and name not in rows:
                    check_measurable(assessment.photometers.at_eye, region, f"the target {name}")
        frame, time = {"frame": last.position, "panel": self._settings.operator}, {"time": driver.state.time}
        return {
            name: frame | {"target": name} | time | rows[name] | {"distance": None} if name in rows else None
            for name in regions
        }

    def copy(self) -> Self:
        """An observer in the same state, who goes on alone. It may be used on another thread."""
        other = object.__new__(type(self))
        own = {name: vars(self)[name] for name in ("_settings", "_last")}  # these never change
        own["_backend"] = backend = self._backend.sibling()
        with explaining_failures("the frame"):
            own["_driver"] = self._driver.copy(backend) if self._driver else None
        vars(other).update(
            {name: own[name] if name in own else deepcopy(value) for name, value in vars(self).items()}
        )
        return other

    __copy__ = copy

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.copy()
