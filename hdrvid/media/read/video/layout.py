"""How a frame holds its scene: as a sphere, or as two eyes. FFmpeg's side data say so, from any container."""

import struct
from dataclasses import dataclass, replace

import av

from hdrvid.media.read import panoramas
from hdrvid.media.read.source import CUBE_MAP
from hdrvid.media.read.video.tags import ContainerTags
from hdrvid.stages.picture import Picture
from hdrvid.vision.view import View

# As in libavutil/spherical.h and stereo3d.h.
_EQUIRECTANGULAR, _CUBE, _TILE, _HALF, _RECTILINEAR = range(5)
_FLAT, _SIDE_BY_SIDE, _TOP_AND_BOTTOM, _UNSPECIFIED = 0, 1, 2, 8
_OTHER_PROJECTION = "its 360° tag is of a kind that is not read; give --projection and --fov"
_OTHER_PACKING = (
    "it is stereo video whose eyes are interleaved, and both are taken as one picture; export one eye"
)


def _side_data(frame: av.VideoFrame, name: str, form: str) -> tuple[int, ...] | None:
    data = frame.side_data.get(name)
    return None if data is None else struct.unpack_from(form, bytes(data))


@dataclass(frozen=True)
class Layout:
    view: View | None = None
    packing: int = _FLAT
    is_left_second: bool = False
    is_spherical: bool = False
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "Layout":
        packing, flags = _side_data(frame, "STEREO3D", "2i") or (_FLAT, 0)
        warnings = (_OTHER_PACKING,) * (_TOP_AND_BOTTOM < packing < _UNSPECIFIED)
        kind, _, pitch, roll, *bounds = _side_data(frame, "SPHERICAL", "4i4I") or (_RECTILINEAR, 0, 0, 0)
        view = None
        if kind in (_EQUIRECTANGULAR, _TILE, _HALF):
            lacks = (0.25, 0, 0.25, 0) if kind == _HALF else (bound / 2**32 for bound in bounds)
            view = panoramas.part_of_sphere(*lacks)
            warnings += panoramas.warnings_of_pose(pitch / 2**16, roll / 2**16)
        if not view and kind != _RECTILINEAR:
            warnings += (CUBE_MAP if kind == _CUBE else _OTHER_PROJECTION,)
        return cls(view, packing, bool(flags & 1), kind != _RECTILINEAR, warnings)

    @property
    def has_two_eyes(self) -> bool:
        return self.packing in (_SIDE_BY_SIDE, _TOP_AND_BOTTOM)

    def of_left_eye(self, tags: ContainerTags, frame: av.VideoFrame) -> ContainerTags:
        """The tags with the right eye cropped away."""
        if not self.has_two_eyes:
            return tags
        crop, is_across = tags.crop, self.packing == _SIDE_BY_SIDE
        width, height = frame.width - crop.left - crop.right, frame.height - crop.top - crop.bottom
        side = (("right", "left") if is_across else ("bottom", "top"))[self.is_left_second]
        crop = crop._replace(**{side: getattr(crop, side) + (width if is_across else height) // 2})
        # A film squeezes both eyes into the frame of one, and seldom says so. Its shape tells.
        squeeze = 2 if is_across else 0.5
        shape = width / height / squeeze * tags.pixel_aspect
        wanted = self.view.half_width / self.view.half_height if self.view else 16 / 9
        is_squeezed = max(shape / wanted, wanted / shape) > 1.6 and (shape < wanted) == is_across
        return replace(tags, crop=crop, pixel_aspect=tags.pixel_aspect * (squeeze if is_squeezed else 1))

    def put_on(self, picture: Picture) -> Picture:
        if self.view:
            picture = replace(picture, view=self.view, view_origin=panoramas.TAGGED)
        notes = (*picture.notes, *["the left eye of its stereo pair"] * self.has_two_eyes)
        return replace(picture, notes=notes, warnings=(*picture.warnings, *self.warnings))
