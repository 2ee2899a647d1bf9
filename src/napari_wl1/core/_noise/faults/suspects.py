"""The search for spikes in every view of the data: its planes, and what other frames or bands cannot explain."""

from typing import NamedTuple

import numpy as np
import scipy

from .neighbours import as_planes, middle
from .spikes import Spikes, find_spikes

WIDESPREAD = (12, 6e-4)  # Faults are widespread if the sure ones reach both this number and this share.
FEWEST_SURE = 0.3  # If a smaller share of all that stands out is sure, the scene has specks of its own.
LONE_HEIGHT = 2.5  # A spike in such an image must be this many times as high.
LONGEST_SPIKE = 3
LONGEST_TRACK = 24  # A particle's track may have this many samples, if other frames or bands show that it is one.
FEWEST_FRAMES = 4  # The mean of this many frames shows their hot pixels.


class Suspects(NamedTuple):
    """Arrays like the values; see `Spikes`. `lone` marks the spikes that are sure even if they are few."""

    excess: np.ndarray
    sharp: np.ndarray
    sure: np.ndarray
    lone: np.ndarray
    peaks: np.ndarray


def is_widespread(marked: np.ndarray) -> bool:
    return int(np.count_nonzero(marked)) >= max(WIDESPREAD[0], WIDESPREAD[1] * marked.size)


def find_suspects(
    values: np.ndarray, predicted: np.ndarray | None, threshold: float, allowed: np.ndarray | None
) -> Suspects:
    """Search (bands, *spatial) values, given what other bands predict of them. Only the `allowed` may be spikes."""
    if predicted is not None:
        return _in_view(values, values - predicted, 0, threshold, allowed)
    views = [_in_view(values, values, None, threshold, allowed)]
    if values.ndim == 4 and values.shape[1] > 2:
        change = scipy.ndimage.correlate1d(values, [-0.5, 1, -0.5], 1, mode="mirror")
        views.append(_in_view(values, change, 1, threshold, allowed))
    if values.ndim == 4 and values.shape[1] >= FEWEST_FRAMES:
        views.append(_persistent(values, threshold))
    found = views[0]
    for view in views[1:]:
        found = Suspects(
            np.where(view.sure | ~found.sharp, view.excess, found.excess), *map(np.logical_or, found[1:], view[1:])
        )
    return found


def _in_view(
    values: np.ndarray, view: np.ndarray, axis: int | None, threshold: float, allowed: np.ndarray | None
) -> Suspects:
    """The suspects in the values themselves, or in a `view` that holds what is unexplained along an `axis`."""
    planes = as_planes(view)
    spikes = find_spikes(planes, threshold, LONGEST_SPIKE if axis is None else LONGEST_TRACK)
    counted = np.ones(len(spikes.excess), bool) if axis is None else _is_own(spikes, values, view, axis == 0)
    if allowed is not None:
        counted &= allowed.reshape(planes.shape)[spikes.where]
    sure = spikes.sure & counted
    is_plain = np.count_nonzero(sure) >= FEWEST_SURE * np.count_nonzero(counted)
    lone = sure & (is_plain | ((spikes.height > LONE_HEIGHT * threshold) & (planes.ndim > 2)))
    excess = np.zeros(planes.shape, values.dtype)
    excess[spikes.where] = spikes.excess
    masks = (spikes.marked(which, planes.shape) for which in (spikes.sharp & counted, sure, lone, spikes.peak))
    return Suspects(*(array.reshape(values.shape) for array in (excess, *masks)))


def _persistent(values: np.ndarray, threshold: float) -> Suspects:
    """Hot pixels that last through all the frames. The median frame shows them even where the scene moves past."""
    still = middle(np.moveaxis(values, 1, -1))[:, None]
    found = _in_view(still, still, None, threshold, None)
    lasting = np.broadcast_to(found.lone, values.shape) & ~np.isnan(values)
    return Suspects(np.broadcast_to(found.excess, values.shape), lasting, lasting, lasting, np.zeros_like(lasting))


def _is_own(spikes: Spikes, values: np.ndarray, residual: np.ndarray, across_bands: bool) -> np.ndarray:
    """Which spikes of a residual are not the echo of another plane's, nor part of a rare spectrum or a moving thing."""
    place = np.unravel_index(np.ravel_multi_index(spikes.where, as_planes(values).shape), values.shape)

    def along(array: np.ndarray, axis: int, steps: list[int]) -> np.ndarray:
        moved = np.abs(place[axis][:, None] + steps)
        moved = np.minimum(moved, 2 * values.shape[axis] - 2 - moved).clip(0)
        return array[*(moved if other == axis % values.ndim else index[:, None] for other, index in enumerate(place))]

    own = values[place][:, None]
    excess = spikes.excess[:, None]
    if not across_bands:
        return np.fmin.reduce((own - along(values, 1, [-1, 1])) / excess, axis=1) > 0.7
    in_plane = np.hstack([along(values, axis, [-2, -1, 1, 2]) for axis in range(1 - as_planes(values).ndim, 0)])
    is_own = (
        np.fmax(*(middle((own - others) / excess) for others in (in_plane, along(values, 0, [-3, -2, 2, 3])))) > 0.6
    )
    return is_own & (middle(np.abs(along(residual, 0, [-4, -3, -2, -1, 1, 2, 3, 4]) / excess), 0.6) < 0.25)
