"""Predicting each of many bands from the others, which takes out the scene and leaves the band's own noise and faults.

This is the multiple regression of Roger and Arnold (1996), "Reliably estimating the noise in AVIRIS hyperspectral
images".
"""

from collections.abc import Iterator

import numpy as np

MANY_BANDS = 12  # From here on, bands are predicted from each other.
REGRESSORS = 50  # One such prediction takes at most this many bands.


def band_sets(samples: np.ndarray) -> Iterator[np.ndarray]:
    """The sets of rows of (bands, pixels) samples that predict each other; none if bands or pixels are too few."""
    varied = np.flatnonzero(np.ptp(samples, axis=1) > 0)
    size = min(REGRESSORS, samples.shape[1] // 5)
    sets = -(-len(varied) // size) if min(len(varied), size) >= MANY_BANDS else 0
    for first in range(sets):  # They are interleaved, since adjacent bands often share some of their noise.
        yield varied[first::sets]


def residual_filters(covariance: np.ndarray) -> np.ndarray:
    """The matrix that takes centred bands to what the other bands cannot predict of each."""
    precision = np.linalg.inv(covariance + 1e-12 * np.diag(np.diag(covariance)))
    return precision / np.diag(precision)[:, None]


def unexplained_by_bands(samples: np.ndarray) -> np.ndarray:
    """What other bands cannot predict of each band, scaled so that its noise is that of the band itself."""
    centred = samples - samples.mean(axis=1, keepdims=True)
    for chosen in band_sets(samples):
        spread = centred[chosen].std(axis=1, keepdims=True)
        centred[chosen] = _residuals(centred[chosen] / spread) * spread
    return centred


def _residuals(bands: np.ndarray) -> np.ndarray:
    count, pixels = bands.shape
    filters = residual_filters(bands @ bands.T / pixels)
    residuals = filters @ bands
    # A residual also holds the noise of the bands that predict it: variance = filters² @ noise, less the overfit.
    variance = np.mean(residuals**2, axis=1) + 1e-30
    noise = variance.copy()
    for _ in range(20):
        noise *= variance / (filters**2 @ noise)
    overfit = (pixels + count) / (pixels - count)
    return residuals * np.sqrt(noise / variance * overfit)[:, None]
