"""The statistics of a survey: which groups to believe about the noise's variance, and how well a model explains them.

Texture can only add to a group's energy. So a model is fitted to the groups whose smooth coefficients show none, and
rival models are scored on one likelihood, in which a textured group may lie far above the model but not below it.
"""

import numpy as np
import scipy

from .survey import MOST_CLIPPED, ROUGH_SHARE, PatchSurvey, quantile, surviving_variance

TEXTURE_LIMIT = 1.15  # A group is flat if its smooth coefficients have at most this multiple of the noise's variance.
LEAST_SHARE = 0.06  # This share of the groups counts as flat, however textured the data.
LEAST_SAMPLES = 400  # So do enough of them to hold this many independent rough coefficients.
LEVEL_BINS = 10
WHITE_COLOUR = 1.2  # Groups whose fine texture is within this factor of their energy are as good as white.
TEXTURE_COLOUR = 0.25  # A rise in variance is all texture if the logarithm of that factor rises by this much with it.
PATTERN_COST = 1.6  # A pattern shifts texture to fine scales, where it looks white, so each louder group costs this.
COLOUR_COST = 0.25  # Each louder group costs this much log-likelihood for each unit by which it is not white.


def constant_variance(survey: PatchSurvey) -> tuple[float, float]:
    """The variance of Gaussian noise before any clipping, and the number of independent coefficients behind it."""
    clipped = survey.at_low + survey.at_high
    usable = np.flatnonzero(clipped <= max(MOST_CLIPPED, quantile(clipped, LEAST_SHARE)))
    kept = surviving_variance(survey.at_low[usable])
    energy, texture = survey.energy[usable] / kept, survey.texture[usable] / kept
    least = max(LEAST_SHARE, LEAST_SAMPLES / survey.rough.shape[1] * survey.overlap / 2 / len(texture))
    flat, lowest = texture <= quantile(texture, 0.5), quantile(texture, min(least, 0.5))
    for _ in range(4):
        flat = texture <= max(TEXTURE_LIMIT * energy[flat].mean(), lowest)
    samples = np.count_nonzero(flat) * survey.rough.shape[1] / max(1.0, survey.overlap * ROUGH_SHARE)
    return _without_patterns(survey.rough[usable[flat]] / np.sqrt(kept[flat, None]), samples), samples


def flatness(survey: PatchSurvey, variance: np.ndarray) -> np.ndarray:
    """Each group's weight in a fit, if its noise has this variance. The rough coefficients have no say in it."""
    variance = variance * survey.colour
    fine, coarse = (np.maximum(part / variance - 1, 0) for part in (survey.fine_texture, survey.texture))
    return (1 - survey.at_high / MOST_CLIPPED).clip(0) / (1 + (4 * fine + np.sqrt(coarse)) ** 2) + 1e-30


def fit_line(survey: PatchSurvey, shape: np.ndarray, least_intercept: float = -np.inf) -> tuple[float, float]:
    """The most likely intercept and non-negative slope of the variance against `shape`, which rises with the level.

    It starts from bins of like level, and reweights, as energies scatter in proportion to their mean.
    """
    order = np.argsort(survey.level, kind="stable")
    by_count = np.linspace(0, len(order), LEVEL_BINS + 1)[1:-1].astype(int)
    by_level = np.searchsorted(survey.level[order], np.linspace(survey.level.min(), survey.level.max(), 5)[1:-1])
    variance, least = np.empty(len(order)), 1e-3 * quantile(survey.energy, 0.25) + 1e-100
    for members in np.split(order, np.union1d(by_count, by_level)):
        if len(members):
            variance[members] = max(quantile(survey.energy[members], 0.4), least)
    for strictness in (1, 1, 1, 2, 2):
        weights = flatness(survey, variance) ** strictness * (variance.min() / variance) ** 2
        middle, height = (weights @ values / weights.sum() for values in (shape, survey.energy))
        slope = max(0.0, weights @ ((shape - middle) * survey.energy) / (weights @ (shape - middle) ** 2 + 1e-300))
        if (intercept := height - slope * middle) < least_intercept:
            intercept, slope = least_intercept, weights @ (shape * survey.energy) / (weights @ shape**2)
        variance = np.maximum(intercept + slope * shape, np.maximum(variance / 4, least))
    return float(intercept), float(slope)


def advantage(surveys: list[PatchSurvey], simpler: list[np.ndarray], richer: list[np.ndarray]) -> float:
    """The log-likelihood that a richer model gains, as far as the noise that it claims can be believed.

    Fine texture can pass for stronger noise. But more noise makes groups whiter, and texture makes them less so. The
    gain is therefore discounted if the groups to which the richer model gives most are the less white.
    """
    rise = np.log(np.concatenate(richer) / np.concatenate(simpler))
    scaled = [np.exp(quantile(rise, 0.5)) * variance for variance in simpler]  # A mere change of scale is no gain.
    gain = sum(map(log_likelihood, surveys, richer)) - max(
        sum(map(log_likelihood, surveys, each)) for each in (simpler, scaled)
    )
    loud = louder(rise)
    if gain <= 0 or loud.all() or not loud.any():
        return min(gain, 0.0)
    ratio = np.concatenate([survey.fine_texture / (survey.energy + 1e-300) for survey in surveys])
    high, low = (quantile(ratio[part], 0.25) / 0.72 + 1e-9 for part in (loud, ~loud))
    suspicion = np.log(high / max(low, WHITE_COLOUR)) / max(1.0, rise[loud].mean() - rise[~loud].mean())
    no_whiter = np.clip(1 + np.log(high / low) / TEXTURE_COLOUR, 0, 1)
    cost = COLOUR_COST * np.clip(high - 1.1, 0, 2) * no_whiter + PATTERN_COST * surveys[0].patterned
    doubt = cost * np.count_nonzero(loud) * surveys[0].worth
    return float(gain * np.clip(1 - suspicion / TEXTURE_COLOUR, 0, 1) - doubt)


def louder(rise: np.ndarray) -> np.ndarray:
    """The groups whose variance a model raises clearly more than it does the others'."""
    return rise > 0.75 * rise.mean() + 0.25 * quantile(rise, 0.97)


def log_likelihood(survey: PatchSurvey, variance: np.ndarray) -> float:
    """The log-likelihood of the groups' energies, as if the groups did not overlap."""
    width = np.sqrt(2 / survey.rough.shape[1] + 0.01)
    excess = np.log(survey.energy / variance + 1e-9) + width**2 / 2
    plain = 0.38 / width * (1 + (excess / width) ** 2 / 6) ** -3.5  # This is Student's density, with 6 degrees.
    textured = 0.3 * scipy.special.expit(2 * excess / width + 2) / (1 + np.abs(excess) / 4) ** 2
    density = survey.whiteness * plain + (1 - survey.whiteness) * textured
    return float(np.log(density + 1e-3) @ (survey.at_high < MOST_CLIPPED)) / survey.overlap


def _without_patterns(rough: np.ndarray, samples: float) -> float:
    """The mean square, or the median over principal axes where a fine regular pattern inflates a few of them."""
    mean, aspect = float(np.mean(rough**2)), rough.shape[1] ** 2 / samples
    if aspect > 0.5:
        return mean
    median = np.median(np.linalg.eigvalsh(rough.T @ rough / len(rough))) / (1 - aspect / 3)  # See Marchenko and Pastur.
    return max(0.0, float(median)) if median < 0.85 * mean else mean
