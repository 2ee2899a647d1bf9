"""Plain HDF5, through h5py."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core._input.axes import SPACE, Axis, describe
from . import _cf, _meaning, _metadata
from ._axes import axes_of, described, positions, with_picture
from ._blocks import Stored, copy_into, load
from ._dataset import Dataset, Format, choose, optional

_ELEMENT_SIZE = "element_size_um"  # Fiji's HDF5 plugin keeps a voxel's depth, height and width here.


def read(path: Path, variable: str | None) -> Dataset:
    """One array, named by its path in the file. Unless one is asked for, it is the one with most axes."""
    h5py = optional("h5py")
    with h5py.File(path, "r") as file:
        arrays = {}

        def visit(name: str, node: Any) -> None:
            if isinstance(node, h5py.Dataset) and node.shape and node.size > 1 and node.dtype.kind in "buifc":
                arrays[name] = node

        file.visititems(visit)
        most = max((array.ndim for array in arrays.values()), default=0)
        likely = [name for name, array in arrays.items() if array.ndim == most and not array.is_scale]
        name = choose(variable and variable.strip("/"), arrays, likely)
        array = arrays[name]
        data = load(Stored(path.absolute(), partial(_part, name), array.shape, array.dtype), array.chunks)
        attributes = {key: value for key, value in array.attrs.items() if key != _ELEMENT_SIZE}
        dataset = described(data, _axes(array), {"name": name, **_cf.from_attributes(attributes)})
    return _metadata.with_record(dataset, _metadata.parsed(attributes.get(_metadata.KEY)), native=("nodata",))


def write(path: Path, *, dataset: Dataset) -> set[str]:
    """Write one array, with its axes as labels and dimension scales."""
    data, metadata = dataset.data, dataset.metadata
    with optional("h5py").File(path, "w") as file:
        array = file.create_dataset(metadata.get("name") or "data", data.shape, data.dtype)
        array.attrs.update({**_cf.to_attributes(metadata, data.dtype), _metadata.KEY: _metadata.to_json(dataset)})
        axes = axes_of(dataset)
        for dimension, axis, name, size in zip(array.dims, axes, _cf.dimension_names(axes), data.shape, strict=True):
            dimension.label = name if axis.role != "unknown" else axis.name
            on_map = _meaning.is_mapped(metadata) and axis.coordinates is None
            if not on_map and (values := positions(axis, size)) is not None:
                scale = array.parent.create_dataset(f"{name}_axis" if name in array.parent else name, data=values)
                scale.attrs.update({"units": axis.unit} if axis.unit else {})
                scale.make_scale(name)
                dimension.attach_scale(scale)
        if metadata.get("pixel_units") == "µm" and len(metadata.get("pixel_size", ())) == 3:
            array.attrs[_ELEMENT_SIZE] = metadata["pixel_size"]
        copy_into(array, data)
    return {*_meaning.SAMPLING, _meaning.COORDINATES, _meaning.UNITS}


def _axes(array: Any) -> list[Axis]:
    scales = [dimension[0] if len(dimension) else None for dimension in array.dims]
    names = [
        dim.label or (scale.name.rpartition("/")[2] if scale else "")
        for dim, scale in zip(array.dims, scales, strict=True)
    ]
    notes = [_cf.from_attributes(scale.attrs) if scale else {} for scale in scales]
    axes = list(describe(names, [note.get("value_units") for note in notes], [n.get("attributes", {}) for n in notes]))
    for index, scale in enumerate(scales):
        is_bare = scale and b"but not a netCDF variable" in np.bytes_(scale.attrs.get("NAME", b""))
        if scale and not is_bare and scale.shape == (array.shape[index],) and scale.dtype.kind in "iuf":
            axes[index] = axes[index].at(scale[()])
    if np.size(sizes := array.attrs.get(_ELEMENT_SIZE, ())) == 3 and not any(scales):
        axes = list(with_picture(axes))
        places = [index for index, axis in enumerate(axes) if axis.role in (*SPACE, "unknown")]
        for index, role, size in zip(places[::-1], SPACE[::-1], sizes[::-1], strict=False):
            axes[index] = replace(axes[index], role=role, step=float(size), unit="µm")
    return axes


def _part(name: str, path: Path, index: Any) -> np.ndarray:
    with optional("h5py").File(path, "r") as file:
        return file[name][index]


FORMAT = Format("HDF5", (".h5", ".hdf5", ".he5", ".nxs"), read, write, several=True, needs=("h5py",), packs=True)
