"""The dock widgets. Each takes the viewer as its only argument."""

from importlib import import_module as _import_module
from typing import Any as _Any

_HOMES = {
    "MaskWidget": "_mask",
    "AddNoiseWidget": "_add_noise",
    "ReconstructWidget": "_reconstruct",
    "InspectWidget": "_inspect",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> _Any:
    if name in _HOMES:
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
