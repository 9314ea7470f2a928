"""The room through the working hours of four clear days, as fisheyes from a seat near its window."""

from sample_media import room
from sample_media.radiance import compiled, run

_DAYS = {(3, 21): 80, (6, 21): 172, (9, 21): 264, (12, 21): 355}
MOMENTS = {24 * (number - 1) + hour: (*day, hour) for day, number in _DAYS.items() for hour in range(9, 17)}
"""The month, the day and the solar hour, by the hour of the year."""
_VIEW = "-vta -vh 180 -vv 180 -vp -.6 -1.2 1.2 -vd 1 -.45 0"
_SAMPLES = 6
"""Rays along a pixel's side, so that the sun is not missed."""


def fisheye(moment: tuple[int, int, int], width: int) -> bytes:
    """A Radiance picture, at a latitude of 48°."""
    month, day, hour = moment
    sky = run(".", f"gensky {month} {day} +{hour} +s -a 48").decode()
    with compiled(sky + room.daylight() + room.surfaces(), room.PATTERNS) as folder:
        quality = "-ps 1 -pj 0 -ab 1 -aa .2 -ar 400 -ad 256 -as 0 -av .4 .37 .3 -ds .4 -w"
        large = run(folder, f"rpict {_VIEW} -x {_SAMPLES * width} -y {_SAMPLES * width} {quality} scene.oct")
        return run(folder, f"pfilt -1 -x /{_SAMPLES} -y /{_SAMPLES}", large)
