"""Numbers and lists in words."""

from collections.abc import Sequence

from hdrvid.state import Values


def three_digits(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 99.95 else f"{value:#.3g}" if value else "0"


def share_in_words(share: float) -> str:
    """A share in per cent. It is rounded to 0 % or 100 % only if it is exactly that."""
    return "<1 %" if 0 < share < 0.01 else ">99 %" if 0.99 < share < 1 else f"{100 * share:.0f} %"


def when(moment: Values, verdict: Values) -> str:
    """Separate moments have no time."""
    return f"{moment['time']:.2f} s, " * (not verdict["moments"]) + f"frame {moment['frame']}"


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:6]) + f" and {len(names) - 6} more" * (len(names) > 6)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
