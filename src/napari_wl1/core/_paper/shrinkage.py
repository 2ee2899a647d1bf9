"""Soft thresholds, and the search for the one that leaves a given misfit."""

from collections.abc import Callable
from math import sqrt

import numpy as np

MOST_ROUNDS = 50  # Either search for a threshold takes fewer than ten rounds in practice.
PIECE = 8192  # This many coefficients are summed at a time, so that they stay in the cache and BLAS starts no threads.


def magnitudes(coefficients: np.ndarray) -> np.ndarray:
    """The norm of each coefficient over the bands."""
    if len(coefficients) == 1:
        return np.abs(coefficients[0])
    return np.sqrt(np.einsum("b...,b...->...", coefficients, coefficients))


def energies(bands: np.ndarray) -> np.ndarray:
    """Each band's sum of squares."""
    return np.vecdot(bands, bands).reshape(len(bands), -1).sum(axis=1, dtype=float)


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
