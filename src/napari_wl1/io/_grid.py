"""Sample times as places on a regular grid, some of whose steps may have been skipped."""

import numpy as np

_JITTER = 0.1  # of a step: how far a time may lie from its place; calendar months need 0.07
_ROUNDING = 0.3  # of a step: the same, where the printed digits explain it
_SPARSEST = 200  # steps a sample; a finer grid fits anything


def is_monotonic(times: np.ndarray) -> bool:
    steps = np.diff(times)
    return bool((steps > 0).all() or (steps < 0).all())


def places(times: np.ndarray, lines: list[int]) -> np.ndarray:
    """Each time's index on the grid, from 0. `lines` are for the message if there is no such grid."""
    if len(times) < 2:
        return np.zeros(len(times), int)
    times = (times - times[0]) * (1 if times[-1] >= times[0] else -1)
    gaps = np.diff(times)
    if not (gaps > 0).all():
        line = lines[np.argmin(gaps > 0) + 1]
        raise ValueError(f"The time on line {line} repeats or is out of order. Sort the rows, one for each time.")
    if times[-1] / gaps.min() <= _SPARSEST * len(times):
        index = np.concatenate([[0], np.cumsum(_steps(gaps))]).astype(int)
        step, start = np.polyfit(index, times, 1)
        allowed = max(_JITTER * step, min(_ROUNDING * step, 0.6 * _last_digit(times)))
        if np.abs(times - start - step * index).max() <= allowed:
            return index
    usual = np.median(gaps)
    odd = np.argmax(np.abs(gaps / usual - np.maximum(1, np.rint(gaps / usual))))
    raise ValueError(
        f"Its times are unevenly spaced and fit no regular grid: line {lines[odd + 1]} comes {gaps[odd]:.6g} after the "
        f"row before, and the usual step is {usual:.6g}. Resample the signal, or delete the column of times."
    )


def _steps(gaps: np.ndarray) -> np.ndarray:
    """The number of steps in each gap. Short gaps sharpen the step's length before long ones are counted with it."""
    step = gaps[gaps < 1.6 * gaps.min()].mean()
    for reach in 2.0 ** np.arange(2, np.log2(gaps.max() / step) + 2):
        near = gaps[gaps < reach * step]
        step = near.sum() / np.rint(near / step).sum()
    return np.rint(gaps / step)


def _last_digit(times: np.ndarray) -> float:
    """The unit to which the times were rounded when they were printed; 0 for whole numbers, which are exact."""
    for digits in range(10):
        if np.allclose(times * 10**digits, np.rint(times * 10**digits), rtol=0, atol=1e-3):
            return 10.0**-digits if digits else 0.0
    return 0.0
