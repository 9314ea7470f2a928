"""Reading the small text files that people write, however their editor saved them."""

import codecs
from pathlib import Path

from hdrvid.errors import HdrvidError, naming

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_limited(path: Path, what: str, most: int) -> bytes:
    with naming(path, f"read the {what}"), path.open("rb") as file:
        data = file.read(most + 1)
    if len(data) > most:
        limit = f"{most >> 20} MiB" if most >= 2**20 else f"{most >> 10} KiB"
        raise HdrvidError(f"{path}: too large for a {what}, which has at most {limit}")
    return data


def decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether it was Unicode. If not, it is taken as Windows-1252, and only ASCII is sure."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text, is_unicode = data.decode(encoding), True
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise
        text, is_unicode = data.decode("cp1252", errors="replace"), False
    text = text.replace("\xa0", " ")  # as pasted from a web page
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), is_unicode
