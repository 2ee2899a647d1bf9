"""Variables with the CF conventions, in NetCDF files and in Zarr groups, through xarray.

`metadata["netcdf"]` is an `xarray.Dataset` of all that goes with the variable: its coordinates, their bounds, its grid
mapping and the global attributes. Times stay the numbers that the file has, in whatever calendar.
"""

import json
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..core._input.axes import Axis, describe_xarray
from . import _meaning, _metadata
from ._axes import axes_of, described, positions, with_picture
from ._dataset import Dataset, choose, is_installed, optional
from ._gdal import Position, can_translate, crs_of

OPEN = {"decode_times": False, "decode_timedelta": False}  # the options with which xarray opens a file
HELD = {
    *(*_meaning.SAMPLING, _meaning.COORDINATES, _meaning.OTHER_COORDINATES),
    *(_meaning.BAND_NAMES, _meaning.WAVELENGTHS, _meaning.UNITS),
}
_STORAGE = ("_FillValue", "missing_value", "scale_factor", "add_offset", "valid_range", "valid_min", "valid_max")
_UNTRUE = (*_STORAGE, "actual_range", "ancillary_variables", "units", "DIMENSION_LIST", "DIMENSION_LABELS")
_UNWRITTEN = 9.969209968386869e36  # NetCDF's fill value for floats, where a variable declares none
_STANDARD_NAMES = {
    "Meters": ("projection_x_coordinate", "projection_y_coordinate"),
    "Degrees": ("longitude", "latitude"),
}


def pick(groups: Mapping[str, Any], variable: str | None) -> tuple[str, str]:
    """The group and the name of the variable to read. Unless one is asked for, it is the one with most axes."""
    found = {}
    for group, content in groups.items():
        for name, array in content.variables.items():
            if array.ndim and array.dtype.kind in "buifc":
                is_data = name in content.data_vars and name not in _helpers(content.variables.values())
                found[f"{group}/{name}".strip("/")] = (is_data * array.ndim, group, name)
    most = max((rank for rank, _, _ in found.values()), default=0)
    return found[choose(variable, sorted(found), [name for name in sorted(found) if found[name][0] == most])][1:]


def read(content: Any, name: str, data: Any) -> Dataset:
    """A variable of an open `xarray.Dataset`, whose decoded values are `data`."""
    array = content[name]
    encoding = array.encoding
    packing = {key: encoding[key] for key in _STORAGE if key in encoding}
    metadata = from_attributes(packing) | from_labels(array).metadata
    if metadata.keys() & {"nodata", "scale"}:
        stored = np.dtype(encoding.get("dtype", array.dtype))
        is_unsigned = str(encoding.get("_Unsigned")).lower() == "true" and stored.kind == "i"
        metadata["stored_dtype"] = f"u{stored.name}" if is_unsigned else stored.name
        if is_unsigned and "nodata" in metadata:
            metadata["nodata"] %= 256**stored.itemsize
    helpers = [other for other in _helpers([array, *array.coords.values()]) if other in content.variables]
    frame = array.coords.to_dataset().assign({other: content[other] for other in helpers}).compute()
    metadata["netcdf"] = frame.assign_attrs({key: value for key, value in content.attrs.items() if "wl1" not in key})
    axes = metadata.pop("dimensions")
    return described(_with_gaps(data, array.attrs, metadata), axes, metadata | _position(array, frame, axes))


def from_labels(array: Any) -> Dataset:
    """A `DataArray` with what its labels say. Its values are not read."""
    axes = describe_xarray(array)
    notes = from_attributes(array.attrs)
    metadata: dict[str, Any] = {key: notes[key] for key in ("attributes", "value_units") if key in notes}
    metadata |= {} if array.name is None else {"name": str(array.name)}
    dataset = described(array, axes, metadata)
    if dataset.channel_axis is not None and (band := axes[dataset.channel_axis]).name in array.coords:
        for key, label in array.coords.items():
            if label.dims == (band.name,) and label.dtype.kind in "OSUT":
                dataset.metadata["band_names"] = label.values.astype(str).tolist()
            elif label.dims == (band.name,) and str(key).lower().startswith("wavelength"):
                dataset.metadata["wavelengths"] = label.values.astype(float)
                dataset.metadata.update({"wavelength_units": label.units} if "units" in label.attrs else {})
    return dataset


def from_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """What an array's CF attributes say, as metadata. HDF5 and Zarr arrays without coordinates use them too."""
    values = {name: np.ravel(attributes[name]) for name in _STORAGE[:4] if attributes.get(name) is not None}
    numbers = {name: value[0].item() for name, value in values.items() if value.size and value.dtype.kind in "iuf"}
    metadata: dict[str, Any] = {}
    if marks := [numbers[name] for name in _STORAGE[:2] if name in numbers and not np.isnan(numbers[name])]:
        metadata["nodata"] = marks[0]
    if (numbers.get("scale_factor", 1), numbers.get("add_offset", 0)) != (1, 0):
        metadata |= {"scale": numbers.get("scale_factor", 1.0), "offset": numbers.get("add_offset", 0.0)}
    if "units" in attributes:
        metadata["value_units"] = str(_metadata.plain(attributes["units"]))
    notes = {name: value for name, value in attributes.items() if name not in _UNTRUE and not name.startswith("wl1")}
    notes = {name: value for name, value in notes.items() if not name.startswith("_") or name == "_CRS"}
    return metadata | ({"attributes": _metadata.plain(notes)} if notes else {})


def to_attributes(metadata: Mapping[str, Any], dtype: np.dtype, nested: bool = False) -> dict[str, Any]:
    """The inverse of `from_attributes`. Unless the format allows `nested` values, those become JSON."""
    attributes = {
        name: value if nested or _is_simple(value) else json.dumps(value)
        for name, value in _metadata.plain(metadata.get("attributes", {})).items()
    }
    if isinstance(metadata.get("value_units"), str):
        attributes["units"] = metadata["value_units"]
    if "nodata" in metadata:
        attributes["_FillValue"] = dtype.type(metadata["nodata"])
    if "scale" in metadata:
        if np.ndim(metadata["scale"]) or np.ndim(metadata.get("offset", 0)):
            raise ValueError("The bands differ in their scale factors, which only TIFF and ENVI can hold; use floats.")
        attributes |= {"scale_factor": metadata["scale"], "add_offset": metadata.get("offset", 0.0)}
    return attributes


def to_xarray(dataset: Dataset, nested: bool) -> tuple[Any, str, set[str]]:
    """An `xarray.Dataset`, the name of the data in it, and the meaning that it holds."""
    xr, metadata, shape = optional("xarray"), dataset.metadata, dataset.data.shape
    axes = with_picture(axes_of(dataset))
    names = dimension_names(axes)
    sizes, held = dict(zip(names, shape, strict=True)), set(HELD)
    frame = metadata.get("netcdf", xr.Dataset())
    outdated = [name for name, size in sizes.items() if frame.sizes.get(name, size) != size]
    content = frame.drop_dims(outdated).copy()
    attributes = to_attributes(metadata, dataset.data.dtype, nested)
    if "netcdf" in metadata and not outdated and (nested or "_CRS" not in attributes):
        held.add(_meaning.POSITION)
    elif _meaning.is_mapped(metadata) and not outdated and (mapped := _on_map(content, metadata, axes, sizes)):
        content, attributes["grid_mapping"] = mapped, "crs"
        held.add(_meaning.POSITION)
    for name, axis in zip(names, axes, strict=True):
        on_map = _meaning.is_mapped(metadata) and axis.role in ("y", "x")
        if name not in content.coords and not on_map and (values := positions(axis, sizes[name])) is not None:
            content.coords[name] = (name, values, {"units": axis.unit} if axis.unit else {})
    if dataset.channel_axis is not None and not content.coords.keys() & {"wavelength", "band_name"}:
        content = content.assign_coords(_band_labels(content, metadata, names[dataset.channel_axis]))
    if attributes.get("grid_mapping") not in content.variables:
        attributes.pop("grid_mapping", None)
    name = str(metadata.get("name", "data")).replace("/", "_")
    name = f"{name}_values" if name in {*content.variables, *names} else name
    content[name] = (names, dataset.data, attributes)
    return content, name, held


def without_gaps(content: Any, name: str) -> dict[str, Any]:
    """The encoding that keeps xarray from giving a fill value to coordinates, in which CF allows no gaps."""
    return {other: {"_FillValue": None} for other in content.dims if other in content.coords and other != name}


def _is_simple(value: Any) -> bool:
    items = value if isinstance(value, list) else [value]
    return isinstance(value, str) or (bool(items) and all(type(item) in (int, float) for item in items))


def _helpers(arrays: Collection[Any]) -> list[str]:
    """The variables that others name as their bounds or their grid mapping."""
    return [str(array.attrs[key]) for array in arrays for key in ("bounds", "grid_mapping") if key in array.attrs]


def _with_gaps(data: Any, attributes: Mapping[str, Any], metadata: Mapping[str, Any]) -> Any:
    """Values that were never written, or lie outside the valid range, are missing. xarray leaves that to its users."""
    if data.dtype.name in ("float32", "float64") and "nodata" not in metadata:
        data = np.where(data == data.dtype.type(_UNWRITTEN), np.nan, data)
    low, high = _valid_range(attributes, metadata)
    return np.where((data < low) | (data > high), np.nan, data) if np.isfinite([low, high]).any() else data


def _valid_range(attributes: Mapping[str, Any], metadata: Mapping[str, Any]) -> np.ndarray:
    """In the units of the decoded values. Whole-number limits count in the stored numbers."""
    limits = attributes.get("valid_range", [attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)])
    if np.shape(limits) != (2,) or np.asarray(limits).dtype.kind not in "iuf":
        return np.array([-np.inf, np.inf])
    is_whole = all(isinstance(limit, int | np.integer) or np.isinf(limit) for limit in limits)
    limits, stored = np.array(limits, float), np.dtype(metadata.get("stored_dtype", float))
    if stored.kind == "u" and is_whole and -np.inf < limits[1] < 0:  # NetCDF 3 keeps unsigned numbers as signed.
        limits[1] += 256**stored.itemsize
    if "scale" in metadata and is_whole:
        return np.sort((limits + np.array([-0.5, 0.5])) * metadata["scale"] + metadata["offset"])
    return limits


def _position(array: Any, frame: Any, axes: tuple[Axis, ...]) -> dict[str, Any]:
    """The position of a regular grid of degrees, or of one whose coordinate system is given as text."""
    mapping = frame.variables.get(array.attrs.get("grid_mapping"))
    notes = {} if mapping is None else mapping.attrs
    by_gdal = array.attrs["_CRS"].get("wkt") if isinstance(array.attrs.get("_CRS"), dict) else None
    text = notes.get("crs_wkt") or notes.get("spatial_ref") or by_gdal
    picture = [axis for axis in axes if axis.role != "band"][-2:]
    if [axis.role for axis in picture if axis.step] != ["y", "x"] or not is_installed("rasterio"):
        return {}
    y, x = picture
    if not text and not (x.unit or "").startswith("degree"):
        return {}
    width, height = x.step or 1, y.step or 1
    transform = optional("rasterio").Affine(width, 0, x.origin - width / 2, 0, height, y.origin - height / 2)
    return Position(text and crs_of(text), transform).entries()


def _on_map(content: Any, metadata: Mapping[str, Any], axes: tuple[Axis, ...], sizes: Mapping[str, int]) -> Any:
    """The coordinates and the grid mapping of an upright grid; None for any other position."""
    if not can_translate():
        return None
    crs, transform, gcps, rpcs = Position.of(metadata)
    if transform is None or transform.b or transform.d or gcps or rpcs:
        return None
    names: dict[str, str] = {axis.role: name for axis, name in zip(axes, sizes, strict=True)}
    in_degrees = bool(crs) and crs.is_geographic
    for role, start, step, standard, direction in zip(
        ("x", "y"),
        (transform.c, transform.f),
        (transform.a, transform.e),
        _STANDARD_NAMES["Degrees" if in_degrees else "Meters"],
        ("east", "north"),
        strict=True,
    ):
        unit = {"units": f"degrees_{direction}" if in_degrees else crs.linear_units} if crs else {}
        values = start + step * (np.arange(sizes[names[role]]) + 0.5)
        content.coords[names[role]] = (names[role], values, {"axis": role.upper(), "standard_name": standard, **unit})
    text = {"crs_wkt": crs.to_wkt(), "spatial_ref": crs.to_wkt()} if crs else {}
    return content.assign(crs=((), 0, text))


def _band_labels(content: Any, metadata: Mapping[str, Any], band: str) -> dict[str, Any]:
    labels = {}
    present = [label for label in content.coords.values() if label.dims == (band,)]
    if "wavelengths" in metadata and not any(str(label.name).lower().startswith("wavelength") for label in present):
        unit = {"units": metadata["wavelength_units"]} if "wavelength_units" in metadata else {}
        labels["wavelength"] = (band, np.asarray(metadata["wavelengths"], float), unit)
    if "band_names" in metadata and all(label.dtype.kind not in "OSUT" for label in present):
        labels["band_name" if band in content.coords else band] = (band, np.array(metadata["band_names"], object), {})
    return labels


def dimension_names(axes: tuple[Axis, ...]) -> list[str]:
    """An axis keeps its own name, unless that is a mere capital letter or number without coordinates."""
    names: list[str] = []
    for number, axis in enumerate(axes):
        is_own = axis.name and (axis.coordinates is not None or not (axis.name.isupper() and len(axis.name) == 1))
        name = axis.name if is_own else {"depth": "z", "unknown": f"dim_{number}"}.get(axis.role, axis.role)
        names.append(f"{name}_{number}" if name in names else name.replace("/", "_"))
    return names
