"""What the commands in a Radiance header say about its pixels, beyond its own variables."""

import math
import re
from typing import NamedTuple

from hdrvid.media.read.pictures.radiance_header import Header
from hdrvid.vision.view import View


def _commands(names: str) -> re.Pattern[str]:
    """Their lines, indented or not. The groups are the name and the arguments."""
    return re.compile(rf"^[ \t]*(?:\S*[/\\])?({names})(?:\.exe)?\b(.*)", re.MULTILINE)


_RENDERERS = _commands("oconv|rpict|rpiece|rxpiece|rtrace|rcontrib|rfluxmtx")
_TONE_MAPPERS = _commands("pcond|normtiff|falsecolor")
_JOINERS = _commands("pcomb|pcompos|pinterp|pmblur2|rcomb|rmtxop|dctimestep")
_KEEP_EXPOSURE = ("pcomb", "pcompos")
"""The others divide each input by the exposure that it states."""
_WIDEST_SHIFT = 100.0

IRRADIANCE = (
    "it was rendered with -i or -I, so its pixels are illuminance on surfaces, and not the luminance that "
    "an eye gets; render it without that option"
)
UNKNOWN_EXPOSURE = (
    "an EXPOSURE in its history may still be in its pixels, so it is not calibrated; "
    "make it again with 'pcomb -o', or give --scale"
)
LOST_VIEW = (
    "the view in its history ({}) does not fit the picture as it is now, and is not used; "
    "give --fov, and --projection for a fisheye"
)
IGNORED_SHIFT = (
    "the shift or lift of its view (-vs, -vl) is ignored, so directions and glare figures are wrong"
)


def is_tone_mapped(text: str) -> bool:
    return bool(_TONE_MAPPERS.search(text))


def is_rendered(text: str) -> bool:
    return bool(_RENDERERS.search(text))


def is_irradiance(text: str) -> bool:
    """A bare switch of Radiance's turns its option on if it is off, and off if it is on."""
    for name, arguments in _RENDERERS.findall(text):
        switches = {"i": False, "I": False}
        for switch, value in re.findall(
            r"(?<=\s)-([iI])([-+01yYnNtTfF]?)(?!\S)", arguments * (name != "oconv")
        ):
            switches[switch] = value in "+1yYtT" if value else not switches[switch]
        if any(switches.values()):
            return True
    return False


def _joiner(header: Header) -> tuple[str, list[str]]:
    """The program that made a picture from its inputs, and its arguments."""
    found = _JOINERS.search(header.since_inputs)
    return (found[1], found[2].split()) if found else ("", [])


def _restates(header: Header, exposure: float) -> bool:
    """Whether the inputs' exposure is stated anew, as `pcompos` does and as people do by hand."""
    first = Header.parse(re.split(r"(?m)^\S*pfilt\b", header.since_inputs)[0])
    return math.isclose(first.exposure, exposure, rel_tol=2e-3)


def _undoes(arguments: list[str], exposure: float) -> bool:
    """Whether `pcomb` was given a factor that takes the exposure out."""
    factors = re.findall(r"(?:^| )-s (\d+\.?\d*(?:e[-+]?\d{1,2})?)(?!\S)", " ".join(arguments))
    return len(factors) == 1 and math.isclose(float(factors[0]) * exposure, 1, rel_tol=0.01)


def hidden_exposure(header: Header) -> float | None:
    """The exposure that is in the pixels but is stated only in the history, or None if it cannot be told.

    Without -o, `pcomb` leaves each input's exposure in the pixels and indents its line.
    """
    inputs = {(each.exposure, hidden_exposure(each)) for each in header.inputs}
    if inputs <= {(1, 1)}:
        return 1.0
    program, arguments = _joiner(header)
    if program and program not in _KEEP_EXPOSURE:
        inputs = {(1.0, hidden) for _, hidden in inputs}
    (stated, hidden), *others = inputs
    if others or hidden is None or not program or not 1e-15 < stated * hidden < 1e15:
        return None
    if _restates(header, stated):
        exposure = hidden
    elif program == "pcomb" and {"-e", "-f"}.intersection(arguments):  # a formula may have taken it out
        return None
    else:
        exposure = stated * hidden
    return 1.0 if _undoes(arguments, exposure) else exposure


class Reading(NamedTuple):
    view: View | None = None
    is_from_history: bool = False
    warnings: tuple[str, ...] = ()


def _keeps_the_frame(header: Header) -> bool:
    """Whether the first input still fills the picture, with no more than labels on it."""
    program, arguments = _joiner(header)
    if program != "pcompos":
        return program in ("pcomb", "rcomb", "rmtxop")
    is_cut = {"-x", "-y", "-a"}.intersection(arguments) or any(each.startswith("=") for each in arguments)
    places = [each for each in arguments if re.fullmatch(r"[-+]?\d+", each)]
    return not is_cut and places[:2] == ["0", "0"] and not any(map(_with_a_view, header.inputs[1:]))


def _with_a_view(header: Header) -> tuple[Header, bool] | None:
    """The nearest header that has a view, and whether the picture's frame is still that one's."""
    if header.view():
        return header, True
    for index, each in enumerate(() if header.view_options else header.inputs):
        if found := _with_a_view(each):
            return found[0], found[1] and not index and _keeps_the_frame(header)
    return None


def view_of(header: Header, aspect: float) -> Reading:
    """The view of a picture that is `aspect` times as wide as high."""
    if not (found := _with_a_view(header)):
        return Reading()
    (own, has_its_frame), is_from_history = found, found[0] is not header
    view = own.view()
    assert view
    misfit = abs(view.half_width / view.half_height / aspect - 1)
    if is_from_history and (misfit > 0.03 or not has_its_frame):
        return Reading(warnings=(LOST_VIEW.format(f"{view.projection}, {view.fov:.3g}°"),))
    # Angles at odds with the picture's shape are stale or left out, but the width is usually right.
    if view.projection == "perspective" and misfit >= 0.1:
        view = View(view.projection, view.half_width, view.half_width / aspect)
    shifted = view.shifted(*own.shift)
    is_past_the_back = view.projection == "cylindrical" and view.half_width + abs(shifted.shift[0]) > 3.15
    if any(own.shift) and (
        "fisheye" in view.projection or is_past_the_back or max(map(abs, own.shift)) > _WIDEST_SHIFT
    ):
        return Reading(view, is_from_history, (IGNORED_SHIFT,))
    return Reading(shifted, is_from_history)
