"""Video files, decoded by PyAV, with their real timestamps."""

import logging
import math
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import chain, dropwhile, islice, takewhile
from pathlib import Path
from threading import Event

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from hdrvid.errors import HdrvidError, UnreadableError, UsageError
from hdrvid.media.ffmpeg import exact, explaining
from hdrvid.media.passthrough import Passthrough
from hdrvid.media.pipe import Pipe
from hdrvid.media.read import letterbox
from hdrvid.media.read.profiles import Profile
from hdrvid.media.read.source import DEFAULT_RATE, Frame, Source, check_size, pixel_aspect
from hdrvid.media.read.stamps import Stamps
from hdrvid.media.read.video import heif, interlacing, remarks, side_data
from hdrvid.media.read.video.decoding import Decoded, Decoder
from hdrvid.media.read.video.dolby_vision import has_no_base_layer
from hdrvid.media.read.video.heif_items import Items
from hdrvid.media.read.video.layout import Layout
from hdrvid.media.read.video.log_metadata import colour_space_named
from hdrvid.media.read.video.planes import orientation_of, to_picture
from hdrvid.media.read.video.streams import Opened, open_video
from hdrvid.media.read.video.tags import ContainerTags, Header
from hdrvid.media.read.video.truncation import check_index, check_whole, size_of
from hdrvid.media.threads import batch_length, prefetched
from hdrvid.settings import Settings
from hdrvid.stages.lens import through_lens
from hdrvid.stages.picture import Picture

log = logging.getLogger("hdrvid")

_HDR_TRANSFERS = (16, 18)
_PNG = ("png", "apng")
"""PyAV 18.1 crashes on the side data of a PNG with a colour profile: it frees the name twice."""
_INDEXED = ("mov,", "matroska,", "mxf")
"""The containers in which a seek finds a key frame."""


@dataclass
class Video(Source):
    path: Path | Pipe
    settings: Settings
    bars: letterbox.Bars = letterbox.NONE
    ticks: list[int] | None = None
    """The timestamps of the job's frames in the stream's units, once they are indexed."""
    is_interlaced: bool = False
    needs_more_than_its_frames: bool = False
    """Whether it is cropped, deinterlaced, or has its transfer tag from the container."""
    grid: heif.TileGrid | None = None
    container_tags: ContainerTags = field(default_factory=ContainerTags)
    layout: Layout | None = None
    """None for the usual: one flat picture."""
    _own_base: Fraction = Fraction(1)
    _period: int = 1
    """Ticks from one frame to the next, where the file does not say."""
    _start: int = 0
    _seekable: bool = True
    _batch: int = 1
    """The frames that are decoded at a time. Those of standard input are not kept waiting for others."""

    @classmethod
    def open(cls, path: Path | Pipe, settings: Settings, profile: Profile | None = None) -> "Video":
        """`profile` stands in for an ICC profile if the file has none."""
        if settings.layer is not None:
            raise UsageError(f"{path}: only OpenEXR files have layers; leave out --layer")
        self = cls(path, settings)
        self.name, self.files = str(path), (path,) if isinstance(path, Path) else ()
        self.stamps = Stamps(self.files)
        with explaining(path, "read"), path.open("rb") as file:
            self.grid = heif.find_grid(file)
            check_whole(path)
        with open_video(path, is_brief=True) as opened:
            container, stream, _ = opened
            self._describe(container, stream)
            header = Header(stream)
            self._start, frame = next(self._chosen(self._decode(opened)), (0, None))
            if frame is None:
                cause = (
                    "--frames starts after its last frame" if settings.frames else "no frame can be decoded"
                )
                raise UnreadableError(cause)
            own = self._container_tags(header, stream, frame)
            has_side_data = stream.codec_context.name not in _PNG and not self.grid
            if has_side_data and (layout := Layout.of(frame)) != Layout():
                self.layout, own = layout, layout.of_left_eye(own, frame)
            self.container_tags = replace(
                own,
                profile=own.profile or profile,
                colour_space=self._named_space(container, stream, frame),
                may_be_log=stream.codec_context.name not in (*_PNG, "tiff") and not self.grid,
            )
            self.needs_more_than_its_frames = (
                any(header.crop) or self.is_interlaced or frame.color_trc == 2 != header.tags.color_trc
            )
            self._seekable = (
                frame.pts is not None
                and not self.grid
                and bool(size_of(path))
                and container.format.name.startswith(_INDEXED)
            )
            first = self._picture(frame)
            first = replace(
                first,
                notes=(*first.notes, *[interlacing.NOTE] * self.is_interlaced, *remarks.other_tracks(opened)),
                warnings=(*first.warnings, *remarks.slow_motion(opened, self.rate, settings)),
            )
            check_size(*first.size)
            self._batch = batch_length(*first.stored_size) if self.files else 1
            if not settings.is_looking and letterbox.may_have_bars(first):
                self.bars = letterbox.find_bars(chain([first], self._spread(container, stream)))
            self.first = letterbox.with_bars(first, self.bars)
            if not self.grid:
                has_captions = has_side_data and remarks.has_closed_captions(frame)
                self.passthrough = self._passthrough(container, stream, has_captions)
        return self

    def _passthrough(self, container: InputContainer, stream: VideoStream, has_captions: bool) -> Passthrough:
        settings, period = self.settings, self._period * self._own_base
        first, last = settings.frames or (0, 10**15)
        lengths = [(last - max(first, 0) + 1) * period] * (last < 10**15)
        lengths += [Fraction(settings.duration)] if settings.duration else []
        is_spherical = bool(self.layout and self.layout.is_spherical and not settings.is_looking)
        return Passthrough(
            self.path,
            stream.index,
            period,
            self._start * self._own_base,
            min(lengths, default=None),
            self._first_number,
            has_sound=bool(container.streams.audio) and settings.audio,
            keeps_time=not settings.fps,
            left_out=("closed captions",) * has_captions
            + ("the 360° (spherical) tag, so players will show it flat",) * is_spherical,
        )

    def _container_tags(self, header: Header, stream: VideoStream, frame: av.VideoFrame) -> ContainerTags:
        aspect = pixel_aspect(float(stream.sample_aspect_ratio or 1))
        container_tags = ContainerTags(
            header.tags,
            header.crop,
            header.siting(frame),
            pixel_aspect=aspect,
            trusts_frames=header.trusts_frames,
        )
        if self.grid:
            return self.grid.container_tags(container_tags, frame)
        if stream.codec_context.name in _PNG:
            return replace(
                container_tags,
                profile=side_data.profile_of_png(self.path) if isinstance(self.path, Path) else None,
            )
        if has_no_base_layer(frame):
            container_tags = replace(container_tags, is_dolby_only=True)
        return replace(container_tags, orientation=orientation_of(frame), profile=side_data.profile_of(frame))

    def _named_space(
        self, container: InputContainer, stream: VideoStream, frame: av.VideoFrame
    ) -> str | None:
        """A clip that is tagged PQ or HLG has been graded since, whatever its camera's metadata says."""
        if self.settings.colorspace or self.settings.transfer or frame.color_trc in _HDR_TRANSFERS:
            return None
        path = self.path if isinstance(self.path, Path) else None
        return colour_space_named(path, {**container.metadata, **stream.metadata})

    def _describe(self, container: InputContainer, stream: VideoStream) -> None:
        if size := size_of(self.path):
            check_index(stream, size)
        rates = (rate for rate in map(exact, (stream.guessed_rate, stream.average_rate)) if 0 < rate <= 1000)
        own_rate, wanted = next(rates, DEFAULT_RATE), self.settings.fps
        self._own_base = exact(stream.time_base) or 1 / own_rate
        self._period = max(round(1 / own_rate / self._own_base), 1)
        self.rate, self.time_base = wanted or own_rate, 1 / wanted if wanted else self._own_base

        first, last_wanted = self.settings.frames or (0, 10**15)
        hidden = sum(entry.is_discard for entry in stream.index_entries) if stream.frames else 0
        count = stream.frames - hidden or round((container.duration or 0) / av.time_base * own_rate)
        self.count = max(min(count, last_wanted + 1) - max(first, 0), 0)
        if self.settings.duration:
            self.count = min(self.count, math.ceil(self.settings.duration * self.rate))

    def begin_last_pass(self) -> None:
        if isinstance(self.path, Pipe) and not self.path.is_whole:
            self.path.begin_last_pass()

    def abandon(self) -> None:
        if isinstance(self.path, Pipe):
            self.path.abandon()

    def _picture(self, frame: av.VideoFrame) -> Picture:
        picture = letterbox.with_bars(to_picture(frame, self.settings, self.container_tags), self.bars)
        picture = self.layout.put_on(picture) if self.layout else picture
        return through_lens(picture, self.settings.projection, self.settings.fov)

    def _spread(self, container: InputContainer, stream: VideoStream) -> Iterator[Picture]:
        """A few key frames from all over the clip."""
        span = round((container.duration or 0) / av.time_base / self._own_base)
        for share in letterbox.SPREAD if self._seekable else ():
            with suppress(av.FFmpegError):
                container.seek((stream.start_time or 0) + round(share * span), stream=stream)
                yield from map(self._picture, islice(container.decode(stream), 1))

    def _decoder(self, opened: Opened) -> Decoder:
        def lose(what: str) -> None:
            self._lose(f"{self.name}: {what}")

        holds = self.settings.missing == "hold"
        return Decoder(self.path, opened, self._own_base, self._period, lose, holds=holds)

    def _decode(self, opened: Opened) -> Iterator[Decoded]:
        if self.grid:
            return iter([(0, self.grid.frame(opened.container))])
        return interlacing.deinterlaced(self._decoder(opened).frames(), self._note_interlacing)

    def _note_interlacing(self) -> None:
        if not self.is_interlaced and hasattr(self, "first"):
            log.info("Input: from a later frame on it is %s", interlacing.NOTE)
        self.is_interlaced = True

    @property
    def _first_number(self) -> int:
        return max(self.settings.frames[0], 0) if self.settings.frames else 0

    def _chosen(self, frames: Iterator[Decoded]) -> Iterator[Decoded]:
        first, last = self.settings.frames or (0, 10**15)
        return islice(frames, max(first, 0), max(last + 1, 0))

    def _time(self, index: int, tick: int) -> Fraction:
        return (index if self.settings.fps else tick - self._start) * self.time_base

    def _is_shown(self, index: int, tick: int) -> bool:
        if not (index and self.settings.duration):
            return True
        # A frame that would be on show for under a hundredth of its time is past the end.
        return self._time(index, tick) + 0.01 / self.rate < self.settings.duration

    def _from_tick(self, opened: Opened, tick: int) -> Iterator[Decoded]:
        """The frames from this one on. Where frames are reordered a seek may land late, and is redone."""
        back = int(self.is_interlaced)  # which needs the frame before too
        while self._seekable:
            opened.container.seek(max(tick - back, 0), stream=opened.stream)
            frames = self._decode(opened)
            landed = next(frames, None)
            if (landed and landed[0] <= tick - self.is_interlaced) or back >= tick:
                return dropwhile(lambda item: item[0] < tick, chain(filter(None, [landed]), frames))
            back = 4 * back + 8 * self._period
        return dropwhile(lambda item: item[0] < tick, self._decode(opened))

    def _frames(self, start: int, stop: int | None, unwanted: Event) -> Generator[Frame]:
        with open_video(self.path, unwanted) as opened:
            if self.ticks and self.ticks[start] > self._start:
                decoded = self._from_tick(opened, self.ticks[start])
                before = self._time(start - 1, self.ticks[start - 1])
            else:
                decoded, before = self._chosen(self._decode(opened)), Fraction(0)
            index = start - 1
            for index, (tick, frame) in enumerate(islice(decoded, stop and stop - start), start):
                if not self._is_shown(index, tick):
                    return
                if self.ticks and self.ticks[index : index + 1] != [tick]:
                    break
                time = self._time(index, tick)
                yield Frame(self._picture(frame), index, self._first_number + index, time, time - before)
                before = time
            else:
                if not self.ticks or index + 1 == (stop or self.count):
                    return
            raise HdrvidError(
                f"{self.path}: its frames do not match its index, so it cannot be cut into pieces; "
                "leave out --resume, --workers and --scheduler"
            )

    def frames(self, start: int = 0, stop: int | None = None) -> Generator[Frame]:
        unwanted = Event()
        items, check = self._frames(start, stop, unwanted), partial(self.stamps.check, *self.files)
        with closing(prefetched(items, unwanted, self._batch, check)) as batches:
            for frames in batches:
                yield from frames

    def index(self) -> list[Fraction]:
        self.ticks = self.ticks or self._find_ticks()
        self.count = len(self.ticks)
        self.numbers = range(self._first_number, self._first_number + self.count)
        return [self._time(*item) for item in enumerate(self.ticks)]

    def _find_ticks(self) -> list[int]:
        with open_video(self.path) as opened:
            # VP8 and VP9 have packets that show no frame.
            codec, decoder = opened.stream.codec_context.codec.canonical_name, self._decoder(opened)
            is_plain = self._seekable and codec not in ("vp8", "vp9")
            if is_plain and not self.settings.frames and self.settings.missing == "error":
                ticks = decoder.timestamps(self._start)
            else:
                ticks = (tick for tick, _ in self._chosen(self._decode(opened)))
            shown = [tick for _, tick in takewhile(lambda item: self._is_shown(*item), enumerate(ticks))]
            self._seekable &= not decoder.clock.has_jumped
            return shown


def holds_one_picture(path: Path, settings: Settings) -> bool:
    with explaining(path, "read"), path.open("rb") as file:
        if Items.of(file):
            return True
    return len(Video.open(path, replace(settings, duration=None, frames=(0, 1))).index()) == 1
