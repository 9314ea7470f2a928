"""AVIF and HEIF pictures that are stored as a grid of tiles (ISO/IEC 23008-12).

FFmpeg decodes each tile as a stream, and describes the grid in a stream group, which PyAV does not expose.
Pillow reads AVIF in 8 bits only, and imagecodecs drops its colour tags and rotation; neither reads HEIC. So
the layout is read here from the `meta` box.
"""

import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from io import BufferedIOBase

import av
from av.container import InputContainer

from hdrvid.errors import UnreadableError
from hdrvid.media.ffmpeg import lone_decoder
from hdrvid.media.read import profiles
from hdrvid.media.read.source import check_size
from hdrvid.media.read.video.planes import planar, planes_of
from hdrvid.media.read.video.tags import ColourTags, ContainerTags, Crop
from hdrvid.stages.picture import Orientation

LONGEST_HEADER = 2**22
_SIGNS = (b"mif1", b"mif2", b"miaf", b"avif", b"heic", b"heix", b"meta")
"""The brands of a picture, and its usual next box. A clip is read no further, as a pipe would block."""

_Box = tuple[bytes, bytes]
"""A box's type and its contents."""


def _boxes(data: bytes) -> Iterator[_Box]:
    at = 0
    while at + 8 <= len(data) and (length := int.from_bytes(data[at : at + 4])) >= 8:
        yield data[at + 4 : at + 8], data[at + 8 : at + length]
        at += length


def _numbers(data: bytes, size: int) -> list[int]:
    return [int.from_bytes(data[at : at + size]) for at in range(0, len(data), size)]


def _kinds(info: bytes) -> dict[int, bytes]:
    """The type of each item."""
    entries = ((entry, 2 if entry[0] < 3 else 4) for _, entry in _boxes(info[8 if info[0] else 6 :]))
    return {int.from_bytes(entry[4 : 4 + size]): entry[6 + size : 10 + size] for entry, size in entries}


def _inputs(references: bytes, item: int) -> list[int]:
    size = 4 if references[0] else 2
    own = (
        body for kind, body in _boxes(references[4:]) if (kind, body[:size]) == (b"dimg", item.to_bytes(size))
    )
    return _numbers(next(own, b"")[size + 2 :], size)


def _properties(box: bytes) -> dict[int, list[_Box]]:
    """The property boxes of each item, in the order in which they apply."""
    found, every = defaultdict[int, list[_Box]](list), list(_boxes(dict(_boxes(box))[b"ipco"]))
    for table in (body for kind, body in _boxes(box) if kind == b"ipma"):
        size, width, at = 4 if table[0] else 2, 1 + (table[3] & 1), 8
        while at < len(table):
            item, count = int.from_bytes(table[at : at + size]), table[at + size]
            start, at = at + size + 1, at + size + 1 + count * width
            places = (n % 2 ** (8 * width - 1) for n in _numbers(table[start:at], width))
            found[item] += [every[place - 1] for place in places if place]
    return found


def _turned(orientation: Orientation, kind: bytes, value: int) -> Orientation:
    if kind == b"imir":
        side = "flip_x" if value & 1 else "flip_y"
        return replace(orientation, **{side: not getattr(orientation, side)})
    for _ in range(value & 3):  # quarter turns, anticlockwise
        orientation = Orientation(not orientation.swap, orientation.flip_y, not orientation.flip_x)
    return orientation


@dataclass(frozen=True)
class TileGrid:
    tiles: tuple[int, ...]
    """The item numbers of the tiles, row by row."""
    properties: tuple[_Box, ...]

    @property
    def size(self) -> tuple[int, int]:
        width, height = struct.unpack_from(">4xII", dict(self.properties)[b"ispe"])
        return width, height

    def container_tags(self, of_a_tile: ContainerTags, frame: av.VideoFrame) -> ContainerTags:
        """The tags for the assembled `frame`, which may reach past the picture and is then cropped."""
        (width, height), left, top = self.size, 0, 0
        container_tags = replace(of_a_tile, orientation=Orientation())
        for kind, body in self.properties:
            if kind == b"clap" and len(body) == 32 and all((terms := struct.unpack(">8i", body))[1::2]):
                across, down, x, y = (a / b for a, b in zip(terms[::2], terms[1::2], strict=True))
                left, top = max(round(x + (width - across) / 2), 0), max(round(y + (height - down) / 2), 0)
                width, height = min(round(across), width - left), min(round(down), height - top)
            elif kind in (b"irot", b"imir") and body:
                container_tags = replace(
                    container_tags, orientation=_turned(container_tags.orientation, kind, body[0])
                )
            elif kind == b"colr" and body[:4] == b"nclx" and len(body) >= 11:
                container_tags = replace(
                    container_tags, tags=ColourTags._make([*_numbers(body[4:10], 2), 1 + (body[10] >> 7)])
                )
            elif kind == b"colr" and body[:4] in (b"prof", b"rICC"):
                container_tags = replace(container_tags, profile=profiles.parse_profile(body[4:]))
        return replace(
            container_tags, crop=Crop(left, top, frame.width - left - width, frame.height - top - height)
        )

    def frame(self, container: InputContainer) -> av.VideoFrame:
        """Decode all the tiles into one frame."""
        streams = {stream.id: stream for stream in container.streams.video if stream.codec_context}
        if not self.tiles or not streams.keys() >= set(self.tiles):
            raise UnreadableError("some of its tiles are missing")
        packets = {p.stream.id: p for p in container.demux([streams[item] for item in self.tiles]) if p.size}
        whole, (width, height) = None, self.size
        for index, item in enumerate(self.tiles):
            tile = _decoded(streams[item].codec_context, packets.get(item))
            if whole is None:
                columns, rows = -(-width // tile.width), -(-height // tile.height)
                like = tile.width, tile.height, tile.format.name, len(self.tiles)
                whole = av.VideoFrame(columns * tile.width, rows * tile.height, tile.format.name)
                ColourTags.of(tile).put_on(whole)
            if (tile.width, tile.height, tile.format.name, columns * rows) != like:
                raise UnreadableError("its tiles do not fit together")
            row, column = divmod(index, columns)
            for own, plane in zip(planes_of(tile), planes_of(whole), strict=True):
                place = plane[row * len(own) :, column * own.shape[1] :][: len(own), : own.shape[1]]
                place[...] = own[: len(place), : place.shape[1]]
        assert whole
        return whole


def _decoded(like: av.VideoCodecContext, packet: av.Packet | None) -> av.VideoFrame:
    """Decode one tile with a new decoder that is freed at once, as there may be hundreds of tiles."""
    decoder = lone_decoder(like)
    frames = [*decoder.decode(packet), *decoder.decode(None)] if packet else []
    if not frames:
        raise UnreadableError("one of its tiles is damaged")
    return planar(frames[0])


def find_grid(file: BufferedIOBase) -> TileGrid | None:
    """The grid of the main picture. It is None if that is not tiled, or if this is another kind of file."""
    start = file.read(128)
    if start[4:8] != b"ftyp" or not any(sign in start for sign in _SIGNS):
        return None
    file.seek(0)
    boxes = dict(_boxes(file.read(LONGEST_HEADER)))
    meta = dict(_boxes(boxes.get(b"meta", b"")[4:]))
    if b"moov" in boxes or not meta.keys() >= {b"pitm", b"iinf", b"iprp", b"iref"}:
        return None
    try:
        main, kinds = int.from_bytes(meta[b"pitm"][4:]), _kinds(meta[b"iinf"])
        if kinds[main] == b"tmap":  # a base picture and its gain map
            main = _inputs(meta[b"iref"], main)[0]
        if kinds[main] in (b"iovl", b"iden"):
            raise UnreadableError(
                "its picture is derived from others, which is not supported; export it flat"
            )
        if kinds[main] != b"grid":
            return None
        grid = TileGrid(tuple(_inputs(meta[b"iref"], main)), tuple(_properties(meta[b"iprp"])[main]))
        check_size(*grid.size)
    except (LookupError, OverflowError, struct.error) as error:
        raise UnreadableError("its header is truncated or damaged") from error
    return grid
