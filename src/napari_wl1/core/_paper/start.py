"""A first estimate that needs no compiled code: each gap takes the mean of the smallest block around it with data."""

import numpy as np


def fill_coarsely(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """A filled copy of (bands, *spatial) values that are zero where `missing`."""
    if not missing.any():
        return values.copy()
    return values + _block_means(values, (~missing).astype(values.dtype)) * missing


def _block_means(sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For each cell, the mean over the smallest dyadic block of at least two cells that holds it and a sample."""
    shape = sums.shape
    sums, counts = _halve(sums), _halve(counts)
    means = sums / np.maximum(counts, 1)
    if max(sums.shape[1:]) > 1 and not counts.all():
        means += _block_means(sums, counts) * (counts == 0)
    for axis in reversed(range(1, len(shape))):
        means = means.repeat(2, axis)
    return means[tuple(map(slice, shape))]


def _halve(array: np.ndarray) -> np.ndarray:
    """Sums over blocks of two cells along every spatial axis; an odd last cell stands alone."""
    for axis in range(1, array.ndim):
        rows = array.swapaxes(0, axis)
        pairs = rows[::2].copy(order="K")
        pairs[: len(rows) // 2] += rows[1::2]
        array = pairs.swapaxes(0, axis)
    return array
