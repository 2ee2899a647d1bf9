"""Between the description of a data set's axes and its metadata.

`metadata["dimensions"]` holds one `Axis` for each axis. `pixel_size`, `pixel_units` and `axes` sum it up, and a caller
who sets or changes those is obeyed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core._input.axes import SPACE, Axis, Role, band_axis, describe
from ._dataset import Dataset
from ._units import converted

SAMPLING = ("dimensions", "pixel_size", "pixel_units", "axes")  # the entries of the metadata that describe the axes
_LETTERS = {"time": "T", "depth": "Z", "band": "C", "y": "Y", "x": "X"}


def described(data: Any, axes: Sequence[Axis], metadata: Mapping[str, Any]) -> Dataset:
    """What a reader returns for an array with these axes."""
    return Dataset(data, band_axis(axes, data.shape), {**summary(axes), **metadata, "dimensions": tuple(axes)})


def summary(axes: Sequence[Axis]) -> dict[str, Any]:
    """The size of a pixel along each axis but the bands, in the unit of the last. It is 1 where it is no length."""
    sized = [axis for axis in axes if axis.role in SPACE and axis.step]
    if all(axis.step == 1 and axis.unit is None for axis in sized):
        return {}
    unit = sized[-1].unit
    sizes = [converted(abs(axis.step or 1), axis.unit, unit) if axis in sized else 1.0 for axis in _unbanded(axes)]
    return {"pixel_size": tuple(sizes)} | ({"pixel_units": unit} if unit else {})


def axes_of(dataset: Dataset) -> tuple[Axis, ...]:
    """One `Axis` for each axis of the data, which may have been cropped or had its bands moved since it was read."""
    metadata, shape = dataset.metadata, dataset.data.shape
    stated = metadata.get("dimensions") or describe(str(metadata.get("axes", "")))
    axes = _fitted(list(stated), len(shape), dataset.channel_axis)
    sizes = {key: metadata[key] for key in ("pixel_size", "pixel_units") if metadata.get(key) is not None}
    if "pixel_size" in sizes and (sizes := sizes | {"pixel_size": tuple(sizes["pixel_size"])}) != summary(axes):
        axes = _sized(axes, sizes["pixel_size"], sizes.get("pixel_units"))
    for index, (axis, size) in enumerate(zip(axes, shape, strict=True)):
        if axis.coordinates is not None and len(axis.coordinates) != size:
            axes[index] = replace(axis, coordinates=None, origin=0.0)
    return tuple(_timed(axes, shape, metadata))


def with_picture(axes: Sequence[Axis]) -> tuple[Axis, ...]:
    """For formats that hold pictures: unless x and y are known, they are the last axes without a role."""
    axes = list(axes)
    absent: list[Role] = [role for role in SPACE[1:] if all(axis.role != role for axis in axes)]
    for index in reversed(range(len(axes))):
        if absent and axes[index].role == "unknown":
            axes[index] = replace(axes[index], role=absent.pop())
    return tuple(axes)


def lettered(dataset: Dataset, samples: bool) -> dict[str, Axis] | None:
    """The axes by their letters in OME and ImageJ, or None if those cannot name them all.

    With `samples`, a last axis of bands is S, the colours of a pixel. Axes without a role become Z, T and C.
    """
    axes = with_picture(axes_of(dataset))
    letters = [_LETTERS.get(axis.role, "") for axis in axes]
    if letters[-1] == "C" and samples:
        letters[-1] = "S"
    spare = iter([letter for letter in "ZTC" if letter not in letters])
    letters = [letter or next(spare, "X") for letter in reversed(letters)][::-1]
    named = dict(zip(letters, axes, strict=True))
    return named if len(named) == len(axes) and {"Y", "X"} <= named.keys() else None


def transposed(dataset: Dataset, order: Sequence[int]) -> Dataset:
    """The same data set with its axes in another order."""
    if list(order) == sorted(order):
        return dataset
    axes = [axes_of(dataset)[index] for index in order]
    metadata = {key: value for key, value in dataset.metadata.items() if key not in SAMPLING}
    channel_axis = None if dataset.channel_axis is None else list(order).index(dataset.channel_axis)
    return replace(described(dataset.data.transpose(*order), axes, metadata), channel_axis=channel_axis)


def positions(axis: Axis, size: int) -> np.ndarray | None:
    """Where each sample lies along an axis, if that is known."""
    if axis.coordinates is not None:
        return np.array(axis.coordinates)
    return None if axis.step is None else axis.origin + axis.step * np.arange(size)


def _unbanded(axes: Sequence[Axis]) -> list[Axis]:
    return [axis for axis in axes if axis.role != "band"]


def _fitted(axes: list[Axis], ndim: int, channel_axis: int | None) -> list[Axis]:
    """The stated axes, with the bands where the data has them. If they do not fit, no roles are known."""
    others = _unbanded(axes)
    if channel_axis is None:
        return next((fit for fit in (axes, others) if len(fit) == ndim), [Axis()] * ndim)
    if len(axes) == ndim and axes[channel_axis].role == "unknown" and others == axes:
        axes[channel_axis] = replace(axes[channel_axis], role="band")
    if len(axes) == ndim and (axes[channel_axis].role == "band" or others == axes):
        return axes
    others = others if len(others) == ndim - 1 else [Axis()] * (ndim - 1)
    others.insert(channel_axis % ndim, next((axis for axis in axes if axis.role == "band"), Axis("band")))
    return others


def _sized(axes: list[Axis], sizes: tuple[float, ...], unit: str | None) -> list[Axis]:
    """The axes with a pixel's size, counted from the last. Before y and x, a size of 1 stands for none."""
    axes = list(with_picture(axes))
    places = [index for index, axis in enumerate(axes) if axis.role != "band"]
    for index, size in zip(reversed(places), reversed(sizes), strict=False):
        role = axes[index].role
        if role in ("y", "x") or (size != 1 and role != "time"):
            role = "depth" if role == "unknown" and all(axis.role != "depth" for axis in axes) else role
            origin = converted(axes[index].origin, axes[index].unit, unit)
            axes[index] = Axis(role, axes[index].name, float(size), unit, origin)
    return axes


def _timed(axes: list[Axis], shape: tuple[int, ...], metadata: Mapping[str, Any]) -> list[Axis]:
    """A signal's last axis of the right length takes its times or its sample rate."""
    times, rate = metadata.get("times"), metadata.get("sample_rate")
    places = [index for index, axis in enumerate(axes) if axis.role != "band" and shape[index] > 1]
    if len(places) == 1 and times is not None and len(times) == shape[places[0]]:
        unit = f"seconds since {metadata['time_origin']}" if "time_origin" in metadata else axes[places[0]].unit
        axes[places[0]] = Axis("time", metadata.get("time_name") or "time", unit=unit).at(times)
    elif len(places) == 1 and rate:
        axes[places[0]] = Axis("time", "time", 1 / rate, "s")
    return axes
