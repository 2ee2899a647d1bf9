"""Reading a layer's array, which may be lazy, no further than is needed."""

from collections.abc import Generator
from math import prod
from typing import Any, TypeVar

import numpy as np
import psutil

from ...core._contract.steps import Step
from ...core._input.arrays import is_dask

_T = TypeVar("_T")
Work = Generator[Step, None, _T]  # Work may leave the GUI thread, so it touches no layer.

_SLAB_BYTES = 2**26  # About this much is read between two steps.
_WINDOW_SIDE, _WINDOW_PLANES = 1024, 4
_MEMORY_SHARE = 0.25  # Loaded data may take this share of the free memory; its result and the solver need the rest.


def needs_loading(array: Any) -> bool:
    """Whether an array must be computed or decoded to be read, or is a mapped file too large to take at once."""
    return not isinstance(array, np.ndarray) or (isinstance(array, np.memmap) and not fits_in_memory(array))


def sliceable(array: Any) -> Any:
    """A NumPy or dask array, so that indexing and arithmetic read no more than they must."""
    if not needs_loading(array) or is_dask(array):
        return array
    import dask.array as da

    return da.from_array(array, chunks=getattr(array, "chunks", None) or "auto", name=False, meta=np.ndarray)


def crop(array: Any, window: tuple[slice, ...]) -> Any:
    """A window on an array, whose shared axes of length 1 stay. Of a lazy array, only the window will be read."""
    parts = tuple(part if size > 1 else slice(None) for part, size in zip(window, array.shape, strict=False))
    if not needs_loading(array) or is_dask(array) or not parts:
        return sliceable(array)[parts]
    import dask
    import dask.array as da

    shape = np.broadcast_to(False, array.shape)[parts].shape
    return da.from_delayed(dask.delayed(lambda: np.asarray(array[parts]))(), shape, array.dtype)


def central_window(shape: tuple[int, ...], image_axes: tuple[int, ...]) -> tuple[slice, ...]:
    """A part of an array that is enough to set contrast limits by."""
    sides = [_WINDOW_SIDE if axis in image_axes else _WINDOW_PLANES for axis in range(len(shape))]
    return tuple(slice(max(size - side, 0) // 2, (size + side) // 2) for size, side in zip(shape, sides, strict=True))


def fits_in_memory(array: Any) -> bool:
    """Whether there is room to load an array and restore it."""
    return _float_bytes(array) <= _MEMORY_SHARE * psutil.virtual_memory().available


def load(array: Any, name: str, remedy: str = "Crop it first.") -> Work[np.ndarray]:
    """Read a lazy array into memory, a slab at a time."""
    if not needs_loading(array):
        return array
    if not fits_in_memory(array):
        raise ValueError(f"'{name}' takes {_float_bytes(array) / 1e9:.1f} GB, too much to hold in memory. {remedy}")
    lazy = sliceable(array)
    axis = int(np.argmax(lazy.numblocks))
    edges = np.cumsum((0, *lazy.chunks[axis]))
    step = max(1, _SLAB_BYTES * lazy.numblocks[axis] // lazy.nbytes)
    loaded = None
    for first in range(0, lazy.numblocks[axis], step):
        yield Step(first / lazy.numblocks[axis], "Reading")
        slab = (slice(None),) * axis + (slice(edges[first], edges[min(first + step, len(edges) - 1)]),)
        part = lazy[slab].compute()
        if loaded is None:
            loaded = (np.ma if np.ma.isMaskedArray(part) else np).empty(lazy.shape, lazy.dtype)
        loaded[slab] = part
    assert loaded is not None
    return loaded


def _float_bytes(array: Any) -> int:
    return prod(array.shape) * max(4, np.dtype(array.dtype).itemsize)
