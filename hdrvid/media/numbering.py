"""Patterns of numbered files, such as `f.%04d.exr`."""

import re
import unicodedata
from dataclasses import dataclass

# A frame's number would run into the digits of "50%dark" and "plan #3".
_PLACEHOLDER = re.compile(r"(?!(?<=[0-9])%d[^\W\d_])%([0-9]{0,2})d|(#{2,}|#(?![0-9]))")
_UNMISTAKABLE = re.compile(r"%0[0-9]?d|%[0-9]{0,2}d(?![^\W_])|#{2,}(?![^\W_]|#)|(?<![^._-])#(?=[._-])")


def composed(text: str) -> str:
    """The text in NFC. macOS stores accents apart from their letters, while keyboards type them joined."""
    return unicodedata.normalize("NFC", text)


@dataclass(frozen=True)
class Pattern:
    """A file name with a place for a number."""

    before: str
    digits: int
    after: str

    @classmethod
    def parse(cls, name: str, *, may_be_plain: bool = False) -> "Pattern | None":
        """Find the place for the number: the last `%04d`, or else the last `####`.

        If the name `may_be_plain`, as that of a single picture may, then text such as "C#" or "my%20dog" is
        not taken for a placeholder.
        """
        places = {
            match: bool(_UNMISTAKABLE.match(name, match.start())) for match in _PLACEHOLDER.finditer(name)
        }
        found = [match for match, is_sure in places.items() if is_sure or not may_be_plain]
        if not found:
            return None
        place = max(
            found, key=lambda match: (places[match], not match[2], len(match[2] or "") > 1, match.start())
        )
        digits = len(place[2]) if place[2] else int(place[1] or 0)
        return cls(name[: place.start()], digits, name[place.end() :])

    def name(self, number: int) -> str:
        return f"{self.before}{number:0{self.digits}d}{self.after}"

    def number(self, name: str) -> int | None:
        """The number in a name that fits, with any padding and any case in its ending."""
        middle, dot, ending = composed(self.after).rpartition(".")
        form = (
            f"{re.escape(composed(self.before))}(-?[0-9]+){re.escape(middle + dot)}(?i:{re.escape(ending)})"
        )
        match = re.fullmatch(form, composed(name))
        return int(match[1]) if match else None
