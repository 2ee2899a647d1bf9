"""Between values in memory, where NaN is missing, and values in files: no-data marks and whole numbers."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..core._input.arrays import is_dask, result_dtype


def mark_missing(data: Any, nodata: float) -> Any:
    """Floating-point data with NaN in place of `nodata`. A lazy array stays lazy."""
    if not fits(nodata, data.dtype):
        return data
    return _blockwise(partial(_marked, nodata=nodata), data, result_dtype(data.dtype))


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
