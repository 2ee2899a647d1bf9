"""The sample data as napari's File > Open Sample lists it."""

from typing import Any

import numpy as np

from .. import _samples
from ._placement import strip_scale

_LayerData = list[tuple[np.ndarray, dict[str, Any], str]]


def camera() -> _LayerData:
    return _image(_samples.camera(), "camera")


def astronaut() -> _LayerData:
    return _image(_samples.astronaut(), "astronaut", rgb=True)


def brick() -> _LayerData:
    return _image(_samples.brick(), "brick")


def circles() -> _LayerData:
    return _image(_samples.circles(), "circles")


def heavisine() -> _LayerData:
    return _signal(_samples.heavisine(), "HeaviSine")


def runge() -> _LayerData:
    return _signal(_samples.runge(), "Runge")


def indian_pines() -> _LayerData:
    cube, wavelengths = _samples.indian_pines()
    metadata = {
        "wavelengths": wavelengths,
        "wavelength_units": "nm",
        "channel_axis": 0,
        "credit": _samples.INDIAN_PINES_CREDIT,
    }
    return _image(cube, "Indian Pines", metadata=metadata, axis_labels=("band", "y", "x"), auto_contrast=True)


def _image(data: np.ndarray, name: str, **keywords: Any) -> _LayerData:
    return [(data, {"name": name, **keywords}, "image")]


def _signal(values: np.ndarray, name: str) -> _LayerData:
    return _image(values[None], name, scale=strip_scale((1, len(values))))
