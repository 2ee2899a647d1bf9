"""Norms and ranges, found in double precision."""

from collections.abc import Iterator
from math import inf

import numpy as np

_SLAB = 2**20  # This many samples are converted at once, which bounds the memory of the double-precision copies.


def rms_where(values: np.ndarray, where: np.ndarray) -> float | None:
    """The root mean square of the marked values that are not NaN, if there are any."""
    counted = where & ~np.isnan(values)
    return float(np.sqrt(np.mean(np.square(values, dtype=float), where=counted))) if counted.any() else None


def expected_error(uncertainty: np.ndarray, filled: np.ndarray) -> float:
    """The root mean square of the uncertainty over the filled samples, or over all if none was filled."""
    error = rms_where(uncertainty, filled)
    return (rms_where(uncertainty, np.ones(1, bool)) or 0.0) if error is None else error


def norm(values: np.ndarray) -> float:
    """The Euclidean norm of real values, summed in double precision."""
    return float(np.sqrt(np.square(values).sum(dtype=float)))


def value_range(data: np.ndarray) -> tuple[float, float]:
    """The least and greatest finite value, or modulus if complex."""
    low, high = inf, -inf
    for slab in slabs(data):
        values = np.abs(slab) if np.iscomplexobj(slab) else slab
        known = np.isfinite(values)
        low, high = values.min(initial=low, where=known), values.max(initial=high, where=known)
    if low > high:
        raise ValueError("The data has no finite sample.")
    return float(low), float(high)


def in_double(array: np.ndarray) -> np.ndarray:
    return np.ma.filled(array.astype(complex if array.dtype.kind == "c" else float), np.nan)


def slabs(array: np.ndarray) -> Iterator[np.ndarray]:
    flat = array.reshape(-1)
    return (in_double(flat[start : start + _SLAB]) for start in range(0, flat.size, _SLAB))
