"""What counts as an array of samples, and which type its result has."""

from math import isnan
from typing import Any

import numpy as np


def as_array(data: Any, name: str = "data") -> Any:
    """Numeric, non-empty data as an array. Masked, memory-mapped and lazy arrays are neither copied nor read."""
    data = _unwrapped(data, name)
    if not isinstance(data, np.ma.MaskedArray | np.memmap) and not is_lazy(data):
        data = np.asarray(data)
    if data.dtype.kind not in "buifc":
        raise TypeError(f"{name} must be an array of numbers, not of {data.dtype}. For a layer, pass layer.data.")
    if any(map(isnan, data.shape)):
        raise ValueError(f"{name} has an unknown shape {tuple(data.shape)}; call its compute_chunk_sizes() first.")
    if len(data.shape) == 0 or 0 in data.shape:
        raise ValueError(f"{name} is empty or a single number (shape {tuple(data.shape)}); pass an array of samples.")
    return data


def _unwrapped(data: Any, name: str) -> Any:
    """The array inside another library's container, with its mask if it has one."""
    if isinstance(data, list | tuple) and any(map(_may_hold_masks, data)):
        parts = [_unwrapped(part, name) for part in data]
        return np.ma.stack(parts) if any(map(np.ma.isMaskedArray, parts)) else data
    if is_table(data):
        return _from_table(data, name)
    if hasattr(data, "data_vars"):
        raise TypeError(f"{name} is a set of variables ({', '.join(map(str, data.data_vars))}); pass one of them.")
    if hasattr(data, "unmasked"):  # It is astropy's Masked.
        return np.ma.array(np.asarray(data.unmasked), mask=data.mask)
    if isinstance(data, np.ndarray):
        return data
    if hasattr(data, "magnitude"):  # It is pint's Quantity.
        return _unwrapped(data.magnitude, name)
    if (hasattr(data, "dims") or hasattr(data, "wcs")) and hasattr(data, "data"):  # xarray and astropy wrap it.
        inner, mask = _unwrapped(data.data, name), getattr(type(data), "mask", None) and data.mask
        return inner if mask is None else np.ma.array(inner, mask=mask)
    return data


def _may_hold_masks(part: Any) -> bool:
    return isinstance(part, list | tuple) or hasattr(part, "mask")


def is_table(data: Any) -> bool:
    """Whether it is a DataFrame or a Series of pandas."""
    return hasattr(data, "iloc")


def _from_table(table: Any, name: str) -> np.ndarray:
    """Entries that are not available become NaN, whatever their column's type."""
    kinds = list(table.dtypes.items()) if table.ndim == 2 else [(table.name, table.dtype)]
    if others := [repr(column) for column, kind in kinds if kind.kind not in "buifc"]:
        raise TypeError(
            f"{name} has columns that are not numbers: {', '.join(others)}. Leave them out with "
            'select_dtypes("number"), or make them the index.'
        )
    dtype = np.result_type(*(getattr(kind, "numpy_dtype", kind) for _, kind in kinds), bool)
    has_gaps = np.any(table.isna().to_numpy())
    return np.asarray(table.to_numpy(result_dtype(dtype), na_value=np.nan) if has_gaps else table.to_numpy(dtype))


def is_lazy(data: Any) -> bool:
    """Whether it is an array that is read by slicing, as those of dask, Zarr and HDF5 are."""
    sliceable = hasattr(data, "shape") and hasattr(data, "__getitem__")
    return sliceable and isinstance(getattr(data, "dtype", None), np.dtype) and not isinstance(data, np.ndarray)


def is_dask(array: Any) -> bool:
    """Whether it is a dask array, which is one kind of lazy array."""
    return hasattr(array, "__dask_graph__")


def result_dtype(dtype: np.dtype) -> np.dtype:
    """Single precision where that holds every input value, else double."""
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize <= 8 else np.complex128)
    return np.dtype(np.float32 if dtype.itemsize <= (4 if dtype.kind == "f" else 2) else np.float64)
