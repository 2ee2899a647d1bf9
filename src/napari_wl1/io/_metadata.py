"""Metadata as a versioned JSON record, which each format stores wherever it has room.

Other programs carry the record along unchanged while they move, crop or recalibrate the image. So it only adds to what
a file's own tags say, and never contradicts them.
"""

import json
import warnings
from collections.abc import Collection, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..core._input.axes import Axis
from ..core._settings import record as settings_record
from ._axes import SAMPLING, axes_of, summary
from ._dataset import Dataset, is_installed
from ._gdal import POSITION, Position
from ._meaning import is_mapped
from ._units import same_size

KEY = "wl1_metadata"  # the record's name inside a file
_FORMAT = "napari-wl1 metadata"
_VERSION = 1
_ARRAYS = ("wavelengths", "fwhm", "times")
PER_BAND = ("wavelengths", "fwhm", "band_names", "band_attributes")
_RECORDED = (
    *(*PER_BAND, "wavelength_units", "bad_bands", "rgb", "alpha", "colormaps", "inverted"),
    *("name", "value_units", "attributes", "nodata", *SAMPLING, *POSITION, "envi", "imagej", "mrc"),
    *("times", "time_name", "time_origin", "sample_rate", "settings", "findings", "made_from"),
)
_UNRECORDED = ("scale", "offset", "stored_dtype", "table", "netcdf", "ome", "zarr_format", "mrc_extension")


def known(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that writers use. napari-hippo's "wav" stands for "wavelengths"."""
    merged = {"wavelengths": metadata.get("wav"), **metadata}
    return {key: merged[key] for key in (*_RECORDED, *_UNRECORDED) if merged.get(key) is not None}


def plain(value: Any) -> Any:
    """Anything as plain JSON values."""

    def simplified(item: Any) -> Any:
        if isinstance(item, bytes):
            return item.decode(errors="replace")
        return item.tolist() if isinstance(item, np.ndarray | np.generic) else str(item)

    return json.loads(json.dumps(value, default=simplified))


def to_record(dataset: Dataset, **more: Any) -> dict[str, Any]:
    """The record of a data set, as plain JSON values."""
    entries = {key: value for key, value in dataset.metadata.items() if key in _RECORDED}
    if "settings" in entries:
        entries["settings"] = settings_record.to_record(entries["settings"])
    if "dimensions" in entries:
        axes = axes_of(dataset)
        entries |= {"dimensions": list(map(asdict, axes))} | summary(axes)
    facts = {"channel_axis": dataset.channel_axis, "shape": dataset.data.shape, **more}
    return plain({"format": _FORMAT, "version": _VERSION, **facts, "metadata": entries})


def to_json(dataset: Dataset, **more: Any) -> str:
    """The record as one line of ASCII."""
    return json.dumps(to_record(dataset, **more), separators=(",", ":"))


def parsed(record: Any) -> dict[str, Any] | None:
    """A stored record, or its JSON, with its entries in their types. A bad record does not cost the data."""
    if record is None:
        return None
    try:
        record = json.loads(record) if isinstance(record, str | bytes) else record
        if record["format"] != _FORMAT or record["version"] != _VERSION:
            version = record["version"]
            raise ValueError(f"Its version is {version!r} and this release reads {_VERSION}; upgrade napari-wl1.")
        return {**record, "metadata": _typed(record["metadata"])}
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        cause = "It is nested too deeply." if isinstance(error, RecursionError) else error
        warnings.warn(f"The file's napari-wl1 metadata is left out. {cause}", stacklevel=2)
        return None


def with_record(dataset: Dataset, record: Mapping[str, Any] | None, native: Collection[str] = ()) -> Dataset:
    """Add a parsed record to what the format itself said. The format always has a place for the `native` entries."""
    if record is None:
        return dataset
    own, shape = dataset.metadata, tuple(dataset.data.shape)
    stale = {key for key in native if key not in own}
    if "geotiff" in stale & record["metadata"].keys() or not _same_position(own, record["metadata"]):
        stale |= {*POSITION, *SAMPLING}
    if record.get("shape", list(shape)) != list(shape):
        stale |= {"dimensions", "axes", "bad_bands"} if len(record["shape"]) != len(shape) else {"dimensions"}
    channel_axis = _channel_axis(dataset, record.get("channel_axis"))
    if channel_axis is not None:
        stale |= {key for key in PER_BAND if len(record["metadata"].get(key, ())) != shape[channel_axis]}
    if channel_axis != len(shape) - 1 and record.get("channel_axis") != channel_axis:
        stale |= {"rgb", "alpha"}
    recorded = {key: value for key, value in record["metadata"].items() if key not in stale}
    metadata = {key: value for key, value in {**recorded, **own}.items() if key not in SAMPLING}
    metadata |= {key: recorded[key] for key in POSITION if key in recorded}
    metadata |= _sampling(dataset, Dataset(dataset.data, channel_axis, recorded))
    return Dataset(dataset.data, channel_axis, metadata)


def _typed(entries: Mapping[str, Any]) -> dict[str, Any]:
    metadata = {key: entries[key] for key in _RECORDED if entries.get(key) is not None}
    metadata |= {key: np.array(metadata[key], float).ravel() for key in _ARRAYS if key in metadata}
    if "pixel_size" in metadata:
        metadata["pixel_size"] = tuple(map(float, metadata["pixel_size"]))
    if "dimensions" in metadata:
        axes = [Axis(**axis) for axis in metadata["dimensions"]]
        metadata["dimensions"] = tuple(replace(a, coordinates=a.coordinates and tuple(a.coordinates)) for a in axes)
    if "settings" in metadata:
        metadata["settings"] = settings_record.from_record(metadata["settings"])
    return metadata


def _channel_axis(dataset: Dataset, recorded: Any) -> int | None:
    """The file's own axis of bands; else the record's, unless the file says that this is time or depth."""
    ndim = dataset.data.ndim
    if dataset.channel_axis is not None or recorded not in range(-ndim, ndim):
        return dataset.channel_axis
    return None if axes_of(dataset)[recorded].role in ("time", "depth") else recorded % ndim


def _same_position(own: Mapping[str, Any], recorded: Mapping[str, Any]) -> bool:
    """Whether the record's position may stand. It may add a coordinate system or a model that the file cannot hold."""
    if not is_mapped(own) or not is_mapped(recorded):
        return True
    if not is_installed("rasterio"):
        return False
    ours, theirs = Position.of(own), Position.of(recorded)
    return Position(*(mine or other for mine, other in zip(ours, theirs, strict=True))).matches(theirs)


def _sampling(dataset: Dataset, recorded: Dataset) -> dict[str, Any]:
    """The entries that describe the axes: the record's, as they were spelled, unless the file now says otherwise."""
    own, entries = axes_of(dataset), {key: recorded.metadata[key] for key in SAMPLING if key in recorded.metadata}
    if not entries and recorded.channel_axis == dataset.channel_axis:
        return {key: dataset.metadata[key] for key in SAMPLING if key in dataset.metadata}
    before = axes_of(recorded)
    axes = tuple(_updated(old, new) for old, new in zip(before, own, strict=True))
    if [axis.step for axis in axes] != [axis.step for axis in before]:
        entries = summary(axes)
    letters = {"axes": dataset.metadata["axes"]} if "axes" in dataset.metadata else {}
    return entries | letters | {"dimensions": axes}


def _updated(old: Axis, new: Axis) -> Axis:
    """A recorded axis, with whatever the file says differently. A picture's y and x may hold any two axes."""
    if new.coordinates is not None or (new.role in ("time", "depth", "band") and old.role not in (new.role, "unknown")):
        return new
    if new.step is not None and not same_size(new.step, new.unit, old.step or 1, old.unit):
        return new
    origin = new.origin if new.origin and new.unit == old.unit else old.origin
    return replace(old, role=new.role if old.role == "unknown" else old.role, name=old.name or new.name, origin=origin)
