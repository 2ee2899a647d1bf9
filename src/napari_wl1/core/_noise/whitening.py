"""The steps toward unit white noise that need every sample: evening out sparse counts, and removing correlation."""

from dataclasses import dataclass

import numpy as np
import scipy

from .kinds.poisson_gaussian import anscombe
from .model import NoiseModel

AMPLE_COUNT = 20  # a band with a larger mean count is taken to be sparse nowhere
RISE = 1.26  # Anscombe's root of a Poisson count with mean λ has the variance 1 - exp(-RISE λ), nearly
LEAST_VARIANCE = 0.125  # that is assumed of it, lest single counts stand out like features
POOLED_COUNTS = 100  # the local mean is taken over about this many counts
WIDEST_BLUR = 10.0  # samples
SPECTRAL_PARTS = 16  # with many bands the mean also spreads over this fraction of the spectrum
BLUR_WIDTH = (4 * np.pi) ** 0.5  # a Gaussian blur averages as many samples as a box this many deviations wide


@dataclass(frozen=True)
class Whitening:
    """An invertible map between one array's stabilised values and values with unit white noise."""

    model: NoiseModel
    sparse: dict[int, np.ndarray]  # by band: the local deviation of the stabilised noise, which few counts lower

    @classmethod
    def of(cls, model: NoiseModel, values: np.ndarray) -> "Whitening":
        """The map for these (bands, *spatial) values, which are in the user's units."""
        bands = np.flatnonzero(model.scale**2 < AMPLE_COUNT * model.gain**2).tolist()
        if not bands:
            return cls(model, {})

        means = (model.scale[bands] / model.gain[bands]) ** 2
        counts = np.array([(values[band] - model.centre[band]) / model.gain[band] for band in bands], np.float32)
        counts += means.reshape(-1, *[1] * (values.ndim - 1))
        across = len(bands) // SPECTRAL_PARTS
        pooled = np.median(means) * max(1, BLUR_WIDTH * across)
        within = min((POOLED_COUNTS / pooled) ** (1 / counts[0].ndim) / BLUR_WIDTH, WIDEST_BLUR)
        counts = scipy.ndimage.gaussian_filter(counts, (across, *[within] * counts[0].ndim), truncate=3).clip(0)
        corrections = means / scipy.ndimage.gaussian_filter(means, across, truncate=3)
        for local, correction in zip(counts, corrections, strict=True):
            local[:] = np.sqrt(np.maximum(-np.expm1(-RISE * correction * local), LEAST_VARIANCE))
        return cls(model, dict(zip(bands, counts, strict=True)))

    def apply(self, stable: np.ndarray) -> np.ndarray:
        even = self._rescale(stable, -1)
        return self.model.correlation.filter(even, -0.5) if self.model.correlation else even

    def undo(self, white: np.ndarray) -> np.ndarray:
        return self._rescale(self.model.correlation.filter(white, 0.5) if self.model.correlation else white, 1)

    def _rescale(self, stable: np.ndarray, exponent: int) -> np.ndarray:
        """Multiply each sparse band's distance from zero counts by a power of its local deviation."""
        result = stable.copy() if self.sparse else stable
        for band, deviation in self.sparse.items():
            zero = anscombe(0.0) - anscombe((self.model.scale[band] / self.model.gain[band]) ** 2)
            result[band] = zero + (stable[band] - zero) * deviation**exponent
        return result
