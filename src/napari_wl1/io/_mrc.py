"""MRC, the format of electron microscopy's images, tilt series and maps, through mrcfile."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core._input.axes import Axis, describe
from . import _dataset, _meaning
from ._axes import axes_of, described, with_picture
from ._blocks import RawArray, copy_into, load
from ._dataset import Dataset, Format, optional
from ._units import converted, unit_of
from ._values import has_missing

_CARRIED = ("nxstart", "nystart", "nzstart", "mapc", "mapr", "maps", "ispg", "cella", "cellb", "origin")
_SAMPLING = ("mx", "my", "mz")
_TYPES = ("int8", "int16", "uint16", "float16", "float32", "complex64")


def read(path: Path) -> Dataset:
    """The sections, rows and columns as they are stored. Sections are depth in a map, and have no role in a stack."""
    with warnings.catch_warnings(record=True) as caught, optional("mrcfile").mmap(path, permissive=True) as file:
        if file.data is None:
            raise ValueError(f"It is truncated, or not an MRC file ({caught[-1].message if caught else 'no data'}).")
        header, shape = file.header, file.data.shape
        data = load(RawArray(path.absolute(), file.data.offset, shape, file.data.dtype))
        fields = {name: header[name].tolist() for name in (*_CARRIED, *_SAMPLING)}
        fields |= {"shape": shape, "labels": file.get_labels(), "exttyp": header.exttyp.item().decode("latin-1")}
        with np.errstate(invalid="ignore", divide="ignore"):
            sizes = file.voxel_size.item()
        extension = file.extended_header.tobytes()
    axes = list(describe(["", "z" if fields["ispg"] else "", "y", "x"][-len(shape) :]))
    for back, along in enumerate(_directions(fields)[: min(len(shape), 3 if fields["ispg"] else 2)], 1):
        if 0 < sizes[along] < np.inf:
            step = float(f"{sizes[along]:.7g}")
            axes[-back] = replace(axes[-back], step=step, unit="Å", origin=fields["origin"][along])
    return described(data, axes, {"mrc": fields} | ({"mrc_extension": extension} if extension else {}))


def write(path: Path, *, dataset: Dataset) -> set[str]:
    """Write a map, or a stack of images if the first axis is not depth. An input's header is carried along."""
    mrcfile, data, fields = optional("mrcfile"), dataset.data, dataset.metadata.get("mrc", {})
    axes = list(with_picture(axes_of(dataset)))
    if dataset.channel_axis is not None and data.ndim > 2:
        data = np.moveaxis(data, dataset.channel_axis, 0)
        axes.insert(0, axes.pop(dataset.channel_axis))
    shape, is_same = tuple(map(int, data.shape)), tuple(fields.get("shape", ())) == tuple(data.shape)
    extension = np.frombuffer(dataset.metadata.get("mrc_extension", b"") if is_same else b"", "V1")
    mode = mrcfile.utils.mode_from_dtype(data.dtype)
    with mrcfile.new_mmap(path, shape, mode, extended_header=extension, exttyp=fields.get("exttyp") or None) as file:
        copy_into(RawArray(path, file.data.offset, shape, file.data.dtype), data)
        if len(shape) == 3 and axes[0].role != "depth" and (axes[0].role != "unknown" or fields):
            file.set_image_stack()
        for name in (*_CARRIED, *_SAMPLING) if is_same else ():
            file.header[name] = tuple(fields[name]) if isinstance(fields[name], list | tuple) else fields[name]
        for number, label in enumerate(fields.get("labels", ())):
            file.header.label[number], file.header.nlabl = label.encode("ascii", "replace"), number + 1
        held = _calibrate(file, axes)
        if data.nbytes > _dataset.LARGE or has_missing(file.data):  # mrcfile would copy it all for the statistics.
            file.reset_header_stats()
        else:
            file.update_header_stats()
    return held


def _directions(fields: Any) -> list[int]:
    """Along which of the cell's x, y and z the columns, rows and sections run."""
    order = [int(fields[name]) - 1 for name in ("mapc", "mapr", "maps")]
    return order if sorted(order) == [0, 1, 2] else [0, 1, 2]


def _calibrate(file: Any, axes: list[Axis]) -> set[str]:
    sizes, origin, held = list(file.voxel_size.item()), list(file.header.origin.item()), set()
    for axis, along in zip(axes[::-1], _directions(file.header), strict=False):
        if axis.step and (unit := unit_of(axis.unit)) and unit.is_length:
            sizes[along], origin[along] = (converted(value, axis.unit, "Å") for value in (abs(axis.step), axis.origin))
            held |= {_meaning.DEPTH_STEP if axis.role == "depth" else _meaning.PIXEL_SIZE, _meaning.ORIGIN}
    file.voxel_size, file.header.origin = tuple(size or sizes[0] for size in sizes), tuple(origin)
    return held if any(axis.role == "time" for axis in axes) else {*held, _meaning.ROLES}


def _stored_type(dtype: np.dtype, shape: tuple[int, ...], channel_axis: int | None) -> np.dtype:
    """MRC has neither bytes without sign nor double precision."""
    if not 2 <= len(shape) <= 4:
        raise ValueError(f"MRC holds images, volumes and stacks of those, not shape {shape}; use TIFF, NumPy or Zarr.")
    wider = {"b": "int8", "c": "complex64"}.get(dtype.kind, "uint16" if dtype == np.uint8 else "float32")
    return dtype if dtype.name in _TYPES else np.dtype(wider)


FORMAT = Format(
    "MRC",
    (".mrc", ".mrcs", ".rec", ".st"),
    read,
    write,
    needs=("mrcfile",),
    has_record=False,
    stored_type=_stored_type,
)
