"""Operators that are written in plain NumPy: the public base class, and the adapter that runs one."""

import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.errors import HdrvidError, UsageError
from hdrvid.operators.base import Operator
from hdrvid.operators.parameters import SWITCH, TEXT, Kind, Option, normalise
from hdrvid.stages.matrix import through
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values
from hdrvid.vision.viewing import ViewingConditions

log = logging.getLogger("hdrvid")


class NumpyOperator:
    """The base class of your own tone-mapping operator. Give a subclass a `name` and a `render` method.

    `Mapper(operator=TheClass)` takes such a class. An entry point in the group `hdrvid.operators` makes it
    known to every command by its name. The first line of its docstring is its description.
    """

    name: ClassVar[str]
    parameters: Mapping[str, Any] = {}
    """The names and defaults of what `--set` may change. Each is a bool, an int, a float or a str.

    On an instance, this has the values in use.
    """

    def adapt(self, state: Any, light: np.ndarray, dt: float) -> Any:
        """Give the state on seeing `light`, `dt` seconds after the frame before.

        `state` is None where the observer starts fully adapted. Keep all memory in the state and none on
        `self`, so that cuts and `--resume` work. Without this method, the state is always None.
        """
        return None

    def render(self, light: np.ndarray, state: Any) -> ArrayLike:
        """Map linear Rec. 709 in cd/m², shaped (rows, columns, 3), to linear display values from 0 to 1."""
        raise NotImplementedError


def _finite(value: Any) -> float:
    if isinstance(value, bool) or not math.isfinite(result := float(value)):
        raise ValueError
    return result


def _whole(value: Any) -> int:
    if (result := _finite(value)) % 1:
        raise ValueError
    return int(result)


_KINDS = {
    bool: SWITCH,
    int: Kind(_whole, "a whole number", "N"),
    float: Kind(_finite, "a number", "X"),
    str: TEXT,
}


def _channels_last(scene: Scene) -> np.ndarray:
    """A new array each time, which the operator may change."""
    return np.array(scene.backend.download(scene.light).transpose(1, 2, 0), order="C")


class _Adapter(Operator):
    """Runs a `NumpyOperator` as an `Operator`. `adapter_for` makes a subclass of it for each."""

    plugin: ClassVar[type[NumpyOperator]]
    declared: ClassVar[dict[str, Option]]

    @classmethod
    def options(cls) -> dict[str, Option]:
        return cls.declared

    @classmethod
    def make_parameters(cls, values: Mapping[str, Any]) -> Any:
        return SimpleNamespace(**{name: values.get(name, own.default) for name, own in cls.declared.items()})

    def __init__(self, parameters: Any, viewing: ViewingConditions) -> None:
        super().__init__(parameters, viewing)
        self._has_warned = False
        with self._blamed("__init__"):
            # The parameters are set first, so that the subclass's `__init__` can read them.
            self._instance = self.plugin.__new__(self.plugin)
            self._instance.parameters = {
                key: getattr(parameters, normalise(key)) for key in self.plugin.parameters
            }
            self.plugin.__init__(self._instance)

    @contextmanager
    def _blamed(self, method: str) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise HdrvidError(
                f"the operator {self.name} ({self.source}) failed in {method}: {cause}"
            ) from error

    def measure(self, scene: Scene) -> Values:
        return {"light": _channels_last(scene)} if self.has_memory() else {}

    def adapt(self, state: Values | None, summary: Values, dt: float) -> Values:
        if not self.has_memory():
            return {"state": None}
        with self._blamed("adapt"):
            return {"state": self._instance.adapt(state["state"] if state else None, summary["light"], dt)}

    def render(self, scene: Scene, state: Values) -> Shading:
        light, size = _channels_last(scene), (scene.height, scene.width)
        with self._blamed("render"):
            shown = np.asarray(self._instance.render(light, state["state"]))
        if shown.dtype.kind not in "biuf" or shown.shape not in (size, (*size, 1), (*size, 3)):
            raise HdrvidError(
                f"the operator {self.name} ({self.source}) must render numbers shaped {(*size, 3)}, "
                f"not {shown.dtype} {shown.shape}"
            )
        if not self._has_warned and np.isnan(shown).any():
            self._has_warned = True
            log.warning("the operator %s renders some values as NaN; they are shown as black", self.name)
        planes = np.nan_to_num(np.atleast_3d(shown).clip(0, 1)).transpose(2, 0, 1)
        return through(scene.backend.upload(np.broadcast_to(planes, (3, *size))), np.eye(3))


def _declared(plugin: type[NumpyOperator]) -> dict[str, Option]:
    if not isinstance(plugin.parameters, Mapping):
        raise UsageError(f"the parameters of {plugin.__name__} must be a dict of names and defaults")
    options = {}
    for key, default in plugin.parameters.items():
        kind = next((kind for known, kind in _KINDS.items() if isinstance(default, known)), None)
        if kind is None or not (isinstance(key, str) and normalise(key).isidentifier()):
            raise UsageError(
                f"{plugin.__name__} has the parameter {key!r} = {default!r:.40}, "
                "but each needs a plain name, and a bool, an int, a float or a str as its default"
            )
        options[normalise(key)] = Option(normalise(key), kind, default, "", "operator")
    return options


def adapter_for(plugin: type[NumpyOperator]) -> type[Operator]:
    """The `Operator` that runs this class. An incomplete class is refused."""
    if not (isinstance(name := getattr(plugin, "name", None), str) and name.strip()):
        raise UsageError(f'{plugin.__name__} needs a name, as in: name = "reinhard"')
    if plugin.render is NumpyOperator.render:
        raise UsageError(f"{plugin.__name__} needs a method render(self, light, state)")
    adapts = plugin.adapt is not NumpyOperator.adapt
    attributes = {
        "plugin": plugin,
        "declared": _declared(plugin),
        "name": name.strip(),
        "source": f"{plugin.__module__}.{plugin.__name__}",
        "description": (plugin.__doc__ or "").strip().partition("\n")[0] or "A plug-in.",
        # Its time constants are its own, so `--adaptation fast` has nothing to act on.
        "honours": frozenset({"cuts", "adapted_to"} if adapts else ()),
        "pixel_state": adapts,
    }
    return type(plugin.__name__, (_Adapter,), attributes)
