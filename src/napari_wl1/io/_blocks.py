"""Arrays on disk, read and written a block at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core._input.arrays import is_dask
from . import _dataset
from ._dataset import byte_size, require_plausible

_BLOCK = 2**23  # bytes moved at once
_MOST_BLOCKS = 20_000  # beyond this, blocks grow, since dask pays for each


@dataclass(frozen=True)
class RawArray:
    """A C-ordered array inside a file. It keeps nothing open, so it pickles cheaply and holds no pages in memory."""

    path: Path
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype

    def mapped(self) -> np.ndarray:
        return np.memmap(self.path, self.dtype, "r", self.offset, self.shape)

    def __getitem__(self, index: Any) -> np.ndarray:
        return np.array(self.mapped()[index])

    def __setitem__(self, index: tuple[slice, ...], block: np.ndarray) -> None:
        """Plain writes, since a full disk kills a process that writes through a memory map."""
        corner = np.array([part.start or 0 for part in index])
        strides = np.cumprod([self.dtype.itemsize, *self.shape[:0:-1]])[::-1]
        outer = max((axis for axis in range(block.ndim) if block.shape[axis] != self.shape[axis]), default=0)
        starts = np.array([self.offset + corner @ strides])  # of the block's unbroken runs in the file
        for size, stride in zip(block.shape[:outer], strides, strict=False):
            starts = np.add.outer(starts, stride * np.arange(size)).ravel()
        runs = np.ascontiguousarray(block, self.dtype).reshape(len(starts), -1)
        with self.path.open("rb+") as file:
            for start, run in zip(starts.tolist(), runs, strict=True):
                file.seek(start)
                file.write(run.data)


@dataclass(frozen=True)
class Stored:
    """An array in a file of any format, of which `read(path, index)` gives a part. It keeps nothing open either."""

    path: Path
    read: Callable[[Path, Any], np.ndarray]
    shape: tuple[int, ...]
    dtype: np.dtype

    def __getitem__(self, index: Any) -> np.ndarray:
        return self.read(self.path, index)


def load(source: RawArray | Stored | np.ndarray, chunks: Any = None) -> Any:
    """A small array in memory, so that its file is free again. A large one is mapped, or lazy in `chunks`."""
    require_plausible(source.shape, source.dtype)
    if isinstance(source, np.ndarray) or byte_size(source.shape, source.dtype) <= _dataset.LARGE:
        return source[(slice(None),) * len(source.shape)]
    return source.mapped() if isinstance(source, RawArray) and chunks is None else _lazy(source, chunks)


def _lazy(source: RawArray | Stored, chunks: Any = None) -> Any:
    """Blocks are multiples of `chunks`. The name stays the same for as long as the file does, for dask's caches."""
    import dask.array as da
    from dask.tokenize import tokenize

    status = source.path.stat()
    name = f"read-{tokenize(source, status.st_size, status.st_mtime_ns)}"
    limit = max(_BLOCK, byte_size(source.shape, source.dtype) // _MOST_BLOCKS)
    sizes = da.core.normalize_chunks("auto", source.shape, limit, source.dtype, previous_chunks=chunks)
    return da.from_array(source, sizes, name=name, meta=np.empty((0,) * len(source.shape), source.dtype))


def lazy_like(data: Any) -> Any:
    """A lazy view of an array that may be a memory map, which `dask.array.from_array` alone would load."""
    if not isinstance(data, np.memmap) or data.filename is None:
        return data
    order = np.argsort(data.strides, kind="stable")[::-1]
    stored = data.transpose(order)
    is_part = isinstance(data.base, np.ndarray) and data.base.size != data.size  # It would keep the whole's offset.
    if is_part or not stored.flags.c_contiguous:
        return data
    raw = RawArray(Path(data.filename), data.offset, stored.shape, data.dtype)
    return _lazy(raw).transpose(*np.argsort(order).tolist())


def copy_into(target: Any, data: Any) -> None:
    """Fill a `RawArray` or a Zarr array with bounded memory."""
    if is_dask(data):
        data.store(target, lock=False)
        return
    rows = max(1, _BLOCK * len(data) // data.nbytes)
    for start in range(0, len(data), rows):
        index = (slice(start, start + rows), *[slice(None)] * (data.ndim - 1))
        target[index] = data[index]
