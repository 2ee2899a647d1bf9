"""Which axis holds the bands, where the caller has not said."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .._contract.options import Options
from .arrays import as_array
from .axes import solving_axes
from .labels import labelled_axes
from .layout import pose

_Options = TypeVar("_Options", bound=Options)
_MOST_CHANNELS = 8  # A longer axis is not taken for channels, nor one that is over a quarter as long as another.
_UNLIKE_SPREAD = 3.0  # Channels are unlike if their spreads differ by this factor.
_UNLIKE_LEVEL = 5.0  # They are also unlike if their means differ by this many times the largest spread.
_GLANCE = 2**16  # About this many samples of each are compared.


def with_roles(data: Any, missing: Any, settings: _Options) -> tuple[_Options, tuple[str, ...]]:
    """The settings with the roles that the labels give, or else the values. A guess comes with a sentence."""
    if settings.axes is not None:
        return settings, ()
    labels, array = labelled_axes(data) or (), as_array(data)
    channel_axis, axes = solving_axes(labels, array.shape) if labels else (None, None)
    if settings.channel_axis is not None:
        agrees = channel_axis is not None and settings.channel_axis in (channel_axis, channel_axis - len(labels))
        return replace(settings, axes=axes) if agrees else settings, ()
    if channel_axis is not None or axes or (labels and all(axis.role != "unknown" for axis in labels)):
        return replace(settings, channel_axis=channel_axis, axes=axes), ()
    axis = _unlike_channels(array, missing)
    if axis is None:
        return settings, ()
    remark = (
        f"The {array.shape[axis]} entries along axis {axis} differ widely in scale, so they were treated as bands. "
        "Name channel_axis or axes to decide this yourself."
    )
    return replace(settings, channel_axis=axis), (remark,)


def _unlike_channels(data: Any, missing: Any) -> int | None:
    """The one short axis, if its slices cannot be samples of one smooth thing."""
    shape, axis = tuple(data.shape), int(np.argmin(data.shape))
    others = shape[:axis] + shape[axis + 1 :]
    if not others or not 2 <= shape[axis] <= min(_MOST_CHANNELS, min(others) // 4):
        return None
    side = round(_GLANCE ** (1 / len(others)))
    box = tuple(slice(max(size - side, 0) // 2, (size + side) // 2) for size in shape)
    mask = None if missing is None else as_array(missing, "missing")
    if mask is not None and tuple(mask.shape) == others:
        mask = np.expand_dims(np.asarray(mask[box[:axis] + box[axis + 1 :]]), axis)
    elif mask is not None and tuple(mask.shape) == shape:
        mask = np.asarray(mask[box])
    elif mask is not None:
        return None
    part = data[box]
    part = part.compute() if hasattr(part, "compute") else part
    problem = pose(np.moveaxis(part, axis, 0), None if mask is None else np.moveaxis(mask, axis, 0))
    channels = [band[~gaps] for band, gaps in zip(*np.broadcast_arrays(problem.values, problem.missing), strict=True)]
    if min(map(len, channels)) < 8:
        return None
    low, level, high = np.array([np.quantile(channel.real, [0.05, 0.5, 0.95]) for channel in channels], float).T
    spreads = (high - low)[high > low] / 3
    if len(spreads) < 2:
        return None
    unlike = spreads.max() > _UNLIKE_SPREAD * spreads.min() or np.ptp(level[high > low]) > _UNLIKE_LEVEL * spreads.max()
    return axis if unlike else None
