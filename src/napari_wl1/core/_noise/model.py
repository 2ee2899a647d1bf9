"""A description of the noise, and the transform that turns it into unit white Gaussian noise."""

from dataclasses import dataclass

import numpy as np

from .correlation import Correlation

HIGH_COUNT = 1e8  # photons; beyond this the square root is a straight line


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """Noise whose variance at a value y is `scale² + gain * (y - centre)`. Arrays have one entry a band."""

    sigma: np.ndarray  # the root mean square over the band, in the user's units; 0 for a band without noise
    centre: np.ndarray  # the band's mean
    scale: np.ndarray  # `sigma`, but never 0
    gain: np.ndarray  # the value of one count; 0 for Gaussian noise
    correlation: Correlation | None = None

    def of_bands(self, bands: np.ndarray | list[int]) -> "NoiseModel":
        """The model of some of the bands."""
        return NoiseModel(self.sigma[bands], self.centre[bands], self.scale[bands], self.gain[bands], self.correlation)

    def mean_count(self, band: int) -> float:
        """The mean of the Poisson counts that would be as noisy as this band, which must have a gain."""
        return float(self.scale[band] / self.gain[band]) ** 2

    def stabilise(self, values: np.ndarray) -> np.ndarray:
        """(bands, *spatial) values as float32, centred near 0, with noise of unit variance. Works sample by sample."""
        result = np.empty(values.shape, np.float32)
        for band, (centre, scale, gain) in enumerate(zip(self.centre, self.scale, self.gain, strict=True)):
            centred = values[band].astype(float) - centre
            if gain:
                mean_count = self.mean_count(band)
                result[band] = anscombe(centred / gain + mean_count) - anscombe(mean_count)
            else:
                result[band] = centred / scale
        return result

    def invert(self, stable: np.ndarray, dtype: np.dtype | type = np.float64) -> np.ndarray:
        """A denoised estimate of stabilised values in the user's units, without the square root's bias."""
        result = np.empty(stable.shape, dtype)
        for band, (centre, scale, gain) in enumerate(zip(self.centre, self.scale, self.gain, strict=True)):
            if gain:
                mean_count = self.mean_count(band)
                counts = _unbiased_counts(stable[band].astype(float) + anscombe(mean_count))
                result[band] = centre + gain * (counts - mean_count)
            else:
                result[band] = centre + scale * stable[band].astype(float)
        return result

    def deviation(self, values: np.ndarray) -> np.ndarray:
        """The noise's standard deviation where the clean data has these values: what one stabilised unit is worth."""
        result = np.empty_like(values)
        for band, (centre, scale, gain) in enumerate(zip(self.centre, self.scale, self.gain, strict=True)):
            result[band] = np.sqrt(np.maximum(scale**2 + gain * (values[band].astype(float) - centre), gain**2 / 8))
        return result


def anscombe(counts: np.ndarray | float) -> np.ndarray:
    """Anscombe's root, continued below zero counts by its tangent."""
    return 2 * np.sqrt(np.maximum(counts, 0) + 3 / 8) + np.minimum(counts, 0) / np.sqrt(3 / 8)


def _unbiased_counts(root: np.ndarray) -> np.ndarray:
    """The Poisson mean whose expected `anscombe` is `root`, in the closed form of Mäkitalo and Foi."""
    zero = np.sqrt(1.5)
    above = np.maximum(root, zero)
    counts = above**2 / 4 - 1 / 8 + (zero / 4 + (5 / 8 * zero / above - 11 / 8) / above) / above
    return counts + np.minimum(root - zero, 0) * np.sqrt(3 / 8)
