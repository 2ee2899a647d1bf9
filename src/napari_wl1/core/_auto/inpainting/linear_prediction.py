"""Autoregressive models of a signal, Σ a[k]·x[t − k] = white noise: fitting one, and filling gaps with it."""

import numpy as np
from scipy import fft, linalg

from ..._machine.compiled import kernel

_FLOOR = 3e-5  # Noise of this share of the signal is added for the fit, which keeps the fill's equations solvable.


def burg(values: np.ndarray, valid: np.ndarray, most: int, penalty: float = 2.0) -> np.ndarray:
    """The coefficients a, with a[0] = 1, fitted to the stretches of valid samples.

    The order minimises Akaike's criterion, which charges the `penalty` for each coefficient.
    De Waele and Broersen, "The Burg algorithm for segments", IEEE Transactions on Signal Processing 48 (2000).
    """
    times, values = np.arange(len(values)), values * valid
    runs = times - np.maximum.accumulate(np.where(valid, -1, times))
    counts = np.cumsum(np.bincount(np.minimum(runs, most + 1), minlength=most + 2)[::-1])[::-1][2:]
    counts = counts[counts >= 2 * np.arange(1, most + 1)]  # An order needs twice as many stretches of its length.
    values = values + _FLOOR * values.std() * np.random.default_rng(0).standard_normal(len(values))
    reflections = np.zeros(len(counts))
    _reflect(values, values.copy(), runs.astype(float), reflections)
    criterion = np.cumsum(np.append(0, counts * np.log1p(-(reflections**2)) + penalty))
    chosen = int(criterion.argmin())
    coefficients = np.eye(1, chosen + 1)[0]
    for order, reflection in enumerate(reflections[:chosen], 2):
        coefficients[:order] += reflection * coefficients[:order][::-1]
    return coefficients


def conditional_mean(values: np.ndarray, known: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """The signal with the expected values of its unknown samples. It must be at least twice as long as the order.

    They solve Q[u, u]·x[u] = −Q[u, k]·x[k], where the inverse covariance Q is banded, and Toeplitz but for its
    corners. Janssen, Veldhuis and Vries, "Adaptive interpolation of discrete-time signals that can be modeled as
    autoregressive processes", IEEE Transactions on Acoustics, Speech, and Signal Processing 34 (1986).
    """
    result, unknown = values * known, np.flatnonzero(~known)
    width = int(np.max(np.searchsorted(unknown, unknown + len(coefficients)) - np.arange(len(unknown))))
    bands = np.zeros((len(unknown), width))
    _precision(
        coefficients,
        np.correlate(coefficients, coefficients, "full")[len(coefficients) - 1 :],
        unknown,
        len(values),
        bands,
    )
    bands[:, 0] *= 1 + 1e-13
    pull = _times_precision(coefficients, result)[unknown]
    result[unknown] = linalg.cho_solve_banded((linalg.cholesky_banded(bands.T, True, True, False), True), -pull)
    return result


def _times_precision(coefficients: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Q·x, from the prediction errors forward and backward, less those of the signal continued by zeros."""
    count = len(values)
    size = fft.next_fast_len(count + len(coefficients), real=True)
    response = fft.rfft(coefficients, size)
    errors = fft.irfft(fft.rfft([values, values[::-1], values], size) * response, size)
    errors[:2, count:] = 0
    forward, backward, whole = fft.irfft(fft.rfft(errors) * response.conj(), size)[:, :count]
    return forward + backward[::-1] - whole


@kernel
def _precision(coefficients: np.ndarray, inner: np.ndarray, unknown: np.ndarray, count: int, bands: np.ndarray) -> None:
    """Q[i, j] = Σ a[k]·a[k + j − i] over k up to the distance of i or j from the ends (Gohberg and Semencul)."""
    for row in range(len(unknown)):
        for column in range(row, min(row + bands.shape[1], len(unknown))):
            lag, terms = unknown[column] - unknown[row], min(unknown[row], count - 1 - unknown[column]) + 1
            if lag + terms < len(coefficients):
                total = 0.0
                for k in range(np.uintp(terms)):
                    total += coefficients[k] * coefficients[np.uintp(k + lag)]
                bands[row, column - row] = total
            elif lag < len(coefficients):
                bands[row, column - row] = inner[lag]


@kernel
def _reflect(forward: np.ndarray, backward: np.ndarray, runs: np.ndarray, reflections: np.ndarray) -> None:
    """Burg's recursion on the prediction errors. `runs` counts the valid samples in a row up to each."""
    for order in range(1, len(reflections) + 1):
        ahead, counted, cross, power = forward[order:], runs[order:], 0.0, 1e-300
        for at in range(len(ahead)):
            weight = 1.0 if counted[at] > order else 0.0
            cross += weight * ahead[at] * backward[at]
            power += weight * (ahead[at] ** 2 + backward[at] ** 2)
        reflection = reflections[order - 1] = -2 * cross / power * (1 - 1e-12)
        for at in range(len(ahead)):
            ahead[at], backward[at] = ahead[at] + reflection * backward[at], backward[at] + reflection * ahead[at]
