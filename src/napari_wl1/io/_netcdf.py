"""NetCDF, through xarray: version 3 with SciPy, and version 4 with h5netcdf."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from . import _cf, _metadata
from ._blocks import Stored, load
from ._dataset import Dataset, Format, optional


def read(path: Path, variable: str | None) -> Dataset:
    """One variable, unpacked and with its gaps. One inside a group is named as in "group/name"."""
    xr, engine = optional("xarray"), _engine(path)
    if engine == "scipy":
        groups = {"": xr.open_dataset(path, engine=engine, **_cf.OPEN)}
    else:
        groups = xr.open_groups(path, engine=engine, phony_dims="sort", **_cf.OPEN)
    with ExitStack() as stack:
        for content in groups.values():
            stack.enter_context(content)
        group, name = _cf.pick(groups, variable)
        content, array = groups[group], groups[group][name]
        source = Stored(path.absolute(), partial(_part, group, name), array.shape, array.dtype)
        dataset = _cf.read(content, name, load(source, array.encoding.get("chunksizes")))
    return _metadata.with_record(dataset, _metadata.parsed(content.attrs.get(_metadata.KEY)), native=("nodata",))


def write(path: Path, *, dataset: Dataset) -> set[str]:
    """Write version 4, with the data as its one variable beside the coordinates."""
    content, name, held = _cf.to_xarray(dataset, nested=False)
    content.attrs[_metadata.KEY] = _metadata.to_json(dataset)
    content.drop_encoding().to_netcdf(path, engine="h5netcdf", encoding=_cf.without_gaps(content, name))
    return held


def _stored_type(dtype: np.dtype, shape: tuple[int, ...], channel_axis: int | None) -> np.dtype:
    if dtype.kind == "c":
        raise ValueError("NetCDF holds no complex values; use HDF5, NumPy or Zarr.")
    return np.dtype({"bool": "uint8", "float16": "float32"}.get(dtype.name, dtype))


def _engine(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"CDF\x05":
        raise ValueError(
            "It is in the CDF-5 variant of NetCDF. Convert it with: nccopy -k nc4 IN.nc OUT.nc, and retry."
        )
    if start.startswith(b"CDF"):
        return "scipy"
    optional("h5py")
    optional("h5netcdf")
    return "h5netcdf"


def _part(group: str, name: str, path: Path, index: Any) -> np.ndarray:
    engine = _engine(path)
    options = {} if engine == "scipy" else {"group": group, "phony_dims": "sort"}
    with optional("xarray").open_dataset(path, engine=engine, **options, **_cf.OPEN) as content:
        return np.array(content[name].variable[index])


FORMAT = Format(
    "NetCDF",
    (".nc", ".nc4"),
    read,
    write,
    several=True,
    needs=("xarray", "h5py", "h5netcdf"),
    packs=True,
    stored_type=_stored_type,
)
