"""The steps toward unit white noise that need every sample: evening out its strength, and removing correlation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from .model import NoiseModel

AMPLE_COUNT = 4  # A band is taken to be sparse nowhere if hardly any sample has fewer counts than this.
RISE = 1.26  # Anscombe's root of a Poisson count with mean λ has nearly the variance 1 - exp(-RISE λ).
LEAST_VARIANCE = 0.125  # No less is assumed of it, lest single counts stand out like features.
POOLED_COUNTS = 100  # The local mean is taken over about this many counts.
WIDEST_BLUR = 10.0  # But the blur that takes it is at most this many samples wide.
SPECTRAL_PARTS = 16  # With many bands the mean also spreads over this fraction of the spectrum.
BLUR_WIDTH = (4 * np.pi) ** 0.5  # A Gaussian blur averages as many samples as a box this many deviations wide.
SHADING_BLUR = 4.0  # What is smoother than this many samples is not divided by the map, which would imprint itself.


@dataclass(frozen=True)
class Whitening:
    """An invertible map between one array's stabilised values and values with unit white noise."""

    model: NoiseModel
    sparse: dict[int, tuple[float, np.ndarray]]  # Bands with few counts have a stable zero, and a local deviation.
    shading: np.ndarray | None  # This is the smooth part of the bands, if the noise is uneven.

    @classmethod
    def of(cls, model: NoiseModel, values: np.ndarray) -> "Whitening":
        """The map for these (bands, *spatial) values, which are in the user's units."""
        return cls(model, _sparse_bands(model, values), _shading(model, lambda: model.stabilise(values)))

    @classmethod
    def of_sparse_samples(cls, model: NoiseModel, filled: Callable[[], np.ndarray]) -> "Whitening":
        """The map for samples too far apart to show local counts. `filled` gives a rough fill of the stable values."""
        return cls(model, {}, _shading(model, filled))

    def even(self, stable: np.ndarray, exponent: int = -1) -> np.ndarray:
        """Give the noise the same strength everywhere. The exponent 1 undoes that."""
        result = stable.copy() if self.sparse else stable
        if exponent > 0:
            result = self._about_shading(result, exponent)
        for band, (zero, deviation) in self.sparse.items():
            result[band] = zero + (result[band] - zero) * deviation**exponent
        return result if exponent > 0 else self._about_shading(result, exponent)

    def apply(self, stable: np.ndarray) -> np.ndarray:
        even = self.even(stable)
        return self.model.correlation.filter(even, -0.5) if self.model.correlation else even

    def undo(self, white: np.ndarray) -> np.ndarray:
        return self.even(self.model.correlation.filter(white, 0.5) if self.model.correlation else white, 1)

    def _about_shading(self, stable: np.ndarray, exponent: int) -> np.ndarray:
        if self.shading is None or self.model.unevenness is None:
            return stable
        return self.shading + (stable - self.shading) * self.model.unevenness**exponent


def _shading(model: NoiseModel, stable: Callable[[], np.ndarray]) -> np.ndarray | None:
    if model.unevenness is None:
        return None
    return scipy.ndimage.gaussian_filter(stable(), (0, *[SHADING_BLUR] * model.unevenness.ndim), truncate=3)


def _sparse_bands(model: NoiseModel, values: np.ndarray) -> dict[int, tuple[float, np.ndarray]]:
    """For each band with few counts: the stabilised value of no count, and the local deviation of the noise."""
    counted = {band: law.counts(values[band]) for band, law in enumerate(model.laws)}
    sparse = {
        band: counts for band, counts in counted.items() if counts is not None and np.mean(counts < AMPLE_COUNT) > 0.01
    }
    if not sparse:
        return {}
    counts = np.array(list(sparse.values()), np.float32)
    means = np.array([band.mean(dtype=float) for band in counts]).clip(1e-3)
    dim = np.median([band[band < 5 * AMPLE_COUNT].mean() for band in counts]).clip(1e-3)
    across = len(counts) // SPECTRAL_PARTS
    within = min(
        (POOLED_COUNTS / (dim * max(1, BLUR_WIDTH * across))) ** (1 / counts[0].ndim) / BLUR_WIDTH, WIDEST_BLUR
    )
    counts = scipy.ndimage.gaussian_filter(counts, (across, *[within] * counts[0].ndim), truncate=3).clip(0)
    corrections = means / scipy.ndimage.gaussian_filter(means, across, truncate=3)
    for local, correction in zip(counts, corrections, strict=True):
        local[:] = np.sqrt(np.maximum(-np.expm1(-RISE * correction * local), LEAST_VARIANCE))
    zeros = [model.laws[band].stable_zero for band in sparse]
    return dict(zip(sparse, zip(zeros, counts, strict=True), strict=True))
