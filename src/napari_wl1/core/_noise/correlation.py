"""Noise that neighbouring samples share: how to tell it from texture, and how to whiten it."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import scipy

from .survey import PatchSurvey, degrees, polynomials

FEWEST_PATCHES = 60
LEAST_COLOUR = 1.3  # Noise is white unless the smooth coefficients have this many times the rough ones' variance.
LEAST_EVENNESS = 0.66  # The flattest patches must show this share of ordinary ones' excess; texture is less even.
MOST_WHITE = 0.5  # A larger white share is more likely white noise on a texture.
MOST_MISFIT = 0.42  # The logarithms of the measured and fitted spectra may differ by this much; lattices differ more.
MOST_REACH = 0.35  # What is more correlated than this four samples apart is signal.
SMOOTH_FIELD = (0.05, 0.7)  # So is what passes this reach while holding this share of all the data's variance.
FULL_EVENNESS = 0.88  # Below this, texture has inflated even the flattest patches, and their variance is discounted.
LEAST_SCAN_CORRELATION, MOST_SCAN_CORRELATION = 0.02, 0.3
SPECTRUM_FLOOR = 0.02  # This share of the mean power limits how much whitening amplifies.


@dataclass(frozen=True)
class Correlation:
    """A share `white` of the variance is white. The rest has correlation `adjacent ** lag ** power` along each axis."""

    adjacent: tuple[float, ...]
    power: float
    white: float

    def patch_variances(self, sides: tuple[int, ...]) -> np.ndarray:
        """The variance of each detail coefficient of a surveyed patch."""
        shared = 1.0
        for adjacent, side, degree in zip(self.adjacent, sides, degrees(sides), strict=True):
            lags, basis = np.abs(np.subtract.outer(np.arange(side), np.arange(side))), polynomials(side)
            shared = shared * np.diag(basis.T @ adjacent**lags**self.power @ basis)[degree]
        return np.asarray(self.white + (1 - self.white) * shared)

    def filter(self, values: np.ndarray, exponent: float) -> np.ndarray:
        """Filter (bands, *spatial) values by a power of the noise's spectrum: -0.5 whitens, and 0.5 undoes that."""

        lags, axes = np.arange(1, 16), tuple(range(1, values.ndim))
        spectra = [
            1 + 2 * np.cos(np.pi / size * np.outer(np.arange(size), lags)) @ adjacent**lags**self.power
            for adjacent, size in zip(self.adjacent, values.shape[1:], strict=True)
        ]
        power = self.white + (1 - self.white) * reduce(np.multiply.outer, spectra)
        response = (np.maximum(power, SPECTRUM_FLOOR) ** exponent).astype(values.dtype)
        return np.ascontiguousarray(scipy.fft.idctn(scipy.fft.dctn(values, axes=axes) * response, axes=axes))


def find_correlation(
    surveys: list[PatchSurvey], variances: list[np.ndarray]
) -> tuple[float, Correlation, float] | None:
    """The correlation that the bands' noise shares, given their rough coefficients' variance. None if it is white.

    Before it comes its evenness, 1 if it is equally strong everywhere, and after it its variance over the rough one.
    """
    sides = surveys[0].sides
    if sides is None or any(survey.sides is None for survey in surveys):
        return None
    power = np.concatenate(
        [
            (survey.details**2 / variance[:, None])[survey.at_low + survey.at_high < 0.1]
            for survey, variance in zip(surveys, variances, strict=True)
        ]
    )
    if len(power) < FEWEST_PATCHES * surveys[0].overlap or power.shape[1] < 15:
        return None
    flattest, ordinary = _spectra(power, sides)
    split = surveys[0].smooth.shape[1]
    middle = slice(len(sides), split)  # Shading dominates the slopes, which are left out.
    excess, usual = (spectrum[middle].mean() - spectrum[split:].mean() for spectrum in (flattest, ordinary))
    if excess < (LEAST_COLOUR - 1) * flattest[split:].mean() or excess < LEAST_EVENNESS * usual:
        return None
    correlation, factor, misfit = _fit(flattest, sides)
    evenness, reach = excess / max(usual, 0.5 * excess), max(correlation.adjacent) ** 4**correlation.power
    share = factor * np.median(
        [
            variance.mean() / (survey.level.var() + np.mean(survey.details**2))
            for survey, variance in zip(surveys, variances, strict=True)
        ]
    )
    is_signal = (
        misfit > MOST_MISFIT
        or correlation.white > MOST_WHITE
        or evenness < LEAST_EVENNESS + correlation.white / 2
        or reach > MOST_REACH
        or (reach > SMOOTH_FIELD[0] and share > SMOOTH_FIELD[1])
    )
    return None if is_signal else (evenness, correlation, factor * min(1, evenness / FULL_EVENNESS) ** 3)


def find_scan_correlation(surveys: list[PatchSurvey], variances: list[np.ndarray]) -> tuple[Correlation, float] | None:
    """The slight correlation that a scanner's detector leaves along the last axis, and the whole variance's factor.

    The coefficients that are rough along the other axes hold little of the scene, so they show the noise's spectrum
    along this one. What the other axes show in the same way is put down to the scene, and subtracted.
    """
    sides = surveys[0].sides
    if sides is None or len(sides) < 2 or min(sides) < 4 or any(survey.sides is None for survey in surveys):
        return None
    weights = (
        np.concatenate(
            [
                each.whiteness * (each.at_high < 0.05) * variance / variance.mean()
                for each, variance in zip(surveys, variances, strict=True)
            ]
        )
        + 1e-30
    )
    power = np.concatenate(
        [each.details**2 / variance[:, None] for each, variance in zip(surveys, variances, strict=True)]
    )
    spectrum, degree, adjacent = weights @ np.minimum(power, 16) / weights.sum(), degrees(sides), []
    for axis, side in enumerate(sides):
        rough = np.delete(degree / np.array(sides)[:, None], axis, 0).max(axis=0) > 0.6
        basis = polynomials(side)
        slope, mean = np.polyfit(2 * np.sum(basis[1:] * basis[:-1], axis=0)[degree[axis, rough]], spectrum[rough], 1)
        adjacent.append(slope / mean)
    excess = min(adjacent[-1] - max(0, *adjacent[:-1]), MOST_SCAN_CORRELATION)
    independent = weights.sum() ** 2 / (weights @ weights) / surveys[0].overlap
    if excess < LEAST_SCAN_CORRELATION + 0.6 / independent**0.5:
        return None
    correlation = Correlation((*[0.0] * (len(sides) - 1), float(excess)), 2.0, 0.0)
    return correlation, float(1 / correlation.patch_variances(sides)[surveys[0].smooth.shape[1] :].mean())


def _spectra(power: np.ndarray, sides: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The mean power of each coefficient in the flattest patches, and in ordinary ones.

    Even and odd coefficients of stationary noise are uncorrelated, so each kind ranks the patches for the other.
    """
    odd = degrees(sides).sum(axis=0) % 2 == 1
    relative = power / (np.median(power, axis=0) + 1e-300)
    relative[:, power.shape[1] // 2 :] = 0  # Texture shows in the smoother half.
    flattest, ordinary = np.empty((2, power.shape[1]))
    for measured in (odd, ~odd):
        ranked = power[np.argsort(relative[:, ~measured].sum(axis=1), kind="stable")][:, measured]
        flattest[measured] = ranked[: len(ranked) // 6].mean(axis=0)
        ordinary[measured] = ranked[len(ranked) // 6 : len(ranked) // 2].mean(axis=0)
    return flattest, ordinary


def _fit(spectrum: np.ndarray, sides: tuple[int, ...]) -> tuple[Correlation, float, float]:
    """The correlation and the variance that best explain a patch spectrum, and the misfit."""
    axes = len(sides)

    def model(parameters: np.ndarray) -> Correlation:
        return Correlation(tuple(map(float, parameters[:axes])), float(parameters[-2]), float(parameters[-1]))

    def log_ratio(parameters: np.ndarray) -> np.ndarray:
        return np.log((spectrum + 1e-12) / (model(parameters).patch_variances(sides) + 1e-12))[axes:]

    def misfit(parameters: np.ndarray) -> np.ndarray:
        ratio = log_ratio(parameters)
        return ratio - ratio.mean()

    bounds = ([0.0] * axes + [1.0, 0.0], [0.98] * axes + [2.0, 0.9])
    best = scipy.optimize.least_squares(misfit, [0.5] * axes + [1.8, 0.1], bounds=bounds, max_nfev=40, ftol=1e-4).x
    weighted_misfit = np.sqrt(np.cov(misfit(best), aweights=spectrum[axes:] + 1e-12))
    return model(best), float(np.exp(log_ratio(best).mean())), float(weighted_misfit)
