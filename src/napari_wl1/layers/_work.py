"""Work that may leave the GUI thread: a generator of `Update`s that touches no layer and returns its result."""

from collections.abc import Callable, Generator
from math import prod
from typing import Any, NamedTuple, TypeVar

import numpy as np

_T = TypeVar("_T")
_SLAB_BYTES = 2**26  # read between two updates
_MEMORY_SHARE = 0.25  # of the free memory that loaded data may take; its result and the solver need the rest


class Update(NamedTuple):
    """A pause in the work, at which it can be watched or stopped."""

    fraction: float
    stage: str
    picture: Callable[[], np.ndarray] | None = None  # makes the layer data so far; call it before the next update


Work = Generator[Update, None, _T]


def is_lazy(array: Any) -> bool:
    """Whether an array must be computed or decoded to be read, or is a mapped file too large to take at once."""
    return not isinstance(array, np.ndarray) or (isinstance(array, np.memmap) and not fits_in_memory(array))


def sliceable(array: Any) -> Any:
    """A NumPy or dask array, so that indexing and arithmetic read no more than they must."""
    if not is_lazy(array):
        return array
    import dask.array as da

    if isinstance(array, da.Array):
        return array
    return da.from_array(array, chunks=getattr(array, "chunks", None) or "auto", name=False, meta=np.ndarray)


def crop(array: Any, window: tuple[slice, ...]) -> Any:
    """A window on an array, whose shared axes of length 1 stay. Of a lazy array, only the window will be read."""
    parts = tuple(part if size > 1 else slice(None) for part, size in zip(window, array.shape, strict=False))
    if not is_lazy(array) or hasattr(array, "dask") or not parts:
        return sliceable(array)[parts]
    import dask
    import dask.array as da

    shape = np.broadcast_to(False, array.shape)[parts].shape
    return da.from_delayed(dask.delayed(lambda: np.asarray(array[parts]))(), shape, array.dtype)


def fits_in_memory(array: Any) -> bool:
    """Whether there is room to load an array and restore it."""
    import psutil

    return _float_bytes(array) <= _MEMORY_SHARE * psutil.virtual_memory().available


def load(array: Any, name: str, remedy: str = "Crop it first.") -> Work[np.ndarray]:
    """Read a lazy array into memory, a slab at a time."""
    if not is_lazy(array):
        return array
    if not fits_in_memory(array):
        raise ValueError(f"'{name}' takes {_float_bytes(array) / 1e9:.1f} GB, too much to hold in memory. {remedy}")
    lazy = sliceable(array)
    axis = int(np.argmax(lazy.numblocks))
    edges = np.cumsum((0, *lazy.chunks[axis]))
    step = max(1, _SLAB_BYTES * lazy.numblocks[axis] // lazy.nbytes)
    loaded = None
    for first in range(0, lazy.numblocks[axis], step):
        yield Update(first / lazy.numblocks[axis], "Reading")
        slab = (slice(None),) * axis + (slice(edges[first], edges[min(first + step, len(edges) - 1)]),)
        part = lazy[slab].compute()
        if loaded is None:
            loaded = (np.ma if np.ma.isMaskedArray(part) else np).empty(lazy.shape, lazy.dtype)
        loaded[slab] = part
    assert loaded is not None
    return loaded


def _float_bytes(array: Any) -> int:
    return prod(array.shape) * max(4, np.dtype(array.dtype).itemsize)
