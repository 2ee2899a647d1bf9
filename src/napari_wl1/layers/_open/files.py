"""Files as layers: the plugin's reader and writer, and `add_file`."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image
from napari.utils.notifications import show_info

from ...core._settings.record import from_record, to_record
from ...io import Dataset, read, write
from ...io._dataset import SeveralArraysError
from ...io._envi import header_of
from ...io._envi_header import is_header
from ...io._formats import format_of
from ...io._metadata import PER_BAND
from .._base.companion import accompany
from .._base.placement import strip_scale
from .._base.records import RECORD

_LayerData = tuple[Any, dict[str, Any], str]
_CONTRAST_PERCENTILES = (0.5, 99.5)
_CONTRAST_BANDS = 16  # At most this many bands are looked at for the contrast limits.
_CONTRAST_SIDE = 256  # About this many samples along each side of a band are looked at.
_LAZY_SIDE = 2048  # Of lazy data, only a central window this wide is read.


def add_file(viewer: ViewerModel, path: str | os.PathLike[str], *, variable: str | None = None) -> Image:
    """Open any file that `napari_wl1.io.read` can, with its wavelengths, pixel size and settings.

    A cube becomes (band, y, x), and a signal a 1×N layer. `variable` chooses among several arrays.
    """
    data, attributes, _ = _as_layer(read(path, variable=variable), Path(path), variable)
    accompany(viewer)
    return viewer.add_image(data, **attributes)


def get_reader(path: str | Sequence[str]) -> Callable[..., list[_LayerData]] | None:
    """Accept only what napari cannot open itself."""
    return _read_layers if all(map(_is_ours, _paths(path))) else None


def write_layers(path: str, layers: Sequence[_LayerData]) -> list[str]:
    """Save one layer. As for napari's own writers, it is the Save dialog that asks before a file is replaced."""
    if len(layers) != 1:
        raise ValueError(f"A file holds one layer, and {len(layers)} are selected. Save them one at a time.")
    data, attributes, _ = layers[0]
    write(path, _as_dataset(data, attributes), overwrite=os.path.exists(path))
    return [path]


def _paths(path: str | Sequence[str]) -> list[Path]:
    return [Path(path)] if isinstance(path, str | os.PathLike) else [Path(one) for one in path]


def _is_ours(path: Path) -> bool:
    kind = format_of(path) if path.is_file() else None
    if kind == "ENVI":
        return is_header(header_of(path) or path)
    if kind == "CSV":
        with path.open("rb") as file:
            return b"axis-0" not in file.readline(2**16)  # napari's own tables of Points and Shapes have this column.
    return kind == "MATLAB"


def _read_layers(path: str | Sequence[str]) -> list[_LayerData]:
    accompany()
    return [layer for one in _paths(path) for layer in _candidates(one)]


def _candidates(path: Path) -> list[_LayerData]:
    """A file's array, or one layer for each if it has several, with only the largest visible."""
    try:
        return [_as_layer(read(path), path, None)]
    except SeveralArraysError as several:
        layers = sorted((_as_layer(read(path, variable=name), path, name) for name in several.names), key=_size)
    for _, attributes, _ in layers[:-1]:
        attributes["visible"] = False
    show_info(f"The file holds {len(layers)} arrays. Each is a layer; keep the ones that you want.")
    return layers


def _size(layer: _LayerData) -> int:
    return layer[0].size


def _as_layer(dataset: Dataset, path: Path, variable: str | None) -> _LayerData:
    data, metadata = dataset.data, dict(dataset.metadata)
    if data.dtype.kind == "c":
        raise ValueError(
            f"napari cannot show the complex values of {path}; use napari_wl1.io.read or the command line."
        )
    rgb = bool(metadata.pop("rgb", False)) and dataset.channel_axis == data.ndim - 1
    banded = dataset.channel_axis is not None and not rgb
    metadata.pop("nodata", None)  # The no-data value is NaN by now.
    if "settings" in metadata:
        metadata[RECORD] = to_record(metadata.pop("settings"))
    if banded:
        data = np.moveaxis(data, dataset.channel_axis or 0, 0)
        metadata["channel_axis"] = 0
    if data.ndim - banded == 1:
        data = data[..., None, :]
    attributes = {"name": path.stem + (f" {variable}" if variable else ""), "rgb": rgb, "metadata": metadata}
    if data.shape[-2] == 1 and not rgb:
        attributes["scale"] = strip_scale(data.shape)
    attributes |= _placement(metadata, data.ndim - rgb - banded, banded)
    if not (rgb and data.dtype == np.uint8):
        attributes["contrast_limits"] = _contrast_limits(data, metadata.get("bad_bands", ()) if banded else (), rgb)
    return data, attributes, "image"


def _placement(metadata: dict[str, Any], spatial: int, banded: bool) -> dict[str, Any]:
    """Axis labels, and a specimen's pixel size. Maps stay in pixels, where their masks and ground truth are."""
    placement: dict[str, Any] = {}
    labels = list(str(metadata.get("axes", "")).lower().replace("c", "").replace("s", ""))
    if len(labels) != spatial:
        labels = ["y", "x"] if banded and spatial == 2 else []
    if labels:
        placement["axis_labels"] = ["band"] * banded + labels
    if len(metadata.get("pixel_size", ())) == spatial and "map_info" not in metadata:
        placement["scale"] = [1.0] * banded + list(metadata["pixel_size"])
        if _is_length(unit := metadata.get("pixel_units", "pixel")):
            sized = [size != 1 or axis >= spatial - 2 for axis, size in enumerate(metadata["pixel_size"])]
            placement["units"] = ["pixel"] * banded + [unit if has_size else "pixel" for has_size in sized]
    return placement


def _is_length(unit: str) -> bool:
    import pint

    registry = pint.get_application_registry()
    return unit.isalpha() and unit in registry and "[length]" in registry.Unit(unit).dimensionality


def _contrast_limits(data: Any, bad_bands: Sequence[int], rgb: bool) -> tuple[float, float]:
    """Percentiles of a sample of the good bands, so that neither hot pixels nor one dark band set the range."""
    leading = data.shape[: data.ndim - 2 - rgb]
    planes = [index for index in np.ndindex(leading) if not index or index[0] not in bad_bands] or [(0,) * len(leading)]
    chosen = planes[:: -(-len(planes) // _CONTRAST_BANDS)]
    window = []
    for size in data.shape[len(leading) :][:2]:
        reach = size if isinstance(data, np.ndarray) else min(size, _LAZY_SIDE)
        window.append(slice((size - reach) // 2, (size + reach) // 2, -(-reach // _CONTRAST_SIDE)))
    values = np.asarray(np.stack([data[(*index, *window)] for index in chosen]), float)
    values = values[np.isfinite(values)]
    if not values.size:
        return 0.0, 1.0
    low, high = np.percentile(values, _CONTRAST_PERCENTILES)
    if low == high:
        low, high = values.min(), values.max()
    return float(low), float(high if high > low else low + max(1, abs(low)))


def _as_dataset(data: Any, attributes: dict[str, Any]) -> Dataset:
    data = data[0] if attributes.get("multiscale") else data
    metadata = dict(attributes.get("metadata", {}))
    record = metadata.get(RECORD)
    metadata["settings"] = from_record(record) if isinstance(record, dict) and "settings" in record else None
    metadata["rgb"] = attributes.get("rgb") or None
    channel_axis = len(data.shape) - 1 if metadata["rgb"] else _band_axis(data.shape, metadata)
    scale = [size for axis, size in enumerate(attributes.get("scale", ())) if axis != channel_axis]
    is_strip = data.shape[-2] == 1 and list(attributes.get("scale", ())) == strip_scale(data.shape)
    if not is_strip and any(size != 1 for size in scale) and all(size > 0 for size in scale):
        unit = attributes.get("units", ["pixel"])[-1]
        metadata |= {
            "pixel_size": tuple(map(float, scale)),
            "pixel_units": None if str(unit) == "pixel" else f"{unit:~}",
        }
    dataset = Dataset(data, channel_axis, metadata)
    if "times" in metadata and len(data.shape) == 2 and data.shape[0] == 1:
        return replace(dataset, data=data[0])
    return dataset


def _band_axis(shape: tuple[int, ...], metadata: dict[str, Any]) -> int | None:
    """As the metadata says. What it says of bands that the layer no longer has is dropped."""
    axis = metadata.get("channel_axis")
    if axis is None:
        return None
    for key in ("wav", *PER_BAND):
        if np.shape(metadata.get(key, ())) != (shape[axis],):
            metadata.pop(key, None)
    return axis % len(shape)
