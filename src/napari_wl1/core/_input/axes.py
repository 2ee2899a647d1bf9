"""The one description of a data set's axes, which files, labelled arrays and layers all fill in.

`describe` recognises each axis's role from its labels, and `solving_axes` turns the roles into options.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

Role = Literal["time", "depth", "band", "y", "x", "unknown"]
SPACE: tuple[Role, ...] = ("depth", "y", "x")

_NAMES: dict[Role, str] = {  # The single letters are those of OME and ImageJ, where S is a pixel's colour samples.
    "time": r"t|(\w+_)?times?(_?(point|step|stamp|counter)s?)?|date(time)?s?|frames?|(hour|day|month|year)s?",
    "depth": r"z|depth\w?|slices?|[pz]?lev(el)?s?|alt(itude)?|(air_)?pressure(_level)?",
    "band": r"[cs]|ch|(channel|band|colou?r|variable|station|sensor|component|wavelength|wavenumber)s?|rgba?"
    r"|lambda|λ|energy(_loss)?|spectr(al|um)",
    "y": r"y|[nr]?lat(itude)?|rows?|lines?|northing|south_north|projection_y_coordinate",
    "x": r"x|[nr]?lon(gitude)?|col(umn)?s?|easting|west_east|projection_x_coordinate",
}
_UNITS: dict[Role, str] = {
    "time": r"\w+ since .+|[mµμun]?s|(milli|micro|nano)?sec(ond)?s?|min(ute)?s?|h|(hour|day|year)s?",
    "y": r"degrees?_?n(orth)?",
    "x": r"degrees?_?e(ast)?",
}
_LENGTH = r"[kcmµμunp]?m|(kilo|centi|milli|micro|nano|pico)?met(er|re)s?|microns?|å|angstroms?|inch"
_EVEN = 1e-3  # Coordinates that lie within this share of a step from a regular grid have that step.


@dataclass(frozen=True)
class Axis:
    """Sample `i` lies at `coordinates[i]` if there are any, and else at `origin + i * step`, both in `unit`."""

    role: Role = "unknown"
    name: str = ""
    step: float | None = None
    unit: str | None = None
    origin: float = 0.0
    coordinates: tuple[float, ...] | None = field(default=None, repr=False)

    def at(self, coordinates: Any) -> "Axis":
        """This axis with the given coordinates, and with their step if they are evenly spaced."""
        values = np.asarray(coordinates, float)
        grid, step = np.linspace(values[0], values[-1], len(values), retstep=True)
        rounding = np.spacing(np.abs(np.asarray(coordinates)).max())
        even = abs(step) > 0 and np.abs(values - grid).max() <= _EVEN * abs(step) + rounding
        placed = replace(self, origin=float(values[0]), coordinates=tuple(values.tolist()))
        return replace(placed, step=float(step) if even else None)


def describe(
    names: Sequence[Any], units: Sequence[Any] | None = None, attributes: Sequence[Mapping[str, Any]] | None = None
) -> tuple[Axis, ...]:
    """Axes with the roles that their names, units and CF or OME attributes give them.

    Axes that are known only to be lengths are x, y and depth, from the last. Only bands may have several axes.

    >>> [axis.role for axis in describe("TZCYX")]
    ['time', 'depth', 'band', 'y', 'x']
    >>> [axis.role for axis in describe(["-4", "-3", "-2", "-1"], ["second", "µm", "µm", "µm"])]
    ['time', 'depth', 'y', 'x']
    """
    axes: list[Axis] = []
    for name, unit, more in zip(names, units or [None] * len(names), attributes or [{}] * len(names), strict=True):
        unit = None if str(unit) in ("None", "", "pixel", "pixels", "dimensionless") else str(unit)
        role = _role(str(name), unit or "", more)
        repeated = role != "band" and any(axis.role == role for axis in axes)
        axes.append(Axis("unknown" if repeated else role, str(name), unit=unit))
    free = [role for role in SPACE if all(axis.role != role for axis in axes)]
    for index in reversed(range(len(axes))):
        if free and axes[index].role == "unknown" and re.fullmatch(_LENGTH, axes[index].unit or "", re.I):
            axes[index] = replace(axes[index], role=free.pop())
    return tuple(axes)


def describe_xarray(array: Any) -> tuple[Axis, ...]:
    """The axes of a `DataArray`, with its coordinates. Dates become seconds since 1970."""
    labels = list(map(dict(array.coords).get, array.dims))
    attributes: list[Mapping[str, Any]] = [{} if label is None else label.attrs for label in labels]
    numbers = [(None, None) if label is None else _as_numbers(label) for label in labels]
    axes = describe(array.dims, [unit for _, unit in numbers], attributes)
    return tuple(axis if values is None else axis.at(values) for axis, (values, _) in zip(axes, numbers, strict=True))


def band_axis(axes: Sequence[Axis], shape: Sequence[int]) -> int | None:
    """The last axis of bands that has more than one, if any has. A lone spectrum is a signal, and has no bands."""
    bands = [index for index, axis in enumerate(axes) if axis.role == "band"]
    bands = [index for index in bands if any(size > 1 for other, size in enumerate(shape) if other != index)]
    return max(bands, key=lambda index: (shape[index] > 1, index), default=None)


def solving_axes(axes: Sequence[Axis], shape: Sequence[int]) -> tuple[int | None, tuple[int, ...] | None]:
    """The `channel_axis` and `axes` options for data with these axes.

    Up to three other axes are left unnamed, so that the automatic method can test how to use a stack's planes. Of
    more, those of space are solved together, and each time point apart.

    >>> solving_axes(describe("TZCYX"), (3, 4, 2, 32, 40))
    (2, (1, 3, 4))
    >>> solving_axes(describe(["time", "lat", "lon"]), (30, 40, 60))
    (None, None)
    """
    bands = band_axis(axes, shape)
    others = [index for index, size in enumerate(shape) if size > 1 and index != bands]
    if len(others) <= 3 and all(axes[index].role != "band" for index in others):
        return bands, None
    spatial = [index for index in others if axes[index].role in SPACE]
    return bands, tuple(spatial) if len(spatial) >= 2 else None


def _role(name: str, unit: str, attributes: Mapping[str, Any]) -> Role:
    """A declared role comes first, then the name, then the unit."""
    declared = [str(attributes[key]) for key in ("axis", "type", "standard_name") if key in attributes]
    declared += ["z"] * ("positive" in attributes)  # CF marks a vertical axis by its direction.
    name = re.sub(r"\s*[(\[].*", "", name).strip().replace(" ", "_")
    for label, patterns in [*((word, _NAMES) for word in [*declared, name]), (unit, _UNITS)]:
        for role, pattern in patterns.items():
            if re.fullmatch(pattern, label, re.I):
                return role
    return "unknown"


def _as_numbers(label: Any) -> tuple[np.ndarray | None, str | None]:
    """A coordinate's values, unless they are text, and their unit."""
    values = np.asarray(label)
    if values.dtype.kind == "M":
        return (values - np.datetime64(0, "s")) / np.timedelta64(1, "s"), "seconds since 1970-01-01"
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "s"), "s"
    return values if values.dtype.kind in "iuf" and values.size else None, label.attrs.get("units")
