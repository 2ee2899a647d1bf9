"""The parts of a data set's meaning. A writer says which it stored for other programs, and a warning names the rest."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

from ..core._input.axes import SPACE
from ._axes import axes_of
from ._dataset import Dataset

POSITION = "position on the map"
ROLES = "roles of the axes"
PIXEL_SIZE = "pixel size"
DEPTH_STEP = "distance between planes"
TIME_STEP = "time between samples"
ORIGIN = "origin"
COORDINATES = "coordinates along the axes"
OTHER_COORDINATES = "further coordinate variables"
BAND_NAMES = "band names"
WAVELENGTHS = "wavelengths"
UNITS = "unit of the values"
COLOURS = "colour tables"
INVERSION = "inverted grey scale"
SAMPLING = (ROLES, PIXEL_SIZE, DEPTH_STEP, TIME_STEP, ORIGIN)
_BY_ENTRY = {
    "band_names": BAND_NAMES,
    "wavelengths": WAVELENGTHS,
    "value_units": UNITS,
    "colormaps": COLOURS,
    "inverted": INVERSION,
}


def is_mapped(metadata: Mapping[str, Any]) -> bool:
    """Whether the metadata places the data on a map."""
    return (
        "geotiff" in metadata
        or "map_info" in metadata
        or bool({"rpc info", "geo points"} & {*metadata.get("envi", ())})
    )


def warn_of_losses(name: str, dataset: Dataset, held: Collection[str], recorded: bool) -> None:
    """Name what other programs will not find in the file `name`. `recorded` says that it has our own record."""
    lost = [part for part in _parts(dataset) if part not in held]
    if lost:
        listed = " and ".join(filter(None, [", ".join(lost[:-1]), lost[-1]]))
        remark = " napari-wl1 reads it back from its own record." * (recorded and OTHER_COORDINATES not in lost)
        warnings.warn(f"Other programs will not find this in {name}: the {listed}.{remark}", stacklevel=3)


def _parts(dataset: Dataset) -> list[str]:
    metadata, mapped = dataset.metadata, is_mapped(dataset.metadata)
    parts = [POSITION] * mapped
    long = [axis for axis, size in zip(axes_of(dataset), dataset.data.shape, strict=True) if size > 1]
    for axis in long:
        if mapped and axis.role in ("y", "x"):
            continue
        if axis.role in ("time", "depth") and len(long) > 2:
            parts.append(ROLES)
        if axis.coordinates is not None and not (axis.role in SPACE and axis.step and axis.step > 0):
            parts.append(WAVELENGTHS if axis.role == "band" and "wavelengths" in metadata else COORDINATES)
        elif axis.step is not None and (axis.step != 1 or axis.unit):
            parts.append({"time": TIME_STEP, "depth": DEPTH_STEP}.get(axis.role, PIXEL_SIZE))
            parts += [ORIGIN] * (axis.origin != 0)
    if "netcdf" in metadata and set(metadata["netcdf"].coords) - set(metadata["netcdf"].dims):
        parts.append(OTHER_COORDINATES)
    parts += [part for key, part in _BY_ENTRY.items() if key in metadata]
    return [part for part in dict.fromkeys(parts) if part != COLOURS or not metadata.get("rgb")]
