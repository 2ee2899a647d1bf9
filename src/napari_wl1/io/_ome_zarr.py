"""OME-Zarr images. What is written is built and checked by yaozarrs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..core._input.axes import Axis, describe
from . import _colours, _meaning
from ._axes import lettered
from ._dataset import Dataset, optional
from ._units import unit_of

ARRAY = "0"  # the name of the full resolution in what is written
_ORDER = "TCZYX"
_WINDOW_SIDE = 256  # Contrast limits come from this many samples along each axis, where the source gave none.


def is_image(attributes: Mapping[str, Any]) -> bool:
    """Whether a group with these attributes is an image."""
    multiscales = attributes.get("ome", attributes).get("multiscales")
    return isinstance(multiscales, list) and bool(multiscales) and "datasets" in multiscales[0]


def read(group: Any) -> tuple[Any, list[Axis], dict[str, Any]]:
    """The full resolution, its axes and the metadata, in any version from 0.1 to 0.5."""
    notes = group.attrs.get("ome", group.attrs)
    image = notes["multiscales"][0]
    array = group[image["datasets"][0]["path"]]
    stated = [{"name": axis} if isinstance(axis, str) else axis for axis in image.get("axes", "tczyx"[-array.ndim :])]
    scale, origin = np.ones(array.ndim), np.zeros(array.ndim)
    for owner in (image["datasets"][0], image):
        for step in owner.get("coordinateTransformations") or ():
            scale, origin = scale * step.get("scale", 1), origin * step.get("scale", 1) + step.get("translation", 0)
    axes = list(describe([axis["name"] for axis in stated], [axis.get("unit") for axis in stated], stated))
    for index, axis in enumerate(axes):
        if axis.role != "band" and (axis.unit or scale[index] != 1 or origin[index]):
            axes[index] = replace(axis, step=float(scale[index]), origin=float(origin[index]))
    metadata: dict[str, Any] = {"ome": {"omero": notes.get("omero", {})}, "zarr_format": group.metadata.zarr_format}
    channels = notes.get("omero", {}).get("channels", ())
    bands = next((size for axis, size in zip(axes, array.shape, strict=True) if axis.role == "band"), 1)
    if len(channels) == bands and any(channel.get("label") for channel in channels):
        metadata["band_names"] = [channel.get("label") or "" for channel in channels]
    if len(channels) == bands and all(len(channel.get("color", "")) == 6 for channel in channels):
        metadata["colormaps"] = [f"#{channel['color'].lower()}" for channel in channels]
    return array, axes, metadata | ({"name": image["name"]} if image.get("name") else {})


def order(dataset: Dataset) -> list[int]:
    """The order in which the axes must be stored."""
    axes = lettered(dataset, samples=False)
    if axes is None:
        raise ValueError(f"OME-Zarr holds y and x with at most time, bands and depth, not shape {dataset.data.shape}.")
    return [list(axes).index(letter) for letter in _ORDER if letter in axes]


def describe_image(dataset: Dataset, source: Dataset, zarr_format: int) -> tuple[dict[str, Any], set[str]]:
    """The group's attributes, and the meaning that they hold. `dataset` is in order; `source` has values to look at."""
    models = getattr(optional("yaozarrs", "Writing OME-Zarr"), "v04" if zarr_format == 2 else "v05")
    axes, held = lettered(dataset, samples=False) or {}, set(_meaning.SAMPLING)
    stated = []
    for letter, axis in axes.items():
        unit = unit_of(axis.unit)
        stated.append({"name": letter.lower(), "type": {"T": "time", "C": "channel"}.get(letter, "space")})
        if unit and unit.is_length == (letter != "T") and axis.step and letter != "C":
            stated[-1]["unit"] = unit.name
    steps = [
        {"type": "scale", "scale": [abs(axis.step or 1.0) for axis in axes.values()]},
        {"type": "translation", "translation": [axis.origin if axis.step else 0.0 for axis in axes.values()]},
    ]
    level = {"path": ARRAY, "coordinateTransformations": steps}
    image = {"multiscales": [{"name": dataset.metadata.get("name", "image"), "axes": stated, "datasets": [level]}]}
    if channels := _channels(source, held):
        image |= {"omero": {**dataset.metadata.get("ome", {}).get("omero", {}), "channels": channels}}  # type: ignore[dict-item]
    checked = models.Image.model_validate(image).model_dump(mode="json", exclude_none=True)
    return checked if zarr_format == 2 else {"ome": checked}, held


def _channels(dataset: Dataset, held: set[str]) -> list[dict[str, Any]]:
    """Each channel's name and colour, which OME-Zarr holds only together with contrast limits."""
    names, ramps = dataset.metadata.get("band_names"), _colours.as_ramps(_colours.colormaps_of(dataset))
    bands = 1 if dataset.channel_axis is None else dataset.data.shape[dataset.channel_axis]
    before = dataset.metadata.get("ome", {}).get("omero", {}).get("channels", ())
    channels = []
    for band in range(bands if names is not None or ramps else 0):
        channel = {"color": "FFFFFF", "active": True, **(before[band] if len(before) == bands else {})}
        channel |= ({"label": str(names[band])} if names is not None else {}) | (
            {"color": ramps[band]} if ramps else {}
        )
        if not {"start", "end", "min", "max"} <= set(channel.get("window", ())):
            channel["window"] = _window(dataset, band) | channel.get("window", {})
        channels.append(channel)
    held |= {part for part, given in ((_meaning.BAND_NAMES, names), (_meaning.COLOURS, ramps)) if given is not None}
    return channels


def _window(dataset: Dataset, band: int) -> dict[str, float]:
    """The range of the middle of one band."""
    shape = dataset.data.shape
    long = sorted(range(len(shape)), key=shape.__getitem__)[-3:]
    reach = [_WINDOW_SIDE // 2 if axis in long else 1 for axis in range(len(shape))]
    index = [slice(max(0, size // 2 - half), size // 2 + half) for size, half in zip(shape, reach, strict=True)]
    if dataset.channel_axis is not None:
        index[dataset.channel_axis] = slice(band, band + 1)
    values = np.real(np.asarray(dataset.data[tuple(index)])).astype(float)
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    return {"start": low, "end": high, "min": low, "max": high}
