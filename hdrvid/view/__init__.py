"""`hdrvid view`: a local page that shows the pipeline in real time. The page only shows, and asks."""

from collections.abc import Callable, Mapping
from importlib.util import find_spec
from typing import Any

from hdrvid.errors import HdrvidError


def view(name: str, options: Mapping[str, Any], port: int, announce: Callable[[str], object]) -> None:
    """Serve until interrupted. `announce` is given the page's address. Port 0 is any that is free."""
    if not find_spec("aiohttp"):
        raise HdrvidError("hdrvid view needs the extra 'view': pip install 'hdrvid[view]'")
    from hdrvid.view.server import serve
    from hdrvid.view.viewer_input import ViewerInput

    serve(ViewerInput.open(name, options), port, announce)
