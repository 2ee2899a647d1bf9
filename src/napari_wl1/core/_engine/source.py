"""The data, its mask and its region, read a box at a time from memory, a file or a dask graph."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input.arrays import as_array, is_dask, result_dtype
from .._input.labels import aligned_by_label
from .._input.layout import Box, Layout, pose
from .._input.roles import with_roles
from .._settings.settings import Settings
from .dask_reading import computed_here
from .posed import Posed


@dataclass(frozen=True, eq=False)
class Source:
    """The mask and the region have an axis for each of the data's, of length 1 where they are shared."""

    data: Any
    mask: Any
    region: Any
    layout: Layout

    @classmethod
    def of(cls, data: Any, missing: Any, region: Any, layout: Layout) -> "Source":
        """Check the shapes and types. Nothing is read."""

        def aligned(marks: Any, name: str) -> Any:
            if marks is None:
                return None
            marks = as_array(marks, name)
            if type(marks) is np.ndarray and marks.flags.writeable and not isinstance(data, np.ndarray):
                marks = marks != 0  # The caller may change the original before a lazy result is computed.
            if not isinstance(marks, np.ndarray) and not is_dask(marks) and tuple(marks.shape) != layout.shape:
                import dask.array as da

                marks = da.from_array(marks, name=False, meta=np.empty(0, marks.dtype))  # Dask can give it new axes.
            return layout.align(marks, name)

        source = cls(data, aligned(missing, "missing"), aligned(region, "region"), layout)
        if isinstance(source.region, np.ndarray) and not source.region.any():
            raise ValueError("The region is empty, so nothing would change. In a region, True is what may be changed.")
        return source

    @property
    def arrays(self) -> tuple[Any, Any, Any]:
        return self.data, self.mask, self.region

    @property
    def dtype(self) -> np.dtype:
        """That of the result."""
        return result_dtype(self.data.dtype)

    def read(self, *boxes: Box) -> list["Source"]:
        """Boxes of the data as sources in memory. A dask chunk that several share is computed once."""
        arrays = computed_here([cut(array, box) for box in boxes for array in self.arrays])
        return [self.part(*arrays[start : start + 3]) for start in range(0, len(arrays), 3)]

    def part(self, data: Any, mask: Any, region: Any) -> "Source":
        """A source with the same axes, for arrays that were read from this one."""
        data, (mask, region) = np.asanyarray(data), (None if a is None else np.asarray(a) for a in (mask, region))
        return Source(data, mask, region, self.layout.resized(data.shape))

    def posed(self, index: tuple[int, ...] | None = None) -> Posed:
        """One plane, by default the first, of a source in memory."""
        index = index or (0,) * len(self.layout.batch_axes)
        mask, region = (None if a is None else self.layout.plane(a, index) for a in (self.mask, self.region))
        return Posed.of(self.layout.plane(self.data, index), mask, region)

    def damaged(self) -> np.ndarray:
        """A copy of a source in memory, with NaN for what is missing."""
        problem = pose(self.data[None], None if self.mask is None else self.mask[None])
        np.copyto(problem.values, np.nan, where=problem.missing)
        return problem.values[0]


def open_source(data: Any, missing: Any, region: Any, settings: Settings) -> tuple[Source, Settings, tuple[str, ...]]:
    """What the user passed as a source, with settings that name its axes, and remarks on any guess at those."""
    missing, region = aligned_by_label(missing, data, "missing"), aligned_by_label(region, data, "region")
    settings, remarks = with_roles(data, missing, settings)
    data = as_array(data)
    return Source.of(data, missing, region, Layout.of(data.shape, settings)), settings, remarks


def shared_box(array: Any, box: Box) -> Box:
    """The part of an array that belongs to a box of the data."""
    return tuple(slice(0, 1) if size == 1 else part for part, size in zip(box, array.shape, strict=True))


def cut(array: Any, box: Box) -> Any:
    return None if array is None else array[shared_box(array, box)]
