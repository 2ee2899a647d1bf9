"""Finds the samples of real data that hold no measurement."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from .._contract.checks import checked_number
from .._contract.steps import finish
from .._input.arrays import as_array
from .._numerics.norms import value_range
from .faults import impulses, lines
from .faults.mending import Mending, Search, in_unit_scale

_PLATEAU = 3  # Clipping piles up this many times the samples of the next value below.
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
        Mark hot and cold pixels, cosmic spikes, and salt and pepper. Real peaks, which lift their neighbours, stay.
    dead_lines : bool
        Mark rows and columns that are constant, or that stand apart from their neighbours along most of their length.
    threshold : float
        How many local standard deviations a spike or a line must stand out. Lower finds more.
    axes : tuple of int, optional
        The one to three axes in which spikes and lines are sought, by default the last two. With three, a sample is
        also judged by the planes before and after it.

    Examples
    --------
    >>> find_gaps([1.0, np.nan, -9999.0, 2.0], nodata=-9999)
    array([False,  True,  True, False])
    """
    data = np.asanyarray(as_array(data))
    spanned = sorted(normalize_axis_tuple(range(data.ndim)[-2:] if axes is None else axes, data.ndim, "axes"))
    if not 1 <= len(spanned) <= 3:
        raise ValueError(f"axes must name one to three axes, not {len(spanned)}.")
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

    steps = [step for step, wanted in ((lines.mend, dead_lines), (impulses.mend, spikes)) if wanted]
    if steps:
        planes, gaps = (np.moveaxis(array, spanned, range(-len(spanned), 0)) for array in (values, missing))
        for index in np.ndindex(planes.shape[: -len(spanned)]):
            plane, absent = planes[index].squeeze(), gaps[index].squeeze()
            if plane.ndim and not absent.all():
                done = Mending(in_unit_scale(np.where(absent, np.nan, plane)[None])[0])
                for step in steps:
                    done = done.then(finish(step(done, Search(insists=True, threshold=threshold))))
                absent |= False if done.faulty is None else done.faulty[0]
    return missing if saturated == np.inf else missing | (values >= np.float64(saturated))


def saturation_level(values: np.ndarray) -> float:
    """The maximum of finite values if they look clipped there, else infinity."""
    low, high = value_range(values) if values.size else (0.0, 0.0)
    if low == high:
        return np.inf
    below = values[values < np.float64(high)]
    is_plateau = values.size - below.size > _PLATEAU * np.count_nonzero(below == below.max())
    return high if is_plateau or high in _FULL_SCALES else np.inf
