"""From the user's arrays and axes to the problems that methods solve, and back."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._contract.options import Options
from .._contract.problem import Problem
from .arrays import as_array, result_dtype

Box = tuple[slice, ...]


@dataclass(frozen=True)
class Layout:
    """The role of each axis of the data: the bands, solved together, or a batch of separate planes."""

    shape: tuple[int, ...]
    channel_axis: int | None
    axes: tuple[int, ...]  # These are solved together. None has length 1, unless it is the only one.
    batch_axes: tuple[int, ...]

    @classmethod
    def of(cls, shape: tuple[int, ...], settings: Options) -> "Layout":
        """Apply `channel_axis` and `axes` to a shape."""
        shape = tuple(shape)

        def position(name: str, axis: int) -> int:
            if not -len(shape) <= axis < len(shape):
                raise ValueError(f"{name} names axis {axis}, but the data has only {len(shape)} (shape {shape}).")
            return axis % len(shape)

        channel = None if settings.channel_axis is None else position("channel_axis", settings.channel_axis)
        others = [axis for axis in range(len(shape)) if axis != channel]
        axes = others if settings.axes is None else sorted(position("axes", axis) for axis in settings.axes)
        if not axes:
            raise ValueError("channel_axis takes the data's only axis; leave it out for a single signal.")
        if channel in axes or len(set(axes)) < len(axes):
            raise ValueError(f"axes={settings.axes} repeats an axis or includes channel_axis; name each axis once.")
        axes = [axis for axis in axes if shape[axis] > 1] or axes[-1:]
        if len(axes) > 3:
            raise ValueError(
                f"At most three axes can be solved together, and shape {shape} has {len(axes)}. "
                "Name them with axes=, such as axes=(-2, -1), and the bands with channel_axis=."
            )
        layout = cls(shape, channel, tuple(axes), tuple(axis for axis in others if axis not in axes))
        if isinstance(settings.sigma, tuple) and len(settings.sigma) != layout.bands:
            raise ValueError(f"sigma has {len(settings.sigma)} values for {layout.bands} bands; give one, or one each.")
        return layout

    @property
    def bands(self) -> int:
        return 1 if self.channel_axis is None else self.shape[self.channel_axis]

    @property
    def band_axes(self) -> tuple[int, ...]:
        return () if self.channel_axis is None else (self.channel_axis,)

    @property
    def spatial_shape(self) -> tuple[int, ...]:
        return tuple(self.shape[axis] for axis in self.axes)

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return tuple(self.shape[axis] for axis in self.batch_axes)

    def resized(self, shape: tuple[int, ...]) -> "Layout":
        """The same roles for a part of the data."""
        return replace(self, shape=tuple(shape))

    def in_plane(self, index: tuple[int, ...], box: Box) -> Box:
        """Slices on the data's axes for all bands of a box in one plane."""
        parts = dict(zip((*self.batch_axes, *self.axes), (*(slice(i, i + 1) for i in index), *box), strict=True))
        return tuple(parts.get(axis, slice(0, size)) for axis, size in enumerate(self.shape))

    def spatial(self, box: Box) -> Box:
        """A box's slices on the axes that are solved together."""
        return tuple(box[axis] for axis in self.axes)

    def align(self, missing: Any, name: str = "missing") -> Any:
        """A mask or a region with one axis for each of the data's, of length 1 where it is shared."""
        missing = as_array(missing, name)
        everything = tuple(range(len(self.shape)))
        spatial = tuple(axis for axis in everything if axis != self.channel_axis)
        if tuple(missing.shape) == self.shape:
            return missing
        for axes in (spatial, self.axes):
            if tuple(missing.shape) == tuple(self.shape[axis] for axis in axes):
                return missing[tuple(slice(None) if axis in axes else None for axis in everything)]
        if len(missing.shape) == len(self.shape) and all(
            size == self.shape[axis] or (size == 1 and axis not in self.axes) for axis, size in enumerate(missing.shape)
        ):
            return missing
        wanted = dict.fromkeys(str(tuple(self.shape[axis] for axis in axes)) for axes in (spatial, everything))
        hint = " If the data has bands, name their axis with channel_axis=." if self.channel_axis is None else ""
        noun = "mask" if name == "missing" else name
        raise ValueError(
            f"The {noun} has shape {tuple(missing.shape)}, but must have shape {' or '.join(wanted)}.{hint}"
        )

    def planes(self, array: np.ndarray) -> np.ndarray:
        """A view of an array with the data's axes as (*batch, bands, *spatial)."""
        if self.channel_axis is None:
            return array[..., None].transpose(*self.batch_axes, array.ndim, *self.axes)
        return array.transpose(*self.batch_axes, self.channel_axis, *self.axes)

    def plane(self, array: np.ndarray, index: tuple[int, ...]) -> np.ndarray:
        """One plane, (bands, *spatial), of an array that may be shared along batch axes."""
        planes = self.planes(array)
        return planes[tuple(min(i, size - 1) for i, size in zip(index, planes.shape, strict=False))]


def pose(plane: np.ndarray, mask: np.ndarray | None) -> Problem:
    """The problem for one plane: NaN, infinite and masked entries join the mask, and what they held is forgotten."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.array(np.ma.getdata(plane), dtype=result_dtype(plane.dtype), order="C")
    missing = ~np.isfinite(values)
    if np.ma.is_masked(plane):
        missing |= np.ma.getmaskarray(plane)
    if mask is not None:
        missing |= np.asarray(mask) != 0
    np.copyto(values, 0, where=missing)
    return Problem(values, shared(missing))


def shared(missing: np.ndarray) -> np.ndarray:
    """One band's mask if all bands have the same, else all of them."""
    same = len(missing) > 1 and all(np.array_equal(band, missing[0]) for band in missing[1:])
    return missing[:1].copy() if same else missing
