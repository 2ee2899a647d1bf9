"""What the labels of xarray and pandas say: the roles of the axes, and where a mask belongs."""

from typing import Any

from .arrays import is_table
from .axes import Axis, describe_xarray


def labelled_axes(data: Any) -> tuple[Axis, ...] | None:
    """None for data without labels. A table's columns are its bands."""
    if is_table(data):
        return (Axis("time"), Axis("band"))[: data.ndim]
    return describe_xarray(data) if _is_xarray(data) else None


def aligned_by_label(marks: Any, data: Any, name: str) -> Any:
    """A mask or region in the order of the data's axes and coordinates, if both have labels."""
    if is_table(marks) and is_table(data):
        for axis, (theirs, ours) in enumerate(zip(marks.axes, data.axes, strict=False)):
            marks = marks.take(_positions(theirs, ours, name, ("index", "columns")[axis]), axis=axis)
    elif _is_xarray(marks) and _is_xarray(data):
        if unknown := [dim for dim in marks.dims if dim not in data.dims]:
            raise ValueError(
                f"{name} has the dimensions {marks.dims}, but the data, with {data.dims}, has no {unknown[0]!r}. "
                f"Rename it, or pass {name}.values to go by position."
            )
        shared = [dim for dim in marks.dims if dim in marks.indexes and dim in data.indexes]
        marks = marks.isel({dim: _positions(marks.indexes[dim], data.indexes[dim], name, dim) for dim in shared})
        marks = marks.expand_dims({dim: size for dim, size in data.sizes.items() if dim not in marks.dims})
        marks = marks.transpose(*data.dims)
    return marks


def _positions(theirs: Any, ours: Any, name: str, axis: Any) -> Any:
    """Where each of the data's labels stands among a mask's."""
    if theirs.equals(ours):
        return range(len(ours))
    places = theirs.get_indexer(ours) if theirs.is_unique else None
    if places is None or (places < 0).any():
        raise ValueError(
            f"The labels of {name} along {axis!r} do not match the data's. Give it the same ones, or pass "
            f"{name}.values to go by position."
        )
    return places


def _is_xarray(data: Any) -> bool:
    return hasattr(data, "dims") and hasattr(data, "coords") and not hasattr(data, "data_vars")
