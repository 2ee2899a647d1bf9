"""Soft thresholds, and the closed form of the problems in which an orthonormal basis sees every sample."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np

MOST_ROUNDS = 50  # of either search for a threshold; each takes fewer than ten
PIECE = 8192  # coefficients summed at a time: they stay in the cache, and BLAS starts no threads


@dataclass(frozen=True)
class Fidelity:
    """How closely to follow the samples, given their misfit r.

    With `radii`, the bands fall into that many equal groups, each with ‖r‖ at most its radius. Otherwise band b
    costs ‖r‖²/(2·thresholds[b]), so that a threshold of 0 keeps its samples.
    """

    thresholds: np.ndarray
    radii: np.ndarray | None = None

    @property
    def is_shared(self) -> bool:
        """Whether one threshold serves all bands."""
        return np.ptp(self.thresholds) == 0 if self.radii is None else len(self.radii) == 1


def magnitudes(coefficients: np.ndarray) -> np.ndarray:
    """The norm of each coefficient over the bands."""
    if len(coefficients) == 1:
        return np.abs(coefficients[0])
    return np.sqrt(np.einsum("b...,b...->...", coefficients, coefficients))


def soft_threshold(coefficients: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Shorten each coefficient's row over the bands by its limit."""
    if len(coefficients) == 1:
        result = np.abs(coefficients)
        result -= limits
        return np.copysign(np.maximum(result, 0, out=result), coefficients, out=result)
    norms = magnitudes(coefficients)
    return coefficients * (np.maximum(norms - limits, 0) / np.maximum(norms, np.finfo(norms.dtype).tiny))


def clearing_threshold(norms: np.ndarray, weights: np.ndarray) -> float:
    """The least threshold that removes every coefficient of positive weight."""
    return float(np.divide(norms, weights, out=np.zeros_like(norms), where=weights > 0).max())


def threshold_removing(energy: float, norms: np.ndarray, weights: np.ndarray) -> float:
    """The t with Σ min(‖a‖, t·ω)² = energy, or the clearing threshold if there is not that much to remove.

    The sum is concave and piecewise linear in t², so Newton's method rises to the root and ends on it.
    """
    pieces = [(norms[at : at + PIECE], weights[at : at + PIECE]) for at in range(0, len(norms), PIECE)]
    square = 0.0
    for _ in range(MOST_ROUNDS):
        removed = slope = 0.0
        for some_norms, some_weights in pieces:
            limits = some_weights * sqrt(square)
            parts, rates = np.minimum(some_norms, limits), some_weights * (some_norms > limits)
            removed, slope = removed + float(parts @ parts), slope + float(rates @ rates)
        if slope == 0:
            return clearing_threshold(norms, weights)
        rise = (energy - removed) / slope
        square += rise
        if rise <= np.sqrt(np.finfo(norms.dtype).eps) * square:
            break
    return sqrt(square)


def threshold_leaving(
    radius: float, misfit: Callable[[float], float], norms: np.ndarray, weights: np.ndarray, tol: float
) -> float:
    """The threshold whose `misfit`, measured on the data's part of the domain, is just within `radius`."""
    energy, aim, threshold = radius**2, radius * (1 - tol / 8), 0.0
    for _ in range(MOST_ROUNDS):
        previous, threshold = threshold, threshold_removing(energy, norms, weights)
        found = misfit(threshold)
        if abs(found - aim) <= radius * tol / 8 or found == 0 or (threshold == previous and found < radius):
            break
        energy *= (aim / found) ** 2
    return threshold
