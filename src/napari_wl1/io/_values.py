"""Between values in memory, where NaN is missing, and values in files: marks, scales and whole numbers."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..core._input.arrays import is_dask, result_dtype
from . import _dataset
from ._blocks import lazy_like
from ._dataset import Dataset, Format

_SINGLE_STEPS = 2**20  # Single precision tells this many steps of a scale apart, with some digits to spare.


def decoded(dataset: Dataset) -> Dataset:
    """The values that the stored numbers stand for: NaN for the no-data value, and the rest scaled and offset."""
    data, metadata = dataset.data, dataset.metadata
    if "stored_dtype" in metadata or not metadata.keys() & {"nodata", "scale"}:
        return dataset
    metadata = {**metadata, "stored_dtype": data.dtype.name}
    data = lazy_like(data) if data.nbytes > _dataset.LARGE else data
    if "nodata" in metadata:
        data = mark_missing(data, metadata["nodata"])
    if "scale" in metadata:
        scale, offset = _packing(dataset)
        dtype = result_dtype(data.dtype)
        if (np.abs(offset) > _SINGLE_STEPS * np.abs(scale)).any():
            dtype = np.promote_types(dtype, np.float64)
        data = (data * scale + offset).astype(dtype)
    return Dataset(data, dataset.channel_axis, metadata)


def encoded(dataset: Dataset, dtype: np.dtype, target: Format) -> Dataset:
    """The inverse of `decoded`, as far as the type and the format allow. Values are packed only into their old type."""
    data, metadata, whole = dataset.data, dict(dataset.metadata), dtype.kind in "iu"
    if "scale" in metadata:
        if whole and target.packs and data.dtype.kind == "f" and metadata.get("stored_dtype") == dtype.name:
            scale, offset = _packing(dataset)
            data = (data - offset) / scale
        else:
            if whole and data.dtype.kind == "f":
                warnings.warn("The values are rounded to whole numbers, without their scale factor.", stacklevel=3)
            metadata = {key: value for key, value in metadata.items() if key not in ("scale", "offset", "nodata")}
    if metadata.get("alpha") and data.dtype.kind == "f" and dataset.channel_axis == data.ndim - 1:
        data = _with_opacity(data, metadata.get("stored_dtype"))
    nodata = metadata.pop("nodata", None)
    usable = nodata is not None and fits(nodata, dtype) and (target.has_record if whole else target.marks_floats)
    if usable and (data.dtype.kind in "iu" or has_missing(data)):  # Whole numbers still hold the caller's marks.
        metadata["nodata"] = nodata
    elif whole and not usable and not metadata.get("alpha") and has_missing(data):
        warnings.warn(f"Missing samples are written as 0, since {dtype.name} has no NaN.", stacklevel=3)
    return Dataset(convert(data, dtype, metadata.get("nodata")), dataset.channel_axis, metadata)


def mark_missing(data: Any, nodata: float) -> Any:
    """Floating-point data with NaN in place of `nodata`. A lazy array stays lazy."""
    if not fits(nodata, data.dtype):
        return data
    return _blockwise(partial(_marked, nodata=nodata), data, result_dtype(data.dtype))


def opaque_in_gaps(data: Any, stored_dtype: str | None) -> Any:
    """Floating-point colours whose alpha is full where it was missing, so that a fill will show."""
    alpha = data[..., -1:]
    is_whole = stored_dtype is not None and np.dtype(stored_dtype).kind == "u"
    opaque = np.iinfo(stored_dtype or "u1").max if is_whole else np.where(np.isnan(alpha), 1, alpha).max()
    return np.concatenate([data[..., :-1], np.where(np.isnan(alpha), opaque, alpha).astype(data.dtype)], axis=-1)


def fits(nodata: float, dtype: np.dtype) -> bool:
    """Whether an array of this type can hold the value, other than as NaN."""
    if dtype.kind in "iu":
        return float(nodata).is_integer() and np.iinfo(dtype).min <= nodata <= np.iinfo(dtype).max
    return dtype.kind in "fc" and not np.isnan(nodata)


def has_missing(data: Any) -> bool:
    """Whether any sample is NaN."""
    return data.dtype.kind in "fc" and bool(np.isnan(data.min()))


def convert(data: Any, dtype: np.dtype, nodata: float | None) -> Any:
    """Data as `dtype`, rounded and clipped if that is a whole-number type, with `nodata` (or 0) in place of NaN."""
    if data.dtype == dtype and nodata is None:
        return data
    return _blockwise(partial(_converted, target=dtype, nodata=nodata), data, dtype)


def _packing(dataset: Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The scale and the offset, which may differ between bands, shaped to go with the data."""
    shape = [-1 if axis == dataset.channel_axis else 1 for axis in range(dataset.data.ndim)]
    scale, offset = (np.array(dataset.metadata.get(key, 0), float).reshape(shape) for key in ("scale", "offset"))
    return scale, offset


def _with_opacity(data: Any, stored_dtype: str | None) -> Any:
    """A pixel that lacks a colour is transparent, and one that has its colours but no alpha is opaque."""
    colours, alpha = data[..., :-1], opaque_in_gaps(data, stored_dtype)[..., -1:]
    return np.concatenate([colours, alpha * np.isfinite(colours).all(axis=-1, keepdims=True)], axis=-1)


def _blockwise(function: Callable[[np.ndarray], np.ndarray], data: Any, dtype: np.dtype) -> Any:
    return data.map_blocks(function, meta=np.empty((0,) * data.ndim, dtype)) if is_dask(data) else function(data)


def _marked(block: np.ndarray, nodata: float) -> np.ndarray:
    values = np.array(block, result_dtype(block.dtype))
    if block.dtype.kind == "f" and np.isfinite(nodata) and abs(nodata) > 0.999 * float(np.finfo(block.dtype).max):
        # Headers print the type's extreme to a few digits only, as in -3.40282e+38.
        values[block * np.sign(nodata).astype(block.dtype) > 0.999 * np.finfo(block.dtype).max] = np.nan
    else:
        values[block == block.dtype.type(nodata)] = np.nan
    return values


def _converted(block: np.ndarray, target: np.dtype, nodata: float | None) -> np.ndarray:
    if target.kind not in "iu":
        return (block if nodata is None else np.where(np.isnan(block), nodata, block)).astype(target)
    limits = np.iinfo(target)
    if block.dtype.kind == "b":
        return block.astype(target)
    if block.dtype.kind in "iu":
        own = np.iinfo(block.dtype)
        return np.clip(block, max(limits.min, own.min), min(limits.max, own.max)).astype(target)
    highest = float(limits.max) if limits.bits < 64 else np.nextafter(float(limits.max), 0)
    values = np.clip(np.rint(block, dtype=float), limits.min, highest)
    if nodata is not None:
        values[values == nodata] += 1 if nodata < limits.max else -1  # a real sample must not read back as missing
    return np.nan_to_num(values, nan=nodata or 0).astype(target)
