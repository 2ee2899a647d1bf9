"""Finds the samples of real data that hold no measurement."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
from numpy.lib.array_utils import normalize_axis_tuple

from .._contract.checks import checked_number
from .._input.arrays import as_array
from .._numerics.norms import value_range

_MAD_TO_SIGMA = 1.4826
_SHARPNESS = 4.0  # a spike's height over its neighbours'; a Gaussian peak of σ = 0.7 samples reaches 2
_CLUSTER_SHARPNESS = 16.0  # the same for a spike two samples wide; that peak, midway between samples, reaches 7
_WINDOWS = {1: (5, 21), 2: (3, 7)}  # by dimensions: the sides of the median that removes a spike, and of its surround
_CANDIDATES_AT_ONCE = 2**15
_LINE_WINDOW = 7  # lines that vote on what the middle one should hold; up to three neighbours may be faulty
_STEP_WINDOW = 15  # lines over which the usual step from one to the next is measured
_STEADY_SHARE = 0.9  # of its length, along which a faulty line errs in one direction
_STUCK_SHARE = 0.97  # of its length, along which a stuck line holds one value; other faults may cross it
_LINE_SENSITIVITY = 0.5  # a whole line's offset is measured more surely than one sample's, so its threshold is lower
_PLATEAU = 3  # clipping piles up this many times the samples of the next value below
_FULL_SCALES = tuple(2**bits - 1 for bits in (8, 10, 12, 14, 15, 16))


def find_gaps(
    data: Any,
    *,
    nodata: float | None = None,
    saturated: bool | float = False,
    spikes: bool = False,
    dead_lines: bool = False,
    threshold: float = 6.0,
    axes: Sequence[int] | None = None,
) -> np.ndarray:
    """A mask, shaped like `data`, of its NaN, infinite and masked samples and of the faults that are asked for.

    Parameters
    ----------
    data : array
    nodata : float, optional
        A value that stands for no data, such as -9999.
    saturated : bool or float
        Mark samples at or above this level. True finds the level: the maximum, if the data is clipped there.
    spikes : bool
        Mark hot and cold pixels and cosmic spikes. Real peaks, which also lift their neighbours, stay.
    dead_lines : bool
        Mark rows and columns that are constant, or that stand apart from their neighbours along most of their length.
    threshold : float
        How many local standard deviations a spike or a line must stand out. Lower finds more.
    axes : tuple of int, optional
        The one or two axes in which spikes and lines are sought, by default the last two.

    Examples
    --------
    >>> find_gaps([1.0, np.nan, -9999.0, 2.0], nodata=-9999)
    array([False,  True,  True, False])
    """
    data = np.asanyarray(as_array(data))
    spanned = sorted(normalize_axis_tuple(range(data.ndim)[-2:] if axes is None else axes, data.ndim, "axes"))
    if not 1 <= len(spanned) <= 2:
        raise ValueError(f"axes must name one or two axes, not {len(spanned)}.")
    threshold = checked_number("threshold", threshold, allow_zero=False)
    values = np.ma.getdata(data)
    missing = ~np.isfinite(values) | np.ma.getmaskarray(data)
    if nodata is not None:
        with np.errstate(over="ignore"):
            missing |= values == (values.dtype.type(nodata) if values.dtype.kind == "f" else nodata)
    if values.dtype.kind == "c":
        values = np.abs(values)
    if isinstance(saturated, bool | np.bool_):
        saturated = saturation_level(values[~missing]) if saturated else np.inf

    if spikes or dead_lines:
        planes, gaps = (np.moveaxis(array, spanned, range(-len(spanned), 0)) for array in (values, missing))
        for index in np.ndindex(planes.shape[: -len(spanned)]):
            plane, absent = planes[index].squeeze(), gaps[index].squeeze()
            if dead_lines and plane.ndim == 2 and not absent.all():
                whole = _bridged(plane, absent)
                absent |= _dead_rows(whole, threshold)[:, None] | _dead_rows(whole.T, threshold)
            if plane.ndim and spikes and not absent.all():
                absent |= _spikes(_bridged(plane, absent), threshold)
    return missing if saturated == np.inf else missing | (values >= np.float64(saturated))


def saturation_level(values: np.ndarray) -> float:
    """The maximum of finite values if they look clipped there, else infinity."""
    low, high = value_range(values) if values.size else (0.0, 0.0)
    if low == high:
        return np.inf
    below = values[values < np.float64(high)]
    is_plateau = values.size - below.size > _PLATEAU * np.count_nonzero(below == below.max())
    return high if is_plateau or high in _FULL_SCALES else np.inf


def _bridged(plane: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """The plane in double precision, with each gap taking its nearest sample."""
    if missing.any():
        plane = plane[tuple(scipy.ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True))]
    return plane.astype(float)


def _spikes(plane: np.ndarray, threshold: float) -> np.ndarray:
    """Samples far from their neighbours' median, by the measure of both the local noise and the local structure."""
    narrow, wide = _WINDOWS[plane.ndim]
    smooth = scipy.ndimage.median_filter(plane, narrow, mode="mirror")
    excess = plane - smooth
    noise = _noise_floor(plane)
    found = np.abs(excess) > threshold * noise
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(plane, wide // 2, mode="reflect"), (wide,) * plane.ndim)
    candidates = np.argwhere(found)
    for start in range(0, len(candidates), _CANDIDATES_AT_ONCE):
        where = tuple(candidates[start : start + _CANDIDATES_AT_ONCE].T)
        found[where] = _are_spikes(windows[where], excess[where], noise, threshold)
    return found


def _are_spikes(surrounds: np.ndarray, excess: np.ndarray, noise: float, threshold: float) -> np.ndarray:
    """Judge the centre of each surround. A real peak lifts a neighbour along every axis; a spike or track does not."""
    count, ndim, middle = len(surrounds), surrounds.ndim - 1, surrounds.shape[1] // 2
    flat = surrounds.reshape(count, -1)
    flat = (flat - np.median(flat, axis=1, keepdims=True)) * np.sign(excess)[:, None]  # every spike points up from 0
    centre, height = flat.shape[1] // 2, np.abs(excess)
    spread = np.maximum(_MAD_TO_SIGMA * np.median(np.abs(np.diff(flat)), axis=1) / 2**0.5, noise)
    strides = (2 * middle + 1) ** np.arange(ndim)
    lifts = np.maximum(flat[:, centre - strides], flat[:, centre + strides])
    is_alone = height > _SHARPNESS * lifts.min(axis=1)
    fringe = np.maximum(flat[:, centre] - height, spread)
    is_cluster = (height > _CLUSTER_SHARPNESS * fringe) & (2 * height > lifts.max(axis=1))
    return (height > threshold * spread) & (is_alone | is_cluster)


def _noise_floor(plane: np.ndarray) -> float:
    """The noise of the plane's typical part; where most neighbours are equal, as with sparse counts, one count."""
    steps = np.abs(np.diff(plane))
    typical = float(np.median(steps))
    if typical > 0:
        return _MAD_TO_SIGMA * typical / 2**0.5
    changes = steps[steps > 0]
    return float(changes.min()) if changes.size > 0.01 * steps.size else 0.0


def _dead_rows(plane: np.ndarray, threshold: float) -> np.ndarray:

    steps = np.median(np.abs(np.diff(plane, axis=0)), axis=1)
    usual_step = scipy.ndimage.median_filter(np.append(steps, steps[-1]), _STEP_WINDOW, mode="mirror")
    excess = plane - scipy.ndimage.median_filter(plane, (_LINE_WINDOW, 1), mode="mirror")
    offset = np.median(excess, axis=1)
    is_steady = np.mean(excess * offset[:, None] > 0, axis=1) >= _STEADY_SHARE
    is_offset = np.abs(offset) > threshold * _LINE_SENSITIVITY * np.maximum(usual_step, np.median(steps))
    return _stuck_rows(plane, steps) | (is_offset & is_steady)


def _stuck_rows(plane: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Runs of constant rows that end abruptly. A blank background fades out, as the scene in it begins."""
    stuck = np.mean(plane == np.median(plane, axis=1, keepdims=True), axis=1) >= _STUCK_SHARE
    for (run,) in scipy.ndimage.find_objects(scipy.ndimage.label(stuck)[0]):
        borders = [steps[edge] for edge in (run.start - 1, run.stop - 1) if 0 <= edge < len(steps)]
        stuck[run] = bool(borders) and min(borders) > 0
    return stuck
