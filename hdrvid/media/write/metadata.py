"""Copying a clip's tags, timecode and chapters, and finding which of them the output has not kept."""

import re
from fractions import Fraction

from av.container import Container, InputContainer, OutputContainer
from av.stream import Disposition, Stream

from hdrvid.media.ffmpeg import exact
from hdrvid.media.passthrough import Passthrough

# These describe how the input was stored, and would be false of the output.
_TECHNICAL = re.compile(
    r"major_brand|minor_version|compatible_brands|encoder|duration|timecode|com\.android\..*|.*_umid|uid|"
    r".*_uid|operational_pattern_ul|.*version.*|bps|number_of_.*|_statistics.*|.*\.accuracy\..*|.*playback-intent|"
    r"com\.arri\.camera\.color.*|com\.panasonic\..*\.xml"
)
_APPLE = {"creationdate": "date", "location.iso6709": "location", "make": "make", "model": "model"}
_FLAGS = ~(
    Disposition.attached_pic | Disposition.dependent | Disposition.still_image | Disposition.multilayer
)
_MILLISECOND = Fraction(1, 1000)


def _tags(container: Container) -> dict[str, str]:
    own = {key.lower(): value for key, value in container.metadata.items()}
    named = {_APPLE.get(key.removeprefix("com.apple.quicktime."), key): value for key, value in own.items()}
    # An MP4 gives a tag once more with its language.
    return {
        key: value
        for key, value in named.items()
        if value and not _TECHNICAL.fullmatch(key) and key[:-4] not in named
    }


def _timecode(container: Container) -> str | None:
    places = [*(stream.metadata for stream in container.streams), container.metadata]
    return next((value for tags in places for key, value in tags.items() if key.lower() == "timecode"), None)


def later_timecode(timecode: str, frames: int, rate: Fraction) -> str | None:
    """The SMPTE ST 12 timecode so many frames later. Drop-frame code skips numbers in nine minutes of ten."""
    if not (match := re.fullmatch(r"(\d\d):(\d\d):(\d\d)([:;.])(\d{2,3})", timecode)):
        return None
    hours, minutes, seconds, frame = map(int, match.group(1, 2, 3, 5))
    nominal, minutes = max(round(rate), 1), 60 * hours + minutes
    skipped = nominal // 15 * (match[4] != ":")
    count = (60 * minutes + seconds) * nominal + frame - skipped * (minutes - minutes // 10) + frames
    tens, rest = divmod(count, 600 * nominal - 9 * skipped)
    count += skipped * (9 * tens + max(rest - skipped, 0) // (60 * nominal - skipped))
    seconds, frame = divmod(count, nominal)
    return f"{seconds // 3600 % 24:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}{match[4]}{frame:02d}"


def copy_track_metadata(source: Stream, track: Stream) -> None:
    own = {key.lower(): value for key, value in source.metadata.items()}
    track.disposition = source.disposition & _FLAGS
    for key, value in (("language", own.get("language")), ("title", own.get("title") or own.get("name"))):
        if value:
            track.metadata[key] = value


def _chapters(passthrough: Passthrough, source: InputContainer) -> list:
    chapters: list = []
    for chapter in source.chapters():
        start, end = (
            ticks * exact(chapter["time_base"]) - passthrough.start
            for ticks in (chapter["start"], chapter["end"])
        )
        start, end = max(start, Fraction(0)), min(end, passthrough.length or end)
        if end > start:
            times = {"start": round(start / _MILLISECOND), "end": round(end / _MILLISECOND)}
            chapters.append({**chapter, **times, "id": len(chapters) + 1, "time_base": _MILLISECOND})
    return chapters


def copy_metadata(passthrough: Passthrough, source: InputContainer, output: OutputContainer) -> list[str]:
    """Copy the metadata, and give a description of each item that had to be left out."""
    output.metadata.update(_tags(source))
    copy_track_metadata(source.streams[passthrough.video], output.streams[0])
    timecode = _timecode(source)
    if not passthrough.keeps_time:
        return ["the timecode"] * bool(timecode) + ["chapters"] * bool(source.chapters())
    if timecode and passthrough.skipped:
        timecode = later_timecode(timecode, passthrough.skipped, 1 / passthrough.period)
    if timecode:
        output.streams[0].metadata["timecode"] = timecode
    output.set_chapters(_chapters(passthrough, source))
    return []


def metadata_of(container: Container) -> set[str]:
    """A description of each item of a container's metadata. Comparing two such sets shows what was lost."""
    found = {f"the tag {key}" for key in _tags(container)}
    found |= {
        f"the language {s.metadata['language']}"
        for s in container.streams
        if s.metadata.get("language", "und") != "und"
    }
    return found | {
        name
        for name, has in (("the timecode", _timecode(container)), ("chapters", container.chapters()))
        if has
    }
