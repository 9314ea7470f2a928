"""The table of operators. Help text, `list operators`, the docs and the tests all come from it."""

from hdrvid.operators.ashikhmin import Ashikhmin
from hdrvid.operators.base import Operator
from hdrvid.operators.bt2390 import Bt2390
from hdrvid.operators.durand import Durand
from hdrvid.operators.falsecolor import FalseColour
from hdrvid.operators.krawczyk import Krawczyk
from hdrvid.operators.ledda import Ledda
from hdrvid.operators.linear import Linear
from hdrvid.operators.local import Local
from hdrvid.operators.mollis import Mollis
from hdrvid.operators.spline import Spline

_ALL: tuple[type[Operator], ...] = (
    Mollis,
    Local,
    Durand,
    Ledda,
    Krawczyk,
    Ashikhmin,
    Bt2390,
    Spline,
    Linear,
    FalseColour,
)
OPERATORS = {operator.name: operator for operator in _ALL}
