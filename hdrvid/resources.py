"""Where the kernels and presets are: inside the package when installed, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE if (_PACKAGE / "cl").is_dir() else _PACKAGE.parent

KERNELS = _ROOT / "cl"
PRESETS = _ROOT / "presets"
