"""The data and its mask, read a box at a time from memory, a file or a dask graph."""

import sys
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._contract.problem import Problem
from .._input.arrays import as_array, is_dask, result_dtype
from .._input.layout import Box, Layout, pose
from .._settings.settings import Settings


@dataclass(frozen=True, eq=False)
class Source:
    """The mask has an axis for each of the data's, of length 1 where it is shared."""

    data: Any
    mask: Any
    layout: Layout

    @classmethod
    def of(cls, data: Any, missing: Any, settings: Settings) -> "Source":
        """Check the shapes and types. Nothing is read."""
        data = as_array(data)
        layout = Layout.of(data.shape, settings)
        if missing is None:
            return cls(data, None, layout)
        mask = as_array(missing, "missing")
        if type(mask) is np.ndarray and mask.flags.writeable and not isinstance(data, np.ndarray):
            mask = mask != 0  # The caller may change the original before a lazy result is computed.
        if not isinstance(mask, np.ndarray) and not is_dask(mask) and tuple(mask.shape) != layout.shape:
            import dask.array as da

            mask = da.from_array(mask, name=False, meta=np.empty(0, mask.dtype))  # Dask can give it new axes.
        return cls(data, layout.align(mask), layout)

    @property
    def dtype(self) -> np.dtype:
        """That of the result."""
        return result_dtype(self.data.dtype)

    def mask_box(self, box: Box) -> Box:
        """The part of the mask that belongs to a box of the data."""
        return tuple(slice(0, 1) if size == 1 else part for part, size in zip(box, self.mask.shape, strict=True))

    def read(self, *boxes: Box) -> list["Source"]:
        """Boxes of the data as sources in memory. A dask chunk that several share is computed once."""
        data = [self.data[box] for box in boxes]
        masks = [None if self.mask is None else self.mask[self.mask_box(box)] for box in boxes]
        arrays = _compute([*data, *masks])
        return [self.part(*pair) for pair in zip(arrays[: len(data)], arrays[len(data) :], strict=True)]

    def part(self, data: Any, mask: Any) -> "Source":
        """A source with the same axes, for arrays that were read from this one."""
        data = np.asanyarray(data)
        return Source(data, None if mask is None else np.asarray(mask), self.layout.resized(data.shape))

    def problem(self, index: tuple[int, ...] | None = None) -> Problem:
        """The problem for one plane, by default the first, of a source in memory."""
        index = index or (0,) * len(self.layout.batch_axes)
        mask = None if self.mask is None else self.layout.plane(self.mask, index)
        return pose(self.layout.plane(self.data, index), mask)

    def damaged(self) -> np.ndarray:
        """A copy of a source in memory, with NaN for what is missing."""
        problem = pose(self.data[None], None if self.mask is None else self.mask[None])
        np.copyto(problem.values, np.nan, where=problem.missing)
        return problem.values[0]


def _compute(arrays: Sequence[Any]) -> Sequence[Any]:
    """Compute dask arrays in this thread. It may be one of dask's own, which must not wait for the others."""
    if not any(map(is_dask, arrays)):
        return arrays
    import dask

    distributed = sys.modules.get("distributed")
    if distributed and distributed.futures_of(list(filter(is_dask, arrays))):  # Only the cluster has these chunks.
        with distributed.worker_client() if on_worker() else nullcontext(distributed.get_client()) as client:
            return dask.compute(*arrays, scheduler=client)
    return dask.compute(*arrays, scheduler="synchronous")


def on_worker() -> bool:
    """Whether this thread is running a task of dask.distributed."""
    try:
        return "distributed" in sys.modules and bool(sys.modules["distributed"].get_worker())
    except ValueError:
        return False
