"""AVIF and HEIF pictures that are stored as a grid of tiles, which FFmpeg decodes one by one.

Pillow reads AVIF in 8 bits only, and imagecodecs drops its colour tags and rotation; neither reads HEIC.
"""

import struct
from dataclasses import dataclass, replace
from io import BufferedIOBase

import av
from av.container import InputContainer

from hdrvid.errors import UnreadableError
from hdrvid.media.ffmpeg import lone_decoder
from hdrvid.media.read import profiles
from hdrvid.media.read.source import check_size
from hdrvid.media.read.video.heif_items import Box, Items, numbers
from hdrvid.media.read.video.planes import planar, planes_of
from hdrvid.media.read.video.tags import ColourTags, ContainerTags, Crop
from hdrvid.stages.picture import Orientation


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
    properties: tuple[Box, ...]

    @classmethod
    def of(cls, items: Items, item: int) -> "TileGrid":
        if items.kinds.get(item) in (b"iovl", b"iden"):
            raise UnreadableError(
                "its picture is derived from others, which is not supported; export it flat"
            )
        tiles = items.inputs(item) if items.kinds.get(item) == b"grid" else [item]
        # An iPhone may give the colour profile to the tiles alone.
        of_a_tile = [box for tile in tiles[:1] for box in items.properties[tile] if box[0] == b"colr"]
        grid = cls(tuple(tiles), (*of_a_tile, *items.properties[item]))
        if len(dict(grid.properties).get(b"ispe", b"")) < 12:
            raise UnreadableError("its header is truncated or damaged")
        check_size(*grid.size)
        return grid

    @property
    def size(self) -> tuple[int, int]:
        width, height = struct.unpack_from(">4xII", dict(self.properties)[b"ispe"])
        return width, height

    def colour(self, others: ContainerTags) -> ContainerTags:
        """Those tags, with the grid's own colour tags and profile."""
        for body in (body for kind, body in self.properties if kind == b"colr"):
            if body[:4] == b"nclx" and len(body) >= 11:
                others = replace(
                    others, tags=ColourTags._make([*numbers(body[4:10], 2), 1 + (body[10] >> 7)])
                )
            elif body[:4] in (b"prof", b"rICC"):
                others = replace(others, profile=profiles.parse_profile(body[4:]))
        return others

    def container_tags(self, of_a_tile: ContainerTags, frame: av.VideoFrame) -> ContainerTags:
        """The tags for the assembled `frame`, which may reach past the picture and is then cropped."""
        (width, height), left, top = self.size, 0, 0
        container_tags = replace(self.colour(of_a_tile), orientation=Orientation())
        for kind, body in self.properties:
            if kind == b"clap" and len(body) == 32 and all((terms := struct.unpack(">8i", body))[1::2]):
                across, down, x, y = (a / b for a, b in zip(terms[::2], terms[1::2], strict=True))
                left, top = max(round(x + (width - across) / 2), 0), max(round(y + (height - down) / 2), 0)
                width, height = min(round(across), width - left), min(round(down), height - top)
            elif kind in (b"irot", b"imir") and body:
                container_tags = replace(
                    container_tags, orientation=_turned(container_tags.orientation, kind, body[0])
                )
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
    """The grid of the main picture. It is None if this is a clip, or another kind of file.

    A picture that is not tiled has a grid of one if there are other images, which FFmpeg might take for it.
    """
    items = Items.of(file)
    if not items or not any(items.inputs(item) or items.referring(b"auxl", item) for item in items.kinds):
        return None
    return TileGrid.of(items, items.main)
