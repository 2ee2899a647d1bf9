"""From real data, which may have gaps, to a model of its noise. Rival models are scored on one likelihood."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._contract.problem import Problem
from .correlation import Correlation, find_correlation, find_scan_correlation
from .faults.neighbours import bridged
from .kinds import KINDS, Gaussian, Law
from .maps import Unevenness, deviation_map
from .model import NoiseModel
from .resampling import LEAST_COLOUR, MOST_COLOUR, find_resampling
from .survey import PatchSurvey, quantile, survey_bands
from .unevenness import fit_unevenness
from .variance import advantage, constant_variance, log_likelihood

SHARED_NOISE = 1.5  # A larger ratio of variances between components shows that bands share their noise.
NOISELESS = 1e-5  # A band that has no noise is scaled as if it had this share of its range.
LEAST_NOISE = 1e-8  # Single precision resolves no less than this share of a band's range.
TELLING_BANDS = 16  # At most this many bands decide which kind of noise it is.
LAW_COST = (4.0, 0.012)  # A law must beat a constant by this log-likelihood, and this more an independent group.
ROUNDING_NOISE = 0.45  # Noise below this share of a step leaves terraces, so it is removed as if it were a whole step.


class _Rival(NamedTuple):
    kind: type[Law]
    variances: list[np.ndarray]  # These are what it expects of the telling bands' groups.
    unevenness: Unevenness | None = None


def stated_noise(problem: Problem, sigma: float | tuple[float, ...]) -> NoiseModel:
    """White Gaussian noise of this deviation."""
    bands = _observed(problem)
    stated = np.broadcast_to(sigma, len(bands)).astype(float)
    return NoiseModel(stated, tuple(_constant(band, level) for band, level in zip(bands, stated, strict=True)))


def fit_noise(problem: Problem, noise: str = "auto") -> NoiseModel:
    """Measure the noise. `noise` is "auto" or a key of `KINDS`."""
    surveys = survey_bands(problem.values, problem.missing)
    is_smooth = _colour(surveys) > LEAST_COLOUR and problem.missing.mean() < 0.05
    if is_smooth and (resampling := find_resampling(np.where(problem.missing, np.nan, problem.values))):
        values = resampling.reduce(_roughly_filled(problem))
        small = Problem(values, np.zeros((1, *values.shape[1:]), bool))
        reduced = survey_bands(small.values, small.missing)
        if resampling.is_sharp or _colour(reduced) < MOST_COLOUR:
            model = _fit(small, reduced, noise, may_vary=False)
            return replace(model, sigma=model.sigma * resampling.variance_left**0.5, resampling=resampling)
    return _fit(problem, surveys, noise, may_vary=True)


def fit_to_tile(problem: Problem, model: NoiseModel) -> NoiseModel:
    """The model of a sample of the plane, with the map of the noise's strength that this tile shows."""
    was_uneven, model = model.unevenness is not None, replace(model, unevenness=None)
    surveys = [] if model.resampling or model.rounding else survey_bands(problem.values, problem.missing)
    telling = _telling([band for band, survey in enumerate(surveys) if survey and model.sigma[band]])
    chosen = [survey for band in telling if (survey := surveys[band])]
    if not chosen or model.correlation:
        return model
    variances = [model.laws[band].expected_energy(survey) for band, survey in zip(telling, chosen, strict=True)]
    found = fit_unevenness(chosen, variances, problem.values.shape[1:], always=was_uneven)
    if not found:
        return model
    factor = _map(found, problem, model, telling)
    return replace(model, sigma=model.sigma * np.sqrt(np.mean(factor**2)), unevenness=factor)


def relative_noise(components: np.ndarray) -> np.ndarray:
    """Each component's noise over their root mean square: all 1, unless the bands they mix share their noise."""
    surveys = survey_bands(components, np.zeros((1, *components.shape[1:]), bool))
    variance, samples = np.transpose([constant_variance(survey) if survey else (0.0, np.inf) for survey in surveys])
    if variance.max() <= (SHARED_NOISE + 8 * np.sqrt(2 / samples.min())) * variance.min():
        return np.ones(len(surveys))
    return np.sqrt(np.maximum(variance / variance.mean(), 0.01))


def _fit(problem: Problem, surveyed: list[PatchSurvey | None], noise: str, may_vary: bool) -> NoiseModel:
    bands = _observed(problem)
    laws: list[Law] = [_constant(band, 0.0) for band in bands]
    sigma = np.zeros(len(bands))
    surveys = {band: survey for band, survey in enumerate(surveyed) if survey}
    if not surveys:
        return NoiseModel(sigma, tuple(laws))
    telling = _telling(list(surveys))
    chosen, centres = [surveys[band] for band in telling], [laws[band].centre for band in telling]
    if noise in ("auto", "gaussian") and all(map(_is_only_rounded, surveys.values())):
        steps = [survey.step if survey else 0.0 for survey in surveyed]
        sigma[list(surveys)] = [survey.energy.mean() ** 0.5 for survey in surveys.values()]
        return replace(stated_noise(problem, tuple(steps)), sigma=sigma, rounding=max(steps))

    best = _best_rival(chosen, centres, noise, problem.values.shape[1:] if may_vary else None)
    best, correlation, factor = _with_correlation(chosen, best, noise)
    fitted = best.kind.refine(
        [best.kind.fit(surveys[band], laws[band].centre) for band in surveys], list(surveys.values())
    )
    if best.unevenness:
        strength = float(np.mean(best.unevenness.at(list(chosen[0].places.T))))
        factor *= strength
    for band, law in zip(surveys, fitted, strict=True):
        law = law.scaled(factor)
        level, extent = law.mean_square(bands[band]) ** 0.5, float(bands[band].max()) - float(bands[band].min())
        sigma[band] = level if level > 1e-12 * extent else 0.0
        is_plain = level <= LEAST_NOISE * extent or noise == "gaussian"
        laws[band] = _constant(bands[band], sigma[band]) if is_plain else law
    model = NoiseModel(sigma, tuple(laws), correlation)
    return (
        replace(model, unevenness=_map(best.unevenness, problem, model, telling) / np.float32(strength**0.5))
        if best.unevenness
        else model
    )


def _best_rival(surveys: list[PatchSurvey], centres: list[float], noise: str, shape: tuple[int, ...] | None) -> _Rival:
    """The best kind, with or without a map. A law and a map are taken together only if each adds to the other.

    Of laws that fit about equally, the first in `KINDS` wins. Named Gaussian noise gets the mean variance of whichever
    law fits, so all kinds compete for it.
    """

    def even(kind: type[Law]) -> _Rival:
        laws = [kind.fit(survey, centre) for survey, centre in zip(surveys, centres, strict=True)]
        return _Rival(kind, [law.expected_energy(survey) for law, survey in zip(laws, surveys, strict=True)])

    def mapped(rival: _Rival) -> _Rival:
        found = fit_unevenness(surveys, rival.variances, shape) if shape else None
        if not found:
            return rival
        factors = [found.at(list(survey.places.T)) for survey in surveys]
        return _Rival(rival.kind, list(map(np.multiply, rival.variances, factors)), found)

    if noise not in ("auto", "gaussian"):
        return mapped(even(KINDS[noise]))
    constant = even(Gaussian)
    laws = [even(kind) for kind in KINDS.values() if kind is not Gaussian]
    scores = [sum(map(log_likelihood, surveys, rival.variances)) for rival in laws]
    law = next(rival for rival, score in zip(laws, scores, strict=True) if score > max(scores) - LAW_COST[0])
    cost = LAW_COST[0] * len(surveys) ** 0.5 + LAW_COST[1] * sum(len(each.level) * each.worth for each in surveys)
    constant_mapped = mapped(constant)
    if advantage(surveys, constant.variances, law.variances) <= cost:
        return constant_mapped
    law = mapped(law)
    if not constant_mapped.unevenness:
        return law
    if law.unevenness:
        return law if advantage(surveys, constant_mapped.variances, law.variances) > cost else constant_mapped
    scores = [sum(map(log_likelihood, surveys, rival.variances)) for rival in (law, constant_mapped)]
    return law if scores[0] + cost > scores[1] else constant_mapped


def _with_correlation(surveys: list[PatchSurvey], best: _Rival, noise: str) -> tuple[_Rival, Correlation | None, float]:
    """The winner, the correlation of its noise, and its whole variance over that of the rough coefficients.

    Strongly correlated noise leaves the rough coefficients to the texture, which can fake a law or a map. So even,
    constant noise is tried beside the best rival. Only noise that comes with the signal can take on a detector's lag.
    """
    tried = [best]
    if noise in ("auto", "gaussian") and (best.kind is not Gaussian or best.unevenness):
        tried.append(
            _Rival(Gaussian, [np.full(len(each.level), constant_variance(each)[0] + 1e-200) for each in surveys])
        )
    found = [(each, rival) for rival in tried if (each := find_correlation(surveys, rival.variances))]
    if not found:
        slight = best.kind is not Gaussian and find_scan_correlation(surveys, best.variances)
        return (best, *slight) if slight else (best, None, 1.0)
    (_, correlation, factor), rival = max(found, key=lambda entry: entry[0][0])
    return rival, correlation, factor


def _is_only_rounded(survey: PatchSurvey) -> bool:
    """Whether the noise is less than rounding can make. Sparse counts are as faint, but rest on their lowest value."""
    return quantile(survey.energy, 0.5) < (ROUNDING_NOISE * survey.step) ** 2 and survey.at_low.mean() < 0.4


def _colour(surveys: list[PatchSurvey | None]) -> float:
    return float(np.median([survey.colour for survey in surveys if survey] or [1.0]))


def _telling(bands: list[int]) -> list[int]:
    return bands[:: -(-len(bands) // TELLING_BANDS) or 1]


def _map(found: Unevenness, problem: Problem, model: NoiseModel, bands: list[int]) -> np.ndarray:
    stable = model.of_bands(np.isin(np.arange(len(model.laws)), bands)).stabilise(problem.values[bands])
    return deviation_map(found, np.where(np.broadcast_to(problem.missing, problem.values.shape)[bands], np.nan, stable))


def _observed(problem: Problem) -> list[np.ndarray]:
    """Each band's observed values, or a single 0."""
    bands = zip(problem.values, np.broadcast_to(problem.missing, problem.values.shape), strict=True)
    return [np.zeros(1) if gaps.all() else band[~gaps] if gaps.any() else band for band, gaps in bands]


def _constant(values: np.ndarray, sigma: float) -> Gaussian:
    low, high = float(values.min()), float(values.max())
    scale = max(sigma, (LEAST_NOISE if sigma else NOISELESS) * (high - low)) or 1.0
    return Gaussian(float(values.mean(dtype=float)) if high > low else low, float(scale) ** 2)


def _roughly_filled(problem: Problem) -> np.ndarray:
    """The values, with each gap taking its nearest sample."""
    if not problem.missing.any():
        return problem.values
    bands = zip(problem.values, np.broadcast_to(problem.missing, problem.values.shape), strict=True)
    return np.array([bridged(band, gaps) for band, gaps in bands], problem.values.dtype)
