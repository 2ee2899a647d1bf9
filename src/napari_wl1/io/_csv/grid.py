"""Sample times as places on an even grid, which is what the solvers work on."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

_JITTER = 0.1  # of a step: how far a time may lie from its place on a regular grid
_ROUNDING = 0.3  # of a step: the same, where the printed digits explain it
_SPARSEST = 200  # steps a sample; a finer grid fits anything
_SPARSEST_ROUNDED = 25  # the same where a step is the last printed digit, so that any times lie on the grid
_MOST_STEPS = 50_000_000  # in all, for a grid with skipped steps
_FEW = 8  # So few times roughly fit some grid with skipped steps by chance, so they must fit it closely.
_DRIFT = 0.27  # the share by which a gap may differ from those around it; ten samples a decade need 0.26
_JOINS = 0.02  # the share of gaps that may differ more, as where a spectrum was stitched together
_FINER = 4  # steps to the usual gap between irregular times
_LONGEST_GAP = 64  # steps; nothing is asked within such a gap, and its ends say little about each other


@dataclass(frozen=True)
class Places:
    index: np.ndarray  # of each time on the grid, from 0
    kind: str  # "regular", "drifting" or "irregular"
    has_skips: bool  # whether the places between are samples that were left out, and so belong in the output


def places(times: np.ndarray, counted: bool) -> Places:
    """The places of times that only rise or only fall. `counted` ones are whole numbers that were not rounded."""
    if len(times) < 2:
        return Places(np.zeros(len(times), int), "regular", True)
    gaps = abs(np.diff(times))
    times, most = abs(times - times[0]), max(len(times), min(_SPARSEST * len(times), _MOST_STEPS))
    if times[-1] / gaps.min() <= 1.5 * most and (index := _regular(times, gaps, counted)) is not None:
        return Places(index, "regular", True)
    usual = median_filter(gaps, 9, mode="nearest")
    steps = np.maximum(1, np.rint(gaps / usual))
    whole = (abs(gaps / usual - steps) <= _DRIFT) | (steps > 3)
    steady = abs(np.diff(np.log(usual), prepend=np.log(usual[0]))) <= np.log1p(_DRIFT)
    if (whole & steady).mean() >= 1 - _JOINS and (len(times) > _FEW or steps.max() == 1):
        has_skips = bool((whole & steady).all() and steps.sum() <= most)
        return Places(_index(steps if has_skips else steps.clip(1, _LONGEST_GAP)), "drifting", has_skips)
    steps = np.diff(np.rint(times / np.median(gaps) * _FINER))
    return Places(_index(steps.clip(1, _LONGEST_GAP)), "irregular", False)


def _index(steps: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(steps)]).astype(int)


def _regular(times: np.ndarray, gaps: np.ndarray, counted: bool) -> np.ndarray | None:
    index = _index(_steps(gaps))
    offsets, deviations = index - index.mean(), times - times.mean()
    step, digit = offsets @ deviations / (offsets @ offsets), _last_digit(times[:1000])
    if not counted and step < 1.5 * digit and index[-1] > _SPARSEST_ROUNDED * len(index):
        return None
    jitter = _JITTER if len(index) > _FEW or index[-1] < len(index) else _JITTER / 100
    allowed = max(jitter * step, min(_ROUNDING * step, 0.6 * digit) if digit < 1 else 0)
    return index if abs(deviations - step * offsets).max() <= allowed else None


def _steps(gaps: np.ndarray) -> np.ndarray:
    """The number of steps in each gap. Short gaps sharpen the step's length before long ones are counted with it."""
    step = gaps[gaps < 1.6 * gaps.min()].mean()
    for reach in 2.0 ** np.arange(2, np.log2(gaps.max() / step) + 2):
        near = gaps[gaps < reach * step]
        step = near.sum() / np.rint(near / step).sum()
    return np.rint(gaps / step)


def _last_digit(times: np.ndarray) -> float:
    """The unit to which the times were rounded when they were printed, or 0."""
    for digits in range(10):
        if np.allclose(times * 10**digits, np.rint(times * 10**digits), rtol=0, atol=1e-3):
            return 10.0**-digits
    return 0.0
