"""Restore signals, images, volumes and cubes from a fraction of their samples, or from noisy ones.

Names load on first use, so importing the package costs almost nothing and needs neither Qt nor napari.
"""

from importlib import import_module as _import_module
from typing import Any as _Any

__version__ = "0.1.0"

_HOMES = {
    "inpaint": "core._api",
    "denoise": "core._api",
    "reconstruct": "core._api",
    "iterate": "core._api",
    "Settings": "core._settings",
    "Progress": "core._results",
    "Reconstruction": "core._results",
    "ConvergenceWarning": "core._results",
    "random_mask": "core._masks",
    "add_noise": "core._degrade",
    "estimate_sigma": "core._noise",
    "find_gaps": "core._gaps",
    "psnr": "core._metrics",
    "ssim": "core._metrics",
    "rmse": "core._metrics",
    "compare": "core._compare",
}
_SUBMODULES = ("io", "layers", "trees")

__all__ = list(_HOMES)


def __getattr__(name: str) -> _Any:
    if name in _SUBMODULES:
        return _import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*_HOMES, *_SUBMODULES]
