"""The noise's variance in a band, constant or rising with the signal, from the groups that show least texture."""

from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

from .survey import ROUGH_SHARE, Survey

TEXTURE_LIMIT = 1.15  # a group is flat if its smooth coefficients have at most this multiple of the noise's variance
LEAST_SHARE = 0.06  # of the groups count as flat, however textured the data
LEAST_SAMPLES = 400  # and enough of them to hold this many independent rough coefficients
MOST_CLIPPED = 0.6  # groups with a larger share of clipped samples are left out
LEVEL_BINS = 10
LEAST_GAIN = 0.002  # in log-likelihood a coefficient, for noise to count as signal-dependent; about ±9% in variance
LEAST_EVIDENCE = 10.0  # the same in total


@dataclass(frozen=True)
class Variance:
    """The variance of the rough coefficients: `base + gain * level`."""

    base: float
    gain: float
    samples: float  # independent coefficients behind the figures
    advantage: float = 0.0  # mean log-likelihood over that of a constant

    def at(self, level: np.ndarray) -> np.ndarray:
        """The variance at each level, kept positive."""
        line = self.base + self.gain * level
        return np.maximum(line, 0.01 * max(float(line.mean()), 0) + 1e-200)


def constant_variance(survey: Survey) -> Variance:
    """The variance of Gaussian noise, as it was before any clipping."""
    clipped = survey.at_low + survey.at_high
    usable = clipped <= max(MOST_CLIPPED, _quantile(clipped, LEAST_SHARE))
    kept = np.sqrt(surviving_variance(survey.at_low) * surviving_variance(survey.at_high))[usable, None]
    rough, texture = survey.rough[usable] / kept, _energy(survey.smooth[usable] / kept)
    energy = _energy(rough)
    flat = texture <= _quantile(texture, 0.5)
    for _ in range(4):
        flat = _flattest(texture, TEXTURE_LIMIT * energy[flat].mean(), survey)
    samples = _independent(flat, survey)
    return Variance(_without_patterns(rough[flat], samples), 0.0, samples)


def rising_variance(survey: Survey) -> Variance:
    """The variance of Poisson-Gaussian noise. Samples at the lowest value are taken for zero counts."""
    usable = survey.at_high <= max(0.05, _quantile(survey.at_high, LEAST_SHARE))
    level, energy, texture = survey.level[usable], _energy(survey.rough[usable]), _energy(survey.smooth[usable])
    flat = np.zeros(len(level), bool)
    for members in np.array_split(np.argsort(level, kind="stable"), min(LEVEL_BINS, len(level))):
        flat[members] = texture[members] <= _quantile(texture[members], 0.3)
    for _ in range(4):
        base, gain = _fit_line(level[flat], energy[flat])
        expected = Variance(base, gain, 0).at(level)
        fitted, flat = flat, _flattest(texture / expected, TEXTURE_LIMIT, survey)
    clipping = surviving_variance(survey.at_low[usable][fitted])
    rival = min(_misfit(energy[fitted], shape) for shape in (clipping, np.ones(len(clipping))))
    return Variance(base, gain, _independent(fitted, survey), rival - _misfit(energy[fitted], expected[fitted]))


def rises_with_signal(fits: list[Variance]) -> bool:
    """Whether the bands, taken together, have clearly signal-dependent noise."""
    evidence = sum(fit.advantage * fit.samples - 1 for fit in fits)  # a free slope gains a little by chance
    return evidence > max(LEAST_EVIDENCE, LEAST_GAIN * sum(fit.samples for fit in fits))


def surviving_variance(share: np.ndarray) -> np.ndarray:
    """The variance left of unit Gaussian noise once this share of it is clipped on one side."""
    return np.interp(share, *_clipping_table())


@cache
def _clipping_table() -> tuple[np.ndarray, np.ndarray]:
    shares = np.linspace(1e-6, 0.99, 60)
    limit = np.array([NormalDist().inv_cdf(value) for value in shares])
    density = np.exp(-(limit**2) / 2) / np.sqrt(2 * np.pi)
    variance = limit**2 * shares + 1 - shares + limit * density - (limit * shares + density) ** 2
    return shares, variance


def _energy(coefficients: np.ndarray) -> np.ndarray:
    return np.einsum("gc,gc->g", coefficients, coefficients) / max(1, coefficients.shape[1])


def _flattest(texture: np.ndarray, limit: float, survey: Survey) -> np.ndarray:
    least = max(LEAST_SHARE * len(texture), LEAST_SAMPLES / survey.rough.shape[1] * survey.overlap / 2)
    return texture <= max(limit, _quantile(texture, min(least / len(texture), 0.5)))


def _quantile(values: np.ndarray, share: float) -> float:
    """`np.quantile` without its overhead, which hundreds of bands would multiply."""
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank])


def _independent(flat: np.ndarray, survey: Survey) -> float:
    return np.count_nonzero(flat) * survey.rough.shape[1] / max(1.0, survey.overlap * ROUGH_SHARE)


def _without_patterns(rough: np.ndarray, samples: float) -> float:
    """The mean square, or the median over principal axes where a fine regular pattern inflates a few of them."""
    mean, aspect = float(np.mean(rough**2)), rough.shape[1] ** 2 / samples
    if aspect > 0.5:
        return mean
    median = np.median(np.linalg.eigvalsh(rough.T @ rough / len(rough))) / (1 - aspect / 3)  # Marchenko and Pastur
    return max(0.0, float(median)) if median < 0.85 * mean else mean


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
