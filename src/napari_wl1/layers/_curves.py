"""A signal as curves: its samples, the truth if that is known, and each result with its uncertainty."""

from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from ._base.arrays import Work, load, sliceable
from ._base.axes import is_signal
from ._base.marks import Marks, matching_mask
from ._base.records import VIEW, clean_reference, kind_of, lineage, linked, result_of
from ._base.snapshot import Snapshot, nan_filled
from ._base.stacking import relatives_of
from ._inspect.plots import Plot, Series

_TIME_UNITS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}  # Dates are stored in seconds.
_BAND_SIGMAS = 2  # The band reaches this many expected errors to each side.


def image_behind(viewer: ViewerModel, layer: Layer | None) -> Image | None:
    """The layer itself if it is an image to work on, or else the one that a mask or a view belongs to."""
    line = [] if layer is None else lineage(viewer.layers, layer)
    return next((one for one in line if isinstance(one, Image) and VIEW not in one.metadata), None)


def curves(viewer: ViewerModel, signal: Image) -> Work[Plot]:
    """Read the layers now; the work that is returned touches none. Results that are hidden are left out."""
    layers, shape = viewer.layers, tuple(signal.data.shape)
    source, mask = _input(viewer, signal)
    truth = None if source is None else clean_reference(layers, source, mask)
    results = [layer for layer in relatives_of(layers, signal) if kind_of(layer) == "reconstruction" and layer.visible]
    axis = signal.ndim - (1 if shape[signal.ndim - 1] > 1 else 2)
    index = np.clip(np.round([*signal.world_to_data(viewer.dims.point), 0][: len(shape)]), 0, np.subtract(shape, 1))
    window = tuple(slice(None) if other == axis else slice(int(i), int(i) + 1) for other, i in enumerate(index))
    x, x_label, y_label = _scales(signal, axis, index)

    def fitting(layer: Image | None) -> Snapshot | None:
        return Snapshot.of(layer) if layer is not None and tuple(layer.data.shape) == shape else None

    measured, true = fitting(source), fitting(truth)
    marks = None if mask is None or measured is None else Marks.of(mask, measured)
    restored = [(one, getattr(result_of(layer), "uncertainty", None)) for layer in results if (one := fitting(layer))]

    def read(data: Any) -> Work[np.ndarray]:
        return nan_filled((yield from load(sliceable(data)[window], "the signal"))).ravel()

    def work() -> Work[Plot]:
        series = [] if true is None else [Series("truth", x, (yield from read(true.data)), "guide")]
        if measured is not None:
            y = yield from read(measured.data)
            kept = np.isfinite(y) if marks is None else np.isfinite(y) & ~np.asarray(marks.read(window)).ravel()
            if kept.all() and not series and not restored:
                series.append(Series(measured.name, x, y))
            else:
                series.append(Series(f"{kept.sum():,} measured samples", x[kept], y[kept], "samples"))
        for one, errors in restored:
            spread = None if errors is None else _BAND_SIGMAS * (yield from read(errors))
            series.append(Series(one.name, x, (yield from read(one.data)), spread=spread))
        return Plot("Signal", x_label, y_label, series)

    return work()


def is_plotted(layer: Layer | None) -> bool:
    return isinstance(layer, Image) and VIEW not in layer.metadata and is_signal(layer) and not layer.rgb


def _input(viewer: ViewerModel, signal: Image) -> tuple[Image | None, Layer | None]:
    """The layer that holds the measured samples, and the mask that hides some of them."""
    layers, selected = viewer.layers, viewer.layers.selection.active
    if kind_of(signal) == "reconstruction":
        return linked(layers, signal), linked(layers, signal, "mask")
    if isinstance(selected, Labels) and kind_of(selected) in ("mask", "gaps") and linked(layers, selected) is signal:
        return signal, selected
    return signal, matching_mask(layers, signal)


def _scales(signal: Image, axis: int, index: np.ndarray) -> tuple[np.ndarray, str, str]:
    """The positions of the samples, what those are, and the name of the column that the slider shows."""
    length, metadata = signal.data.shape[axis], signal.metadata
    names, times = metadata.get("band_names"), metadata.get("times")
    has_names = names is not None and len(names) == (signal.data.shape[0] if signal.ndim > 2 else 1)
    y_label = str(names[int(index[0]) * (signal.ndim > 2)]) if has_names else "value"
    if np.shape(times) != (length,):
        return np.arange(length), "sample", y_label
    if "time_origin" not in metadata:
        return np.asarray(times), str(metadata.get("time_name") or "time"), y_label
    unit = next((unit for unit, seconds in _TIME_UNITS.items() if np.ptp(times) >= 3 * seconds), "seconds")
    return np.divide(times, _TIME_UNITS[unit]), f"{unit} since {metadata['time_origin']}".replace("T", " "), y_label
