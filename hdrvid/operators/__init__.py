"""The table of operators. Help text, `list operators`, the docs and the tests all come from it."""

from collections.abc import Iterator, Mapping
from importlib import import_module

from hdrvid.operators.base import Operator

_CLASSES = {
    "mollis": "Mollis",
    "local": "Local",
    "durand": "Durand",
    "ledda": "Ledda",
    "krawczyk": "Krawczyk",
    "ashikhmin": "Ashikhmin",
    "bt2390": "Bt2390",
    "spline": "Spline",
    "linear": "Linear",
    "falsecolor": "FalseColour",
}
"""Each operator's name, which is that of its module too, and its class."""


class _Operators(Mapping[str, type[Operator]]):
    """An operator is loaded when it is asked for, so that a run pays for none but its own."""

    def __getitem__(self, name: str) -> type[Operator]:
        title = _CLASSES[name]
        return getattr(import_module(f"{__name__}.{name}"), title)

    def __contains__(self, name: object) -> bool:
        return name in _CLASSES

    def __iter__(self) -> Iterator[str]:
        return iter(_CLASSES)

    def __len__(self) -> int:
        return len(_CLASSES)


OPERATORS = _Operators()
