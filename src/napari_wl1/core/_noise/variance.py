"""The noise's variance in a band, from the groups that show least texture."""

from dataclasses import dataclass

import numpy as np
import scipy

from .survey import ROUGH_SHARE, PatchSurvey

TEXTURE_LIMIT = 1.15  # a group is flat if its smooth coefficients have at most this multiple of the noise's variance
LEAST_SHARE = 0.06  # of the groups count as flat, however textured the data
LEAST_SAMPLES = 400  # and enough of them to hold this many independent rough coefficients
MOST_CLIPPED = 0.6  # groups with a larger share of clipped samples are left out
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


def constant_variance(survey: PatchSurvey) -> Variance:
    """The variance of Gaussian noise, as it was before any clipping."""
    clipped = survey.at_low + survey.at_high
    usable = clipped <= max(MOST_CLIPPED, quantile(clipped, LEAST_SHARE))
    kept = np.sqrt(surviving_variance(survey.at_low) * surviving_variance(survey.at_high))[usable, None]
    rough, texture = survey.rough[usable] / kept, mean_square(survey.smooth[usable] / kept)
    energy = mean_square(rough)
    flat = texture <= quantile(texture, 0.5)
    for _ in range(4):
        flat = flattest(texture, TEXTURE_LIMIT * energy[flat].mean(), survey)
    samples = independent(flat, survey)
    return Variance(_without_patterns(rough[flat], samples), 0.0, samples)


def beats_a_constant(fits: list[Variance]) -> bool:
    """Whether the bands, taken together, are clearly better fitted than by a constant variance."""
    evidence = sum(fit.advantage * fit.samples - 1 for fit in fits)  # a free slope gains a little by chance
    return evidence > max(LEAST_EVIDENCE, LEAST_GAIN * sum(fit.samples for fit in fits))


def surviving_variance(share: np.ndarray) -> np.ndarray:
    """The variance left of unit Gaussian noise once this share of it is clipped on one side."""
    share = np.clip(share, 1e-6, 0.99)
    limit = scipy.special.ndtri(share)
    density = np.exp(-(limit**2) / 2) / np.sqrt(2 * np.pi)
    return limit**2 * share + 1 - share + limit * density - (limit * share + density) ** 2


def mean_square(coefficients: np.ndarray) -> np.ndarray:
    return np.einsum("gc,gc->g", coefficients, coefficients) / max(1, coefficients.shape[1])


def flattest(texture: np.ndarray, limit: float, survey: PatchSurvey) -> np.ndarray:
    least = max(LEAST_SHARE * len(texture), LEAST_SAMPLES / survey.rough.shape[1] * survey.overlap / 2)
    return texture <= max(limit, quantile(texture, min(least / len(texture), 0.5)))


def quantile(values: np.ndarray, share: float) -> float:
    """`np.quantile` without its overhead, which hundreds of bands would multiply."""
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank])


def independent(flat: np.ndarray, survey: PatchSurvey) -> float:
    return np.count_nonzero(flat) * survey.rough.shape[1] / max(1.0, survey.overlap * ROUGH_SHARE)


def _without_patterns(rough: np.ndarray, samples: float) -> float:
    """The mean square, or the median over principal axes where a fine regular pattern inflates a few of them."""
    mean, aspect = float(np.mean(rough**2)), rough.shape[1] ** 2 / samples
    if aspect > 0.5:
        return mean
    median = np.median(np.linalg.eigvalsh(rough.T @ rough / len(rough))) / (1 - aspect / 3)  # Marchenko and Pastur
    return max(0.0, float(median)) if median < 0.85 * mean else mean
