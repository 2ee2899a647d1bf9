"""Files as layers: the plugin's reader and writer, and `add_file`."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image
from napari.utils.notifications import show_info

from ...core._input.axes import SPACE, Axis, describe
from ...core._settings.record import from_record, to_record
from ...io import Dataset, read, write
from ...io._axes import SAMPLING, axes_of, described, transposed, with_picture
from ...io._colours import as_table, colormaps_of
from ...io._dataset import SeveralArraysError
from ...io._envi import header_of
from ...io._envi_header import is_header
from ...io._formats import format_of
from ...io._meaning import is_mapped
from ...io._metadata import PER_BAND
from ...io._units import converted, unit_of
from ...io._values import opaque_in_gaps
from .._base.companion import accompany
from .._base.placement import strip_scale
from .._base.records import RECORD
from .._base.snapshot import Snapshot

_LayerData = tuple[Any, dict[str, Any], str]
_OURS = ("MATLAB", "NetCDF", "HDF5", "MRC", "WAV")  # napari reads none of these, though it claims HDF5.
_LABELS = {"time": "t", "depth": "z"}
_CONTRAST_PERCENTILES = (0.5, 99.5)
_CONTRAST_BANDS = 16  # At most this many bands are looked at for the contrast limits.
_CONTRAST_SIDE = 256  # About this many samples along each side of a band are looked at.
_LAZY_SIDE = 2048  # Of lazy data, only a central window this wide is read.


def add_file(viewer: ViewerModel, path: str | os.PathLike[str], *, variable: str | None = None) -> Image:
    """Open any file that `napari_wl1.io.read` can, with its axes, wavelengths, pixel size and settings.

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
    write(path, as_dataset(data, attributes), overwrite=os.path.exists(path))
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
    return kind in _OURS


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
    if dataset.data.dtype.kind == "c":
        raise ValueError(
            f"napari cannot show the complex values of {path}; use napari_wl1.io.read or the command line."
        )
    ndim = dataset.data.ndim
    rgb = bool(dataset.metadata.get("rgb")) and dataset.channel_axis == ndim - 1
    banded = dataset.channel_axis is not None and not rgb
    if banded:
        dataset = transposed(dataset, sorted(range(ndim), key=lambda axis: axis != dataset.channel_axis))
    data, metadata = dataset.data, _layer_metadata(dataset)
    if banded:
        metadata["channel_axis"] = 0
    attributes = {"name": path.stem + (f" {variable}" if variable else ""), "rgb": rgb, "metadata": metadata}
    if ndim - banded == 1:
        data = data[..., None, :]
        attributes |= {"auto_contrast": True} if banded else {}  # The columns of a table differ in scale.
    if data.shape[-2] == 1 and not rgb:
        attributes["scale"] = strip_scale(data.shape)
    else:
        attributes |= _placement(axes_of(dataset)[: ndim - rgb], is_mapped(metadata))
    if rgb and metadata.get("alpha") and data.dtype.kind == "f":
        data = opaque_in_gaps(data, metadata.get("stored_dtype"))
    if rgb and metadata.get("stored_dtype") == "uint8" and "scale" not in metadata:
        attributes["contrast_limits"] = (0, 255)
    elif not (rgb and data.dtype == np.uint8):
        attributes["contrast_limits"] = _contrast_limits(data, metadata.get("bad_bands", ()) if banded else (), rgb)
    return data, attributes | _look(dataset), "image"


def _layer_metadata(dataset: Dataset) -> dict[str, Any]:
    """How a result was made goes into the layer's record, which the layers that are made from it do not inherit."""
    metadata = {key: value for key, value in dataset.metadata.items() if key not in ("rgb", "made_from")}
    findings = metadata.pop("findings", None)
    if "settings" in metadata:
        metadata[RECORD] = to_record(metadata.pop("settings")) | ({"findings": findings} if findings else {})
    return metadata


def _look(dataset: Dataset) -> dict[str, Any]:
    """The colour map of a single band."""
    if dataset.channel_axis is None and (colormaps := colormaps_of(dataset)):
        table = as_table(colormaps[0])
        return {"colormap": {"colors": table.T / 255, "name": f"colours {crc32(table.tobytes()):08x}"}}
    return {"colormap": "gray_r"} if dataset.metadata.get("inverted") else {}


def _placement(axes: Sequence[Axis], mapped: bool) -> dict[str, list[Any]]:
    """Axis labels, and a specimen's steps in space and time. Maps stay in pixels, where their masks and truth are."""
    length = next((axis.unit for axis in reversed(axes) if axis.role in SPACE and axis.step), None)
    placement: dict[str, list[Any]] = {"axis_labels": [], "scale": [], "translate": [], "units": []}
    for number, axis in enumerate(axes, -len(axes)):
        label = axis.name if len(axis.name) > 1 and axis.role != "band" else _LABELS.get(axis.role, axis.role)
        is_sized = axis.step and axis.step > 0 and not mapped and " since " not in (axis.unit or "")
        unit = length if axis.role in SPACE and unit_of(length) else axis.unit
        step, origin = (converted(value, axis.unit, unit) for value in (axis.step or 1, axis.origin))
        known = unit_of(unit) if axis.unit else None
        sizes = (step, origin, known.name if known else "pixel") if is_sized else (1.0, 0.0, "pixel")
        for key, value in zip(placement, (str(number) if label == "unknown" else label, *sizes), strict=True):
            placement[key].append(value)
    return placement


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


def as_dataset(data: Any, attributes: dict[str, Any]) -> Dataset:
    """A layer's data and attributes, as `as_layer_data_tuple` gives them, as a data set that can be written."""
    data = data[0] if attributes.get("multiscale") else data
    metadata, ndim = dict(attributes.get("metadata", {})), len(data.shape)
    record = metadata.get(RECORD) if isinstance(metadata.get(RECORD), dict) else None
    metadata["settings"] = from_record(record) if record and "settings" in record else None
    metadata["findings"] = (record or {}).get("findings") or None
    metadata["rgb"] = attributes.get("rgb") or None
    metadata["alpha"] = data.shape[-1] == 4 if metadata["rgb"] else None
    channel_axis = ndim - 1 if metadata["rgb"] else _band_axis(data.shape, metadata)
    dataset = Dataset(data, channel_axis, {key: value for key, value in metadata.items() if value is not None})
    if data.shape[-2] == 1 and not metadata["rgb"]:
        if "times" in metadata or len(metadata.get("dimensions", ())) == ndim - 1:
            return replace(dataset, data=data[..., 0, :])
        if list(attributes.get("scale", ())) == strip_scale(data.shape):
            return dataset
    rest = {key: value for key, value in dataset.metadata.items() if key not in SAMPLING}
    placed = described(data, _as_placed(axes_of(dataset), attributes, is_mapped(rest)), rest)
    return placed if channel_axis is None else replace(placed, channel_axis=channel_axis)


def as_streamed(source: Snapshot) -> Dataset:
    """A layer as the input of a streamed result, which keeps the layer's shape even if it is a signal's strip."""
    dataset = as_dataset(source.data, {"metadata": source.metadata, "rgb": source.rgb, **source.placement.keywords()})
    return replace(dataset, data=source.data)


def _as_placed(axes: Sequence[Axis], attributes: dict[str, Any], mapped: bool) -> list[Axis]:
    """The axes as they were read, except where the layer has been labelled, scaled or moved since."""
    axes, count = list(axes), len(axes) - bool(attributes.get("rgb"))
    before = _placement(axes[:count], mapped)
    now = {key: list(attributes.get(key, values)) for key, values in before.items()}
    named = describe(now["axis_labels"], now["units"])
    for index, (axis, stated) in enumerate(zip(axes, named, strict=False)):
        is_renamed = stated.name != before["axis_labels"][index] and not stated.name.lstrip("-").isdigit()
        if stated.role != "unknown" and (axis.role == "unknown" or is_renamed):
            axis = replace(axis, role=stated.role, name=stated.name if is_renamed else axis.name)
        step, origin = float(now["scale"][index]), float(now["translate"][index])
        if (step, origin, stated.unit or "pixel") != tuple(
            before[key][index] for key in ("scale", "translate", "units")
        ):
            unit = known.symbol if (known := unit_of(stated.unit)) else stated.unit
            axis = Axis(axis.role, axis.name, step, unit, origin)
        axes[index] = axis
    return list(with_picture(axes)) if any(axis.step for axis in axes) else axes


def _band_axis(shape: tuple[int, ...], metadata: dict[str, Any]) -> int | None:
    """As the metadata says. What it says of bands that the layer no longer has is dropped."""
    axis = metadata.get("channel_axis")
    if axis is None:
        return None
    for key in ("wav", *PER_BAND):
        if np.shape(metadata.get(key, ())) != (shape[axis],):
            metadata.pop(key, None)
    return axis % len(shape)
