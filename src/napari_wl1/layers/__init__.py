"""What the widgets do, for the console and for scripts. Each function returns its main new layer.

They need no window: a `napari.components.ViewerModel` will do.
"""

from importlib import import_module as _import_module
from typing import Any as _Any

_HOMES = {
    "add_file": "_files",
    "add_mask": "_mask",
    "add_gaps": "_mask",
    "add_noisy": "_noisy",
    "add_reconstruction": "_reconstruction",
    "add_tree": "_tree",
    "add_comparison": "_compare",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> _Any:
    if name in _HOMES:
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
