"""In how many hours is there glare? This follows EN 17037."""

from collections.abc import Iterator

from hdrvid.assessment.answers import FAIL, REMEDIES, level_in_words
from hdrvid.reporting.findings.base import Cells, Finding, Score, Table, compared, has_designs
from hdrvid.reporting.wording import counted
from hdrvid.state import Values
from hdrvid.vision.glare_ratings import GLARE_ALLOWANCE, GLARE_PROTECTION

_QUESTION = "In how many hours is there glare?"
_LIMITS = {level: f"{limit:.2f}" for level, limit in GLARE_PROTECTION.items()}
_FEWEST = round(1 / GLARE_ALLOWANCE)


def _level(observer: Values) -> str | None:
    return next(
        (level for level, key in _LIMITS.items() if observer["dgp_over"][key] <= GLARE_ALLOWANCE), None
    )


def _is_understated(observer: Values) -> bool:
    return "clipped" in observer["cautions"]


def _share(observer: Values, key: str) -> str:
    share = 100 * observer["dgp_over"][key]
    digits = (
        f"{share:.1f}"
        if abs(share - 100 * GLARE_ALLOWANCE) > 0.1
        else level_in_words(share, 100 * GLARE_ALLOWANCE)
    )
    return f"{digits} %" + "*" * _is_understated(observer)


def _cells(observer: Values) -> Cells:
    level = "cannot tell" if _level(observer) and _is_understated(observer) else _level(observer) or "none"
    return *(_share(observer, key) for key in _LIMITS.values()), level


def _sentences(verdict: Values) -> Iterator[str]:
    worst = max(verdict["observers"], key=lambda each: list(each["dgp_over"].values())[::-1])
    level, whose = _level(worst), f" with {worst['name']}" * has_designs(verdict)
    key = _LIMITS[level or "minimum"]
    found = f"DGP is over {key} in {_share(worst, key)} of {counted(verdict['frames'], 'moment')}{whose}"
    if not level:
        yield f"{found}, where EN 17037's minimum level allows {100 * GLARE_ALLOWANCE:g} %"
    elif any(map(_is_understated, verdict["observers"])):
        yield from (f"{found}, but the level of glare protection cannot be told", REMEDIES["clipped"])
    else:
        yield f"{found}, which meets EN 17037's {level} level of glare protection"


def finding(verdict: Values) -> Finding | None:
    observers = verdict["observers"]
    if not verdict["moments"]:
        return None
    if not all(each["dgp_over"] for each in observers):
        note = "- the hours of glare need frames that hold a hemisphere, as a fisheye of 180° does"
        return Finding("hours", _QUESTION, None, (), None, notes=[note])
    key = _LIMITS["medium"]
    scores = [
        Score(-each["dgp_over"][key], _share(each, key), not _is_understated(each)) for each in observers
    ]
    return Finding(
        "hours",
        _QUESTION,
        None if all(map(_level, observers)) else FAIL,
        list(_sentences(verdict)),
        Table(
            (*(f"DGP over {key}" for key in _LIMITS.values()), "Protection"),
            {"": list(map(_cells, observers))},
        ),
        comparisons=list(compared(verdict, scores, f"share of moments over {key}", "smaller")),
        notes=[f"- with fewer than {_FEWEST} moments, each is more than the standard allows"]
        * (verdict["frames"] < _FEWEST),
    )
