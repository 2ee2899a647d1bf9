"""Shot noise with read noise, whose variance is a line in the signal. Anscombe's root (1948) stabilises it."""

import numpy as np

from ..survey import PatchSurvey
from ..variance import (
    LEAST_SHARE,
    TEXTURE_LIMIT,
    Variance,
    flattest,
    independent,
    mean_square,
    quantile,
    surviving_variance,
)
from .law import Law

LEVEL_BINS = 10


class PoissonGaussian(Law):
    label = "Photon and Gaussian"
    summary = "The noise grows with the square root of the brightness, as in a camera or a photon counter."

    @classmethod
    def fit(cls, surveys: list[PatchSurvey]) -> list[Variance]:
        return [_rising_variance(survey) for survey in surveys]

    def stabilise(self, values: np.ndarray) -> np.ndarray:
        mean_count = (self.scale / self.gain) ** 2
        return anscombe((values - self.centre) / self.gain + mean_count) - anscombe(mean_count)

    def invert(self, stable: np.ndarray) -> np.ndarray:
        mean_count = (self.scale / self.gain) ** 2
        return self.centre + self.gain * (_unbiased_counts(stable + anscombe(mean_count)) - mean_count)


def anscombe(counts: np.ndarray | float) -> np.ndarray:
    """Anscombe's root, continued below zero counts by its tangent."""
    return 2 * np.sqrt(np.maximum(counts, 0) + 3 / 8) + np.minimum(counts, 0) / np.sqrt(3 / 8)


def _unbiased_counts(root: np.ndarray) -> np.ndarray:
    """The Poisson mean whose expected `anscombe` is `root`, in the closed form of Mäkitalo and Foi (2011)."""
    zero = np.sqrt(1.5)
    above = np.maximum(root, zero)
    counts = above**2 / 4 - 1 / 8 + (zero / 4 + (5 / 8 * zero / above - 11 / 8) / above) / above
    return counts + np.minimum(root - zero, 0) * np.sqrt(3 / 8)


def _rising_variance(survey: PatchSurvey) -> Variance:
    """The variance of Poisson-Gaussian noise. Samples at the lowest value are taken for zero counts."""
    usable = survey.at_high <= max(0.05, quantile(survey.at_high, LEAST_SHARE))
    level, energy, texture = survey.level[usable], mean_square(survey.rough[usable]), mean_square(survey.smooth[usable])
    flat = np.zeros(len(level), bool)
    for members in np.array_split(np.argsort(level, kind="stable"), min(LEVEL_BINS, len(level))):
        flat[members] = texture[members] <= quantile(texture[members], 0.3)
    for _ in range(4):
        base, gain = _fit_line(level[flat], energy[flat])
        expected = Variance(base, gain, 0).at(level)
        fitted, flat = flat, flattest(texture / expected, TEXTURE_LIMIT, survey)
    clipping = surviving_variance(survey.at_low[usable][fitted])
    rival = min(_misfit(energy[fitted], shape) for shape in (clipping, np.ones(len(clipping))))
    return Variance(base, gain, independent(fitted, survey), rival - _misfit(energy[fitted], expected[fitted]))


def _fit_line(level: np.ndarray, energy: np.ndarray) -> tuple[float, float]:
    """The most likely intercept and non-negative slope, for energies that scatter in proportion to their mean."""
    mean = float(energy.mean())
    base, gain, weights = mean, 0.0, np.ones(len(level))
    if mean == 0 or np.ptp(level) == 0:
        return base, gain
    for _ in range(5):
        centre, height = weights @ level / weights.sum(), weights @ energy / weights.sum()
        gain = max(0.0, float(weights @ ((level - centre) * energy) / (weights @ (level - centre) ** 2)))
        base = float(height - gain * centre)
        weights = np.maximum((base + gain * level) / mean, 0.05) ** -2
    return base, gain


def _misfit(energy: np.ndarray, shape: np.ndarray) -> float:
    """The negative log-likelihood a coefficient, if its variance is the best multiple of `shape`."""
    return float(np.log(np.mean(energy / shape) + 1e-300) + np.mean(np.log(shape))) / 2
