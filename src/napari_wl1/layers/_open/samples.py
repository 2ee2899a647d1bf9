"""The sample data as napari's File > Open Sample lists it. Each name here is a command in napari.yaml."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ... import _samples
from .._base.companion import accompany
from .._base.placement import strip_scale

_LayerData = list[tuple[np.ndarray, dict[str, Any], str]]


def _sample(load: Callable[[], np.ndarray], name: str, **keywords: Any) -> _LayerData:
    accompany()
    data = np.atleast_2d(load())
    return [(data, {"name": name, "scale": strip_scale(data.shape) if len(data) == 1 else None, **keywords}, "image")]


camera = partial(_sample, _samples.camera, "camera")
astronaut = partial(_sample, _samples.astronaut, "astronaut", rgb=True)
brick = partial(_sample, _samples.brick, "brick")
circles = partial(_sample, _samples.circles, "circles")
heavisine = partial(_sample, _samples.heavisine, "HeaviSine")
runge = partial(_sample, _samples.runge, "Runge")


def indian_pines() -> _LayerData:
    cube, wavelengths = _samples.indian_pines()
    credit = _samples.INDIAN_PINES_CREDIT
    metadata = {"wavelengths": wavelengths, "wavelength_units": "nm", "channel_axis": 0, "credit": credit}
    return _sample(lambda: cube, "Indian Pines", metadata=metadata, axis_labels=("band", "y", "x"), auto_contrast=True)
