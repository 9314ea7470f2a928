"""Which class of EN 13201 does the road meet?"""

from collections.abc import Iterator

from hdrvid.assessment.answers import CANNOT_TELL, FAIL, PASS, REMEDIES
from hdrvid.reporting.findings.base import Cells, Finding, Score, Table, compared, overall
from hdrvid.state import Values
from hdrvid.vision.road_classes import CLASSES, Limits, rank, shortfalls

_FIGURES = {
    "average": ("Average", " cd/m²", 2),
    "uo": ("Uo", "", 2),
    "ul": ("Ul", "", 2),
    "threshold_increment": ("TI", " %", 1),
}
_REMEDIES = {
    "overhead": "The picture may lack the worst lamp: render at least 21° above its axis",
    "clipped": "Pixels are clipped: give the lamps' --clipped-luminance, "
    "and expose so that the road does not clip",
    "uneven": "Highlights or markings lie on the grid's points: check --lanes, and clear the field",
    "sampling": "The grid's points are under a pixel apart, so the road looks too uniform: "
    "render more pixels",
    "lost": REMEDIES["lost"],
}
_SCOPE = (
    "- EN 13201 also asks for an edge ratio, and for the worst of several observers, "
    "each 1.5 m high and 60 m before the field"
)


def answer(road: Values, wanted: str | None) -> str:
    """If no class is `wanted`, any will do."""
    if shortfalls(road, wanted or list(CLASSES)[-1]):
        return FAIL
    return CANNOT_TELL if road["undecided"] else PASS


def _figure(road: Values, name: str) -> str:
    """It is never rounded to the other side of a class's limit."""
    (_, unit, decimals), value = _FIGURES[name], road[name]
    if value is None:
        return "none"

    def missed(figure: float) -> list[bool]:
        return [name in shortfalls(road | {name: figure}, each) for each in CLASSES]

    while missed(round(value, decimals)) != missed(value) and decimals < 6:
        decimals += 1
    return f"{value:.{decimals}f}{unit}"


def _class(road: Values) -> str:
    return (road["class"] or "none") + " at best" * bool(road["class"] and road["undecided"])


def cells_of(road: Values) -> dict[str, str]:
    """The figures and the class, by their titles."""
    return {title: _figure(road, name) for name, (title, *_) in _FIGURES.items()} | {"Class": _class(road)}


def _cells(road: Values | None, wanted: str | None) -> Cells:
    if not road:
        return ("",) * (len(_FIGURES) + 1 + bool(wanted))
    return *cells_of(road).values(), *[answer(road, wanted)] * bool(wanted)


def _why_not(road: Values, name: str) -> str:
    limits = CLASSES[name]._asdict()
    return "; ".join(
        f"{_FIGURES[key][0].replace('Average', 'the average')} is {_figure(road, key)} where "
        f"{'at most' if key == Limits._fields[-1] else 'at least'} {limits[key]:g} is needed"
        for key in shortfalls(road, name)
        if road[key] is not None
    )


def _sentences(roads: dict[str, Values], wanted: str | None) -> Iterator[str]:
    for whose, road in roads.items():
        found = answer(road, wanted)
        if found == FAIL:
            missed = wanted or list(CLASSES)[-1]
            yield f"The road{whose} does not meet class {missed}: {_why_not(road, missed)}"
        elif found == PASS:
            yield f"The road{whose} meets class {road['class']}"
        else:
            yield f"Cannot tell whether the road{whose} meets class {wanted or road['class']}"
    doubts = {
        key for road in roads.values() if answer(road, wanted) == CANNOT_TELL for key in road["undecided"]
    }
    yield from (text for key, text in _REMEDIES.items() if key in doubts)


def _score(road: Values | None) -> Score | None:
    if not road:
        return None
    return Score(int(rank(road)), _class(road), not (road["class"] and road["undecided"]))


def finding(verdict: Values) -> Finding | None:
    observers, wanted = verdict["observers"], verdict["road_class"]
    if not verdict["road"]:
        return None
    roads = {f" ({each['name']})" * (len(observers) > 1): each["road"] for each in observers if each["road"]}
    answers = [answer(each["road"], wanted) for each in observers if each["road"]]
    return Finding(
        "road",
        "Which class does the road meet?",
        overall(answers) if wanted or CANNOT_TELL in answers else None,
        list(_sentences(roads, wanted)),
        Table(
            (*(title for title, *_ in _FIGURES.values()), "Class", *["Verdict"] * bool(wanted)),
            {"": [_cells(each["road"], wanted) for each in observers]},
        ),
        wanted is not None,
        list(compared(verdict, [_score(each["road"]) for each in observers], "class", "better")),
        [_SCOPE],
    )
