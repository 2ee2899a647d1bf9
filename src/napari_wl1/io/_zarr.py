"""Zarr stores: plain arrays, groups of them, OME-Zarr images and xarray's groups."""

import json
from base64 import b64decode
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core._input.arrays import is_dask
from ..core._input.axes import describe
from . import _cf, _meaning, _metadata, _ome_zarr
from ._atomic import is_zarr
from ._axes import axes_of, described, transposed
from ._blocks import copy_into
from ._dataset import Dataset, Format, choose, optional, require_plausible

UNCERTAINTY = "uncertainty"  # the name of the array in which a streamed result may keep it
_CHUNK = 2**23  # bytes
_MOST_CHUNKS = 10**5  # beyond this, several are read as one block, since dask pays for each
_OWN = ("wl1", "wl1_run", _metadata.KEY)  # our attributes of a store
DIMENSIONS = "_ARRAY_DIMENSIONS"  # Version 2 has no place for the names of axes, so xarray and GDAL put them here.


class Created(NamedTuple):
    """An array that waits for its values, with the data's axes in `order`, and the meaning that its store holds."""

    array: Any
    order: list[int]
    held: set[str]


def read(path: Path, variable: str | None) -> Dataset:
    """A lazy array; of a multiscale image, the full resolution."""
    zarr, path = optional("zarr"), path.absolute()
    node = zarr.open(str(path), mode="r")
    if isinstance(node, zarr.Array) and _is_labelled(node) and is_zarr(path.parent) and not own_attributes(node):
        parent = zarr.open(str(path.parent), mode="r")
        if _is_xarray(parent) and not _ome_zarr.is_image(parent.attrs):
            return read(path.parent, path.name)
    root = node
    dataset, node = _read_group(path, node, variable) if isinstance(node, zarr.Group) else (_read_array(node), node)
    notes = own_attributes(node)
    if is_unfinished(notes) or is_unfinished(own_attributes(root)):
        raise ValueError("It is an unfinished result. Run the same job again to complete it.")
    native = ("nodata",) if "netcdf" in dataset.metadata else ()
    return _metadata.with_record(dataset, _metadata.parsed(_record(notes, dataset)), native)


def write(path: Path, *, dataset: Dataset) -> set[str]:
    """Write one array, alone or in the kind of group that `create` chooses."""
    import dask.array as da

    data, dtype = dataset.data, dataset.data.dtype.newbyteorder("=")
    sizes = data.chunks if is_dask(data) else da.core.normalize_chunks("auto", data.shape, _CHUNK, dtype)
    chunks = tuple(map(max, sizes))
    array, order, held = create(path, path.name, dataset, dtype, chunks)
    copy_into(array, (data.rechunk(chunks) if is_dask(data) else data).transpose(*order))
    return held


def create(path: Path, name: str, dataset: Dataset, dtype: np.dtype, chunks: tuple[int, ...]) -> Created:
    """Make an empty store for data like `dataset`'s, of the kind that its source was or that its `name` asks for."""
    zarr, metadata = optional("zarr"), dataset.metadata
    is_ome = name.lower().endswith(".ome.zarr") or ("ome" in metadata and "scale" not in metadata)
    order = _ome_zarr.order(dataset) if is_ome else list(range(len(chunks)))
    stored, version = transposed(dataset, order), metadata.get("zarr_format", 3)
    options = {"shape": stored.data.shape, "dtype": dtype, "chunks": tuple(chunks[axis] for axis in order)}
    options["fill_value"] = dtype.type(np.nan if dtype.kind in "fc" else 0)
    if is_ome:
        notes, held = _ome_zarr.describe_image(stored, dataset, version)
        root = zarr.create_group(str(path), zarr_format=version, attributes=notes)
        if version == 2:
            options["chunk_key_encoding"] = {"name": "v2", "separator": "/"}
        else:
            options["dimension_names"] = [axis["name"] for axis in notes["ome"]["multiscales"][0]["axes"]]
        array = root.create_array(_ome_zarr.ARRAY, **options)
    elif "netcdf" in metadata:
        root, array, held = _create_xarray(path, dataset, dtype, chunks, version)
    else:
        axes = axes_of(dataset)
        if any(axis.role != "unknown" for axis in axes):
            options["dimension_names"] = _cf.dimension_names(axes)
        notes = _metadata.plain(_cf.to_attributes(metadata, dtype, nested=True))
        root = array = zarr.create_array(str(path), **options, attributes=notes)
        held = {_meaning.ROLES, _meaning.UNITS}
    update(root, {_metadata.KEY: _metadata.to_record(stored)})
    return Created(array, order, held)


def own_attributes(node: Any) -> dict[str, Any]:
    """Our attributes of a store."""
    found = {key: node.attrs[key] for key in _OWN if key in node.attrs}
    for key, value in found.items():
        with suppress(TypeError, ValueError, RecursionError):
            found[key] = json.loads(value)
    return found


def update(root: Any, attributes: Mapping[str, Any]) -> None:
    """Set attributes. In xarray's groups ours are JSON text, since xarray could not pass nested ones on to NetCDF."""
    as_text = isinstance(root, optional("zarr").Group) and not _ome_zarr.is_image(root.attrs)
    root.attrs.update(
        {key: json.dumps(value) if as_text and key in _OWN else value for key, value in attributes.items()}
    )


def is_unfinished(attributes: Mapping[str, Any]) -> bool:
    """Whether a store with these `own_attributes` is a run that has not reached its end."""
    run = attributes.get("wl1_run")
    return isinstance(run, Mapping) and not run.get("complete")


def _read_group(path: Path, group: Any, variable: str | None) -> tuple[Dataset, Any]:
    """The chosen data set, and the node that would hold our attributes for it."""
    zarr = optional("zarr")
    members = {"": group} if _ome_zarr.is_image(group.attrs) and variable is None else dict(group.members(None))
    images = {name: node for name, node in members.items() if _ome_zarr.is_image(node.attrs) and "labels/" not in name}
    if images and (variable is None or variable in images):
        image = images[choose(variable, sorted(images))]
        array, axes, metadata = _ome_zarr.read(image)
        return described(_lazy(array), axes, metadata), image
    if _is_xarray(group) and not _ome_zarr.is_image(group.attrs) and "/" not in (variable or ""):
        content = optional("xarray").open_zarr(path, chunks={}, consolidated=False, **_cf.OPEN)
        _, name = _cf.pick({"": content}, variable or own_attributes(group).get("wl1_run", {}).get("array"))
        if own_attributes(group[name]):  # It is a result of ours that was put into someone else's group.
            return _read_array(group[name]), group[name]
        require_plausible(content[name].shape, content[name].dtype)
        dataset = _cf.read(content, name, content[name].chunk().data)
        return replace(dataset, metadata={**dataset.metadata, "zarr_format": group.metadata.zarr_format}), group
    arrays = {name: member for name, member in members.items() if isinstance(member, zarr.Array)}
    array = arrays[name := choose(variable, sorted(arrays), sorted(name for name in arrays if arrays[name].ndim > 1))]
    return read(path / name, None) if "/" in name else _read_array(array), array


def _read_array(array: Any) -> Dataset:
    """A fill value marks gaps, unless it is the 0 or 1 that Zarr gives to arrays whose makers said nothing."""
    names = array.attrs.get(DIMENSIONS) or getattr(array.metadata, "dimension_names", None) or [""] * array.ndim
    attributes, data = dict(array.attrs), _lazy(array)
    if isinstance(attributes.get("_FillValue"), str) and data.dtype.kind == "f":  # xarray's form in version 3
        attributes["_FillValue"] = np.frombuffer(b64decode(attributes["_FillValue"]), "<f8")
    if array.fill_value is not None and (DIMENSIONS in attributes or array.fill_value not in (0, 1)):
        attributes.setdefault("_FillValue", array.fill_value)
    return described(data, describe([name or "" for name in names]), _cf.from_attributes(attributes))


def _lazy(array: Any) -> Any:
    import dask.array as da

    if np.dtype(array.dtype).kind not in "buifc":
        raise ValueError(f"It holds {array.dtype}, not numbers.")
    require_plausible(array.shape, array.dtype)
    return da.from_zarr(array, chunks=array.chunks if array.nchunks < _MOST_CHUNKS else "auto")


def _is_labelled(array: Any) -> bool:
    return DIMENSIONS in array.attrs or all(getattr(array.metadata, "dimension_names", None) or [None])


def _is_xarray(group: Any) -> bool:
    """Whether a group's arrays all name their axes."""
    arrays = [array for _, array in group.arrays() if array.ndim] if hasattr(group, "arrays") else []
    return bool(arrays) and all(map(_is_labelled, arrays))


def _record(notes: Mapping[str, Any], dataset: Dataset) -> Any:
    """A streamed result keeps its settings and findings beside the record."""
    record = notes.get(_metadata.KEY)
    if "wl1" not in notes:
        return record
    record = record or _metadata.to_record(Dataset(dataset.data))
    with suppress(TypeError, LookupError, AttributeError):
        more = {"settings": notes["wl1"], "findings": notes.get("wl1_run", {}).get("findings") or None}
        return {**record, "metadata": {**record["metadata"], **more}}
    return record


def _create_xarray(
    path: Path, dataset: Dataset, dtype: np.dtype, chunks: tuple[int, ...], version: int
) -> tuple[Any, Any, set[str]]:
    import dask.array as da

    empty = replace(dataset, data=da.empty(dataset.data.shape, dtype=dtype, chunks=chunks))
    content, name, held = _cf.to_xarray(empty, nested=True)
    options = {"encoding": _cf.without_gaps(content, name), "zarr_format": version, "consolidated": False}
    content.drop_encoding().to_zarr(path, compute=False, **options)
    root = optional("zarr").open_group(str(path), mode="r+")
    return root, root[name], held


FORMAT = Format("Zarr", (".zarr",), read, write, several=True, needs=("zarr",), packs=True)
