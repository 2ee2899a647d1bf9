"""What counts as an array of samples, and which type its result has."""

from math import isnan
from typing import Any

import numpy as np


def as_array(data: Any, name: str = "data") -> Any:
    """Numeric, non-empty data as an array. Masked, memory-mapped and lazy arrays are neither copied nor read."""
    if hasattr(data, "dims") and hasattr(data, "data"):  # It is an xarray.
        data = data.data
    if not isinstance(data, np.ma.MaskedArray | np.memmap) and not is_lazy(data):
        data = np.asarray(data)
    if data.dtype.kind not in "buifc":
        raise TypeError(f"{name} must be an array of numbers, not of {data.dtype}. For a layer, pass layer.data.")
    if any(map(isnan, data.shape)):
        raise ValueError(f"{name} has an unknown shape {tuple(data.shape)}; call its compute_chunk_sizes() first.")
    if len(data.shape) == 0 or 0 in data.shape:
        raise ValueError(f"{name} is empty or a single number (shape {tuple(data.shape)}); pass an array of samples.")
    return data


def is_lazy(data: Any) -> bool:
    """Whether it is an array that is read by slicing, as those of dask, Zarr and HDF5 are, and pandas' are not."""
    sliceable = hasattr(data, "shape") and hasattr(data, "__getitem__") and not hasattr(data, "iloc")
    return sliceable and isinstance(getattr(data, "dtype", None), np.dtype) and not isinstance(data, np.ndarray)


def is_dask(array: Any) -> bool:
    """Whether it is a dask array, which is one kind of lazy array."""
    return hasattr(array, "__dask_graph__")


def result_dtype(dtype: np.dtype) -> np.dtype:
    """Single precision where that holds every input value, else double."""
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize <= 8 else np.complex128)
    return np.dtype(np.float32 if dtype.itemsize <= (4 if dtype.kind == "f" else 2) else np.float64)
