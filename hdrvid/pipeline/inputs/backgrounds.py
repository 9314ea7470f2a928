"""`--without`: an input's frames without the targets."""

from dataclasses import replace

from hdrvid.pipeline.inputs.pairing import Role
from hdrvid.stages.picture import Picture

WITHOUT = Role(
    "--without", "--without takes the same frames with the targets left out, or one picture for all", True
)


def with_background(picture: Picture, background: Picture, name: str) -> Picture:
    """The picture with the same view without its targets. That keeps only its own light and calibration."""
    WITHOUT.check_size(name, background, picture)
    aspect, bars = picture.pixel_aspect, picture.bars
    if background.orientation.swap != picture.orientation.swap:
        aspect, bars = 1 / aspect, (bars[1], bars[0])
    return replace(picture, without=replace(background, view=picture.view, pixel_aspect=aspect, bars=bars))
