"""From `--road` and `--road-field` to the parts of a picture that they mean."""

from functools import lru_cache
from typing import TYPE_CHECKING

from hdrvid.errors import UsageError
from hdrvid.media.read.source import Source
from hdrvid.pipeline.scenes import margins, view_of, without_bars
from hdrvid.pipeline.targets import Target
from hdrvid.pipeline.targets.parsing import open_region
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture, Size
from hdrvid.vision.view import View

if TYPE_CHECKING:  # it is loaded late, as a plain run has no use for it
    from hdrvid.assessment.road_grid import RoadGrid


def open_road(source: Source, settings: Settings, *, wraps: bool) -> Target | None:
    """The surface that `--road` gives. It is found in each frame as a target is."""
    return open_region("the road", settings.road, "--road", source, wraps) if settings.road else None


@lru_cache(maxsize=64)
def _shared_grid(field: tuple, view: View, size: Size, bars: Size) -> "RoadGrid":
    """A grid works out its geometry once. `field` has the arguments of `RoadField`."""
    from hdrvid.assessment.road_grid import RoadField, RoadGrid

    return RoadGrid(RoadField(*field), view, size, bars)


def road_grid(picture: Picture, settings: Settings) -> "RoadGrid | None":
    if not settings.road_field:
        return None
    field = settings.road_field, settings.lanes, settings.lane or settings.lanes, settings.spacing
    size = picture.stored_size
    return _shared_grid(
        field, view_of(picture, settings), without_bars(picture, size), margins(picture, size)
    )


def check_road_field(picture: Picture, settings: Settings) -> None:
    if grid := road_grid(picture, settings):
        try:
            grid.check()
        except UsageError as error:
            raise UsageError(f"--road-field: {error}") from None
