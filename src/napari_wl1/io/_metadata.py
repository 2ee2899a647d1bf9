"""Metadata as a versioned JSON record, which each format stores wherever it has room."""

import json
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core._settings import record as _settings_file
from ._dataset import Dataset

KEY = "wl1_metadata"  # the record's name inside a file
_FORMAT = "napari-wl1 metadata"
_VERSION = 1
_ARRAYS = ("wavelengths", "fwhm", "times")
PER_BAND = ("wavelengths", "fwhm", "band_names")
KNOWN = (
    *_ARRAYS,
    *("wavelength_units", "band_names", "bad_bands", "rgb", "alpha", "nodata", "axes"),
    *("pixel_size", "pixel_units", "map_info", "coordinate_system", "geotiff", "envi"),
    *("time_name", "time_origin", "settings", "made_from"),
)


def known(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that files can keep. napari-hippo's "wav" stands for "wavelengths"."""
    merged = {"wavelengths": metadata.get("wav"), **metadata}
    return {key: merged[key] for key in KNOWN if merged.get(key) is not None}


def to_record(metadata: Mapping[str, Any], channel_axis: int | None) -> dict[str, Any]:
    """Plain JSON values."""
    entries = known(metadata)
    if "settings" in entries:
        entries["settings"] = _settings_file.to_record(entries["settings"])
    plain = json.loads(json.dumps(entries, default=lambda value: np.asarray(value).tolist()))
    return {"format": _FORMAT, "version": _VERSION, "channel_axis": channel_axis, "metadata": plain}


def to_json(dataset: Dataset) -> str:
    """The record as one line of ASCII."""
    return json.dumps(to_record(dataset.metadata, dataset.channel_axis), separators=(",", ":"))


def to_attributes(metadata: Mapping[str, Any], channel_axis: int | None) -> dict[str, Any]:
    """Attributes for the Zarr store of a result, which marks missing samples as NaN and records its own settings."""
    kept = {key: value for key, value in metadata.items() if key not in ("nodata", "settings")}
    return {KEY: to_record(kept, channel_axis)}


def is_unfinished(attributes: Mapping[str, Any]) -> bool:
    """Whether a Zarr store with these attributes is a run that has not reached its end."""
    run = attributes.get("wl1_run")
    return isinstance(run, Mapping) and not run.get("complete")


def with_record(dataset: Dataset, record: Any) -> Dataset:
    """Lay a stored record, or its JSON, over what the format itself said. A bad record does not cost the data."""
    if record is None:
        return dataset
    try:
        channel_axis, metadata = _from_record(json.loads(record) if isinstance(record, str) else record)
        if channel_axis not in (None, *range(-dataset.data.ndim, dataset.data.ndim)):
            raise ValueError("It describes an array of another shape.")
    except (ValueError, TypeError, KeyError) as error:
        warnings.warn(f"The file's napari-wl1 metadata is left out. {error}", stacklevel=2)
        return dataset
    return Dataset(dataset.data, channel_axis, {**dataset.metadata, **metadata})


def _from_record(record: Any) -> tuple[int | None, dict[str, Any]]:
    if record["format"] != _FORMAT or record["version"] != _VERSION:
        raise ValueError(f"Its version is {record['version']!r} and this release reads {_VERSION}; upgrade napari-wl1.")
    metadata = known(dict(record["metadata"]))
    metadata.update({key: np.array(metadata[key], float) for key in _ARRAYS if key in metadata})
    if "pixel_size" in metadata:
        metadata["pixel_size"] = tuple(metadata["pixel_size"])
    if "settings" in metadata:
        metadata["settings"] = _settings_file.from_record(metadata["settings"])
    return record["channel_axis"], metadata
