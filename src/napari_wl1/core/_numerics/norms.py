"""Norms that are summed in double precision."""

import numpy as np


def rms_where(values: np.ndarray, where: np.ndarray) -> float | None:
    """The root mean square of the marked values that are not NaN, if there are any."""
    counted = where & ~np.isnan(values)
    return float(np.sqrt(np.mean(np.square(values, dtype=float), where=counted))) if counted.any() else None


def norm(values: np.ndarray) -> float:
    """The Euclidean norm of real values, summed in double precision."""
    return float(np.sqrt(np.square(values).sum(dtype=float)))
