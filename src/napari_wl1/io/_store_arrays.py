"""The arrays of a streamed Zarr store: the result, and perhaps its uncertainty."""

from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from ._dataset import optional
from ._zarr import DIMENSIONS, UNCERTAINTY


class StoredArray:
    """One array of a store, addressed by the data's axes, which the store may keep in another `order`."""

    def __init__(self, path: Path, order: list[int]) -> None:
        self._path, self._order = path, order
        self._array = optional("zarr").open_array(str(path), mode="r+")

    def has_geometry(self, shape: tuple[int, ...], chunks: tuple[int, ...], dtype: np.dtype) -> bool:
        """Whether the array is cut up as a job with these blocks would cut it."""
        array = self._array
        fits = len(shape) == len(self._order)
        return fits and (array.shape, array.chunks, array.dtype) == (self._stored(shape), self._stored(chunks), dtype)

    def write(self, box: tuple[slice, ...], values: np.ndarray) -> None:
        self._array[self._stored(box)] = values.transpose(self._order)

    def has_chunk(self, position: tuple[int, ...]) -> bool:
        """Zarr keeps no file for a chunk that is all NaN."""
        return (self._path / self._array.metadata.encode_chunk_key(self._stored(position))).exists()

    def lazy(self) -> Any:
        """A dask array, under a new name each time so that no cache shows an earlier state."""
        import dask.array as da

        stored = da.from_array(self._array, self._array.chunks, name=f"wl1-store-{uuid4().hex}")
        return stored if self._order == sorted(self._order) else stored.transpose(np.argsort(self._order).tolist())

    def _stored(self, items: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(items[axis] for axis in self._order)


def create_uncertainty(store: Path, result: Any) -> None:
    """Add an array that is laid out like the result's, and has its axes' names and its unit."""
    zarr, real = optional("zarr"), np.finfo(result.dtype).dtype
    options = {"zarr_format": result.metadata.zarr_format, "fill_value": real.type(np.nan)}
    if names := getattr(result.metadata, "dimension_names", None):
        options["dimension_names"] = names
    shared = (DIMENSIONS, "units", "coordinates", "grid_mapping")
    attributes = {name: result.attrs[name] for name in shared if name in result.attrs}
    zarr.create_array(
        str(store / UNCERTAINTY), shape=result.shape, chunks=result.chunks, dtype=real, attributes=attributes, **options
    )
