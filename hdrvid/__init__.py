"""Turn HDR frames and video into ordinary video that shows what a person would see.

The names in `__all__` are the public API. Every module inside the package may change.
"""

from hdrvid.errors import HdrvidError
from hdrvid.version import VERSION

TYPE_CHECKING = False  # `typing` takes long to load, and until then Ctrl-C gives a traceback
if TYPE_CHECKING:
    from hdrvid.api import Mapper, NumpyOperator, assess_file, compare_file, map_file

__version__ = VERSION
__all__ = ["HdrvidError", "Mapper", "NumpyOperator", "assess_file", "compare_file", "map_file"]


def __getattr__(name: str) -> object:
    # Loaded late, so that `hdrvid --help` is quick.
    if name not in __all__:
        raise AttributeError(f"module 'hdrvid' has no attribute '{name}'")
    from hdrvid import api

    return getattr(api, name)
