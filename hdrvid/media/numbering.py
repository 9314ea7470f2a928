"""Patterns of numbered files, such as `f.%04d.exr`."""

import re
import unicodedata
from dataclasses import dataclass

_PLACEHOLDER = re.compile(r"%([0-9]{0,2})d|(#+)")


def composed(text: str) -> str:
    """macOS stores accents apart from their letters; keyboards do not."""
    return unicodedata.normalize("NFC", text)


@dataclass(frozen=True)
class Pattern:
    """A file name with a place for a number."""

    before: str
    digits: int
    after: str

    @classmethod
    def parse(cls, name: str) -> "Pattern | None":
        """The last `%04d`, or else the last `####`, is the place. Anything else is part of the name."""
        found = list(_PLACEHOLDER.finditer(name))
        if not found:
            return None
        place = max(found, key=lambda match: (not match[2], len(match[2] or "") > 1, match.start()))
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
