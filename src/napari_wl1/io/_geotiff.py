"""GDAL's flavour of TIFF: a position on a map, masks, a no-data value and notes on the bands."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core._input.arrays import is_dask, result_dtype
from . import _dataset, _gdal, _meaning
from ._axes import SAMPLING, axes_of, described
from ._blocks import Stored, lazy_like, load
from ._dataset import Dataset, is_installed, optional
from ._gdal import Position
from ._values import decoded, has_missing

_NODATA_TAG = 42113
_NOTED = {"band_names": _meaning.BAND_NAMES, "wavelengths": _meaning.WAVELENGTHS, "value_units": _meaning.UNITS}


def concerns(path: Path, file: Any, series: Any) -> bool:
    """Whether only GDAL can tell what the image means. A description of ours holds all its notes but the scale."""
    page = series.keyframe
    notes = str(page.tags.valueof(_gdal.NOTES_TAG, ""))
    is_noted = notes and ('role="scale"' in notes or "wl1_metadata" not in page.description or is_installed("rasterio"))
    has_mask = any(other.keyframe.is_mask for other in file.series)
    return bool(is_noted or has_mask or _gdal.tags_of(page) or _gdal.sidecars(path))


def completed(dataset: Dataset, path: Path, series: Any) -> Dataset:
    """The data set with all that GDAL knows of it. What a mask hides, or on a map is transparent, is missing."""
    page = series.keyframe.index
    with _gdal.opened(path, "GTiff", page) as image:
        position, tags = Position.of_file(image), _gdal.tags_of(series.keyframe)
        metadata = {**dataset.metadata, **_gdal.read_notes(image), **position.entries()}
        metadata |= {} if image.nodata is None else {"nodata": image.nodata}
        flags = {flag.name for band in image.mask_flag_enums for flag in band}
        is_masked = not flags <= {"all_valid", "nodata"} and ("alpha" not in flags or _meaning.is_mapped(metadata))
        masks = 1 if "per_dataset" in flags else image.count
    if tags and Position.of({"geotiff": tags}).matches(position):
        metadata["geotiff"] = tags
    dataset = placed(replace(dataset, metadata=metadata), position)
    return _masked(decoded(dataset), path, page, series.axes, masks) if is_masked else dataset


def placed(dataset: Dataset, position: Position) -> Dataset:
    """The data set with the size of its pixels on the map."""
    if position.transform is None:
        return dataset
    unit = position.crs and ("Degrees" if position.crs.is_geographic else position.crs.linear_units)
    a, b, _, d, e, _ = position.transform[:6]
    steps = {"x": float(np.hypot(a, d)), "y": float(np.hypot(b, e))}
    unit = {"metre": "Meters", "unknown": None}.get(unit, unit)
    axes = [
        replace(axis, step=steps[axis.role], unit=unit) if axis.role in steps else axis for axis in axes_of(dataset)
    ]
    return described(dataset.data, axes, {key: value for key, value in dataset.metadata.items() if key not in SAMPLING})


def nodata(page: Any) -> dict[str, float]:
    """The metadata for a page's no-data value."""
    value = page.tags.valueof(_NODATA_TAG)
    return {} if value is None else {"nodata": float(value)}


def nodata_tag(dataset: Dataset) -> list[tuple[Any, ...]]:
    """GDAL takes even NaN for data unless it is told otherwise. Lazy data is not computed just to look for any."""
    data, value = dataset.data, dataset.metadata.get("nodata")
    may_have_gaps = _meaning.is_mapped(dataset.metadata) and data.dtype.kind == "f"
    if value is None and may_have_gaps and (is_dask(data) or has_missing(data)):
        value = np.nan
    return [] if value is None else [_gdal.tiff_tag(_NODATA_TAG, "s", str(float(value)).removesuffix(".0"))]


def order(dataset: Dataset) -> list[int]:
    """The order in which to store the axes: on a map, the bands cannot lie between y and x."""
    is_between = _meaning.is_mapped(dataset.metadata) and (dataset.data.ndim, dataset.channel_axis) == (3, 1)
    return [1, 0, 2] if is_between else list(range(dataset.data.ndim))


def tags(dataset: Dataset, bands: int) -> tuple[list[tuple[Any, ...]], set[str]]:
    """The tags for the position and the notes, and the meaning that they hold."""
    metadata = dataset.metadata
    placing, notes, held = metadata.get("geotiff", {}), None, set()
    if "scale" in metadata:
        optional("rasterio", "A scale factor")
    if metadata.keys() & {*_NOTED, "scale", "attributes", "band_attributes"} and is_installed("rasterio"):
        notes = _gdal.notes_tag(metadata, bands)
        held = {part for key, part in _NOTED.items() if np.size(metadata.get(key, ())) in (1, bands)}
    if placing and not is_installed("rasterio"):
        held.add(_meaning.POSITION)
    elif _meaning.is_mapped(metadata) and _gdal.can_translate():
        position = Position.of(metadata)
        if not placing or not Position.of({"geotiff": placing}).matches(position):
            placing = position.tags()
        held |= {_meaning.POSITION} if placing and Position.of({"geotiff": placing}).matches(position) else set()
    found = [_gdal.tiff_tag(*_gdal.POSITION_TAGS[name], value) for name, value in placing.items()]
    return found + ([_gdal.tiff_tag(_gdal.NOTES_TAG, "s", notes)] if notes else []), held


def _masked(dataset: Dataset, path: Path, page: int, letters: str, masks: int) -> Dataset:
    data = lazy_like(dataset.data) if dataset.data.nbytes > _dataset.LARGE else dataset.data
    height, width = (data.shape[letters.index(letter)] for letter in "YX")
    valid = load(
        Stored(path.absolute(), partial(_valid, page, masks), (masks, height, width), np.dtype(bool)), (1, 512, 512)
    )
    valid = valid.transpose(1, 2, 0) if letters.endswith("S") else valid if masks > 1 else valid[0]
    metadata = {"stored_dtype": data.dtype.name, **dataset.metadata}
    return Dataset(np.where(valid, data.astype(result_dtype(data.dtype)), np.nan), dataset.channel_axis, metadata)


def _valid(page: int, masks: int, path: Path, index: tuple[slice, ...]) -> np.ndarray:
    with _gdal.opened(path, "GTiff", page) as image:
        window = tuple(part.indices(size)[:2] for part, size in zip(index[1:], image.shape, strict=True))
        valid = image.read_masks(list(range(1, masks + 1))[index[0]], window=window) > 0
    return valid[:, :: index[1].step, :: index[2].step]
