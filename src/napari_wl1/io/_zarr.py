"""Zarr arrays, groups of them and OME-Zarr images."""

from pathlib import Path
from typing import Any

import numpy as np

from ..core._input.arrays import is_dask
from . import _metadata
from ._blocks import copy_into
from ._dataset import Dataset, choose, optional, require_plausible

_CHUNK = 2**23  # bytes


def read(path: Path, variable: str | None) -> Dataset:
    """A lazy array; of a multiscale image, the full resolution."""
    import dask.array as da

    zarr = optional("zarr")
    array = node = zarr.open(str(path.absolute()), mode="r")
    channel_axis = None
    metadata: dict[str, Any] = {}
    if isinstance(node, zarr.Group):
        images = node.attrs.get("ome", node.attrs).get("multiscales")
        if images and variable is None:
            array = node[images[0]["datasets"][0]["path"]]
            channel_axis, metadata = _describe_ome(images[0])
        else:
            arrays = {name: member for name, member in node.members(None) if isinstance(member, zarr.Array)}
            array = arrays[choose(variable, sorted(arrays), sorted(name for name in arrays if arrays[name].ndim > 1))]
    attributes = dict(array.attrs)
    if _metadata.is_unfinished(attributes):
        raise ValueError("It is an unfinished result. Run the same job again to complete it.")
    if np.dtype(array.dtype).kind not in "buifc":
        raise ValueError(f"It holds {array.dtype}, not numbers.")
    require_plausible(array.shape, array.dtype)
    if isinstance(nodata := attributes.get("_FillValue"), int | float):
        metadata["nodata"] = nodata
    data = da.from_zarr(array, chunks=array.chunks if array.nchunks < 10**5 else "auto")
    record = attributes.get(_metadata.KEY)
    if "wl1" in attributes:  # a streamed result keeps its settings beside the record
        record = record or _metadata.to_record({}, None)
        record = {**record, "metadata": {**record["metadata"], "settings": attributes["wl1"]}}
    return _metadata.with_record(Dataset(data, channel_axis, metadata), record)


def write(path: Path, *, dataset: Dataset) -> None:
    """Write one array, with the metadata among its attributes."""
    import dask.array as da

    data, dtype = dataset.data, dataset.data.dtype.newbyteorder("=")
    sizes = data.chunks if is_dask(data) else da.core.normalize_chunks("auto", data.shape, _CHUNK, dtype)
    chunks = tuple(map(max, sizes))
    attributes = {_metadata.KEY: _metadata.to_record(dataset.metadata, dataset.channel_axis)}
    array = optional("zarr").create_array(
        str(path), shape=data.shape, dtype=dtype, chunks=chunks, attributes=attributes
    )
    copy_into(array, data.rechunk(chunks) if is_dask(data) else data)


def _describe_ome(image: dict[str, Any]) -> tuple[int | None, dict[str, Any]]:
    axes = [axis for axis in image.get("axes", ()) if isinstance(axis, dict)]
    channel_axis = next((index for index, axis in enumerate(axes) if axis.get("type") == "channel"), None)
    steps = image["datasets"][0].get("coordinateTransformations", ())
    scale = next((step["scale"] for step in steps if "scale" in step), None)
    if not axes or scale is None or "unit" not in axes[-1]:
        return channel_axis, {}
    sizes = tuple(float(size) for index, size in enumerate(scale) if index != channel_axis)
    return channel_axis, {"pixel_size": sizes, "pixel_units": axes[-1]["unit"]}
