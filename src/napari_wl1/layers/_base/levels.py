"""Multiscale data for results whose planes are too large for napari to draw promptly."""

from math import prod
from typing import Any

from .arrays import Work, fits_in_memory, load
from .snapshot import Snapshot

_LARGEST_PLANE = 4096**2  # A plane of up to this many pixels is shown, or kept in memory, as one array.
_COARSEST_PLANE = 1024**2


def with_levels(picture: Any, source: Snapshot) -> Any:
    """The picture itself, or if it is huge a list of ever sparser views of it."""
    return picture if _pixels(picture, source) <= _LARGEST_PLANE else _halvings(picture, source)


def stored_levels(picture: Any, source: Snapshot) -> Work[Any]:
    """`with_levels` for a lazy picture. A coarse level touches the whole store, so these are read once and kept."""
    levels = with_levels(picture, source)
    if isinstance(levels, list):
        for number, level in enumerate(levels):
            if _pixels(level, source) <= _LARGEST_PLANE and fits_in_memory(level):
                return levels[:number] + _halvings((yield from load(level, source.name)), source)
    return levels


def _pixels(picture: Any, source: Snapshot) -> int:
    return prod(picture.shape[axis] for axis in source.axes.image)


def _halvings(picture: Any, source: Snapshot) -> list[Any]:
    every_other = tuple(slice(None, None, 2 if axis in source.axes.image else 1) for axis in range(picture.ndim))
    levels = [picture]
    while _pixels(levels[-1], source) > _COARSEST_PLANE:
        levels.append(levels[-1][every_other])
    return levels
