"""The format of an output, as its name and the settings decide it."""

import logging
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from hdrvid.errors import UsageError
from hdrvid.media.numbering import Pattern
from hdrvid.media.write import codecs
from hdrvid.settings import OPTIONS, Settings
from hdrvid.stages.screen import Encoding

log = logging.getLogger("hdrvid")

PICTURE_ENDINGS = (".png", ".jpg", ".jpeg", ".exr")
_ENDINGS = (*codecs.CONTAINERS, ".y4m", *PICTURE_ENDINGS)


@dataclass(frozen=True)
class Output:
    name: str
    kind: Literal["video", "pictures", "y4m", "none"]
    """An assessment has the kind "none". Its name is then that of the file beside which its work is kept."""
    encoding: Encoding
    pattern: Pattern | None = None
    encoder: str = ""
    options: dict[str, str] = field(default_factory=dict)
    key_interval: int = 0
    """That of its `Codec`."""

    @property
    def path(self) -> Path | None:
        """The output's path, or None for standard output."""
        return None if self.name == "-" else Path(self.name)

    @property
    def ending(self) -> str:
        return os.path.splitext(self.name)[1].lower()

    @classmethod
    def parse(cls, name: str | os.PathLike[str], settings: Settings) -> "Output":
        name = os.fspath(name)
        ending = os.path.splitext(name)[1].lower()
        encoding = Encoding(
            "yuv", int(settings.bit_depth or 8), dither=settings.dither, white=settings.display_max
        )
        if ending in codecs.CONTAINERS:
            codec, options = codecs.choose(settings, ending)
            depth = 10 if settings.hdr10 else int(settings.bit_depth or codec.depths[0])
            if settings.hdr10 and not any(key.endswith("-params") for key in options):
                log.warning("%s: %s gets HDR10's colour tags, but not its metadata", name, codec.encoder)
            encoding = replace(
                encoding,
                depth=depth,
                is_pq=settings.hdr10,
                half_rows=codec.half_rows,
                dither_chroma=codec.keeps_chroma_dither(options),
            )
            return cls(name, "video", encoding, None, codec.encoder, options, codec.key_interval)

        if name != "-" and ending not in _ENDINGS:
            raise UsageError(
                f"{name}: the ending chooses the format: {', '.join(_ENDINGS)}. "
                "For frames give a pattern, such as out/%04d.png; for Y4M on standard output, -"
            )
        if settings.hdr10:
            raise UsageError(
                f"{name}: --hdr10 is for {', '.join(codecs.CONTAINERS)}; for HDR pictures, write .exr"
            )
        is_y4m = ending not in PICTURE_ENDINGS
        for unused in ("codec", "crf", "encoder_preset", *(() if is_y4m else ("bit_depth",))):
            if getattr(settings, unused) is not None:
                log.warning("%s is for video files, and does nothing for %s", OPTIONS[unused].flag, name)
        if is_y4m:
            return cls(name, "y4m", encoding)
        encoding = replace(encoding, coding="linear" if ending == ".exr" else "rgb", depth=8)
        return cls(name, "pictures", encoding, Pattern.parse(Path(name).name))

    def for_one_frame(self) -> "Output":
        return replace(self, pattern=self.pattern and Pattern.parse(Path(self.name).name, may_be_plain=True))
