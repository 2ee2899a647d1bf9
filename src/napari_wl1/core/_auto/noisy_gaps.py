"""Noisy data that may have faults and gaps.

The faults are mended first, or become gaps. Where samples nearly always have their neighbours, the data is denoised and
the gaps are filled from the result. Where they are sparser, the gaps are filled and the fill is denoised. That serves
as a pilot, from which the patches' covariance is learned, and every sample is then kriged from the noisy observed ones.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._contract.options import Options
from .._contract.problem import Problem, Solution
from .._contract.steps import Step, during, relay
from .._noise.diagnosis import Diagnosis, diagnose
from .._noise.fitting import NOISELESS, stated_noise
from .._noise.kinds import Gaussian
from .._noise.model import NoiseModel
from .._noise.resampling import repeated_lines
from .._noise.whitening import Whitening
from .._numerics.norms import rms_where
from .._numerics.smooth import interpolate
from . import denoising, inpainting
from .inpainting.holdout import HIDDEN_SHARE, continuation, own_rng

_DENSE = 0.97  # Noisy data is denoised first if at least this share of a sample's neighbours is observed.
_NOISE_GROWTH = 0.15  # A fill spreads the noise, so the denoiser is told of noise times (share observed)^-this.
_PILOT_SHARE = 0.35  # This share of the denoised fill is kept beside its kriged refinement.
_LEAST_ERROR = 0.05  # Noisy samples cannot vouch for a squared error below this share of the noise's variance.
_MOST_CONTRAST = 1000.0  # Beside more than this many times the noise, single precision cannot see it in a covariance.
_STAND_IN_NOISE = 0.8  # Stand-ins for missing samples get this share of the noise, and inherit the rest.


@dataclass(frozen=True)
class NoisyGapChoices:
    """What was decided from the data as a whole."""

    model: NoiseModel
    observed: float | None  # This is the share of the samples, if they are sparse.
    denoiser: Any = None
    inpainter: Any = None


def solve(
    problem: Problem, settings: Options, choices: NoisyGapChoices | None = None
) -> Generator[Step, None, Solution]:
    """Diagnose and denoise real data, and fill its gaps."""
    if settings.sigma == "auto" and (repeats := repeated_lines(problem.values, problem.missing)):
        return (yield from _without_repeats(problem, settings, choices, repeats))
    return (yield from _diagnose_and_solve(problem, settings, choices))


def _without_repeats(
    problem: Problem, settings: Options, choices: NoisyGapChoices | None, is_new: list[np.ndarray]
) -> Generator[Step, None, Solution]:
    """Solve each distinct line once. A repeated sample would pass for signal."""
    distinct: tuple[Any, ...] = (slice(None), *np.ix_(*is_new))
    copies: tuple[Any, ...] = (slice(None), *np.ix_(*(np.cumsum(lines) - 1 for lines in is_new)))

    def enlarge(array: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(array[copies])

    values, missing = (np.ascontiguousarray(array[distinct]) for array in (problem.values, problem.missing))
    small = replace(problem, values=values, missing=missing, joins=None, region=None)
    solution = yield from relay(_diagnose_and_solve(small, settings, choices), during(0.0, 1.0, enlarge))
    solution.findings["repeats"] = (
        "The data was enlarged by repeating its samples, and was denoised at its original size."
    )
    return solution.reshaped(enlarge)


def _diagnose_and_solve(
    problem: Problem, settings: Options, choices: NoisyGapChoices | None
) -> Generator[Step, None, Solution]:
    steps = diagnose(problem, settings, choices.model if choices else None)
    diagnosis = yield from relay(steps, during(0.0, 0.0, lambda _: np.where(problem.missing, np.nan, problem.values)))
    mended, model = diagnosis.problem, diagnosis.model
    if choices is None:
        neighbours = np.array([continuation(~mended.missing, axis) for axis in range(1, mended.missing.ndim)])
        is_sparse = mended.missing.any() and neighbours.min() < _DENSE and not model.resampling
        model = _comparable(model, mended) if is_sparse else model
        choices = NoisyGapChoices(model, max(float(neighbours.mean()), 0.04) if is_sparse else None)

    if not mended.missing.any() and not choices.observed:
        route = _denoise
    else:
        route = _fill if not model.sigma.any() else _fill_then_denoise if choices.observed else _denoise_then_fill
    solution = yield from relay(route(mended, settings, model, choices), during(0.03, 1.0))
    if not model.sigma.all():
        np.copyto(
            solution.values,
            mended.values,
            where=~mended.missing & (model.sigma == 0).reshape(-1, *[1] * (problem.values.ndim - 1)),
        )
    return _reported(solution, diagnosis, problem)


def _reported(solution: Solution, diagnosis: Diagnosis, problem: Problem) -> Solution:
    """The solution with what the diagnosis found. Its error is that of the gaps, if there are any."""
    if diagnosis.problem is not problem and solution.findings.get("removal") == denoising.LITTLE_REMOVED:
        del solution.findings["removal"]  # The faults were what there was to remove.
    solution.findings, solution.outliers = diagnosis.findings | solution.findings, diagnosis.outliers
    solution.sigma = diagnosis.model.sigma
    if problem.detailed and diagnosis.model.varies:
        solution.sigma_map = diagnosis.model.deviation(solution.values)
    if solution.uncertainty is not None:
        solution.uncertainty = np.hypot(solution.uncertainty, np.sqrt(diagnosis.variance), dtype=solution.values.dtype)
        kept = np.array(True) if problem.region is None else problem.region
        solution.estimated_rmse = rms_where(solution.uncertainty, problem.wanted if problem.wanted.any() else kept)
    return solution


def _denoise(
    problem: Problem, settings: Options, model: NoiseModel, choices: NoisyGapChoices
) -> Generator[Step, None, Solution]:
    solution = yield from denoising.solve(problem, settings, model, choices.denoiser)
    return replace(solution, choices=replace(choices, denoiser=solution.choices))


def _fill(
    problem: Problem, settings: Options, model: NoiseModel, choices: NoisyGapChoices
) -> Generator[Step, None, Solution]:
    solution = yield from inpainting.solve(problem, settings, choices.inpainter)
    return replace(solution, choices=replace(choices, inpainter=solution.choices))


def _denoise_then_fill(
    problem: Problem, settings: Options, model: NoiseModel, choices: NoisyGapChoices
) -> Generator[Step, None, Solution]:
    known, rng = ~problem.missing, own_rng(settings.rng)
    stand_ins = interpolate(model.stabilise(problem.values), known, tension=0.5, iterations=20)
    strength = _STAND_IN_NOISE * (1.0 if model.unevenness is None else model.unevenness)
    for band in np.flatnonzero(model.sigma):
        stand_ins[band] += strength * rng.standard_normal(stand_ins.shape[1:], np.float32)
    values = np.where(known, problem.values, model.invert(stand_ins, problem.values.dtype))
    whole = replace(problem, values=values, missing=np.zeros_like(known[:1]))
    denoised = yield from relay(denoising.solve(whole, settings, model, choices.denoiser), during(0.0, 0.6))
    if not problem.wanted.any():
        return replace(denoised, choices=replace(choices, denoiser=denoised.choices))
    steps = inpainting.solve(replace(problem, values=denoised.values * known), settings, choices.inpainter)
    filled = yield from relay(steps, during(0.6, 1.0))
    np.copyto(filled.values, denoised.values, where=known)
    if denoised.uncertainty is not None:
        filled.uncertainty = np.hypot(0 if filled.uncertainty is None else filled.uncertainty, denoised.uncertainty)
    filled.choices = replace(choices, denoiser=denoised.choices, inpainter=filled.choices)
    return replace(_in_sequence(denoised, filled, filled), findings=denoised.findings | filled.findings)


def _fill_then_denoise(
    problem: Problem, settings: Options, model: NoiseModel, choices: NoisyGapChoices
) -> Generator[Step, None, Solution]:
    known, noisy = ~problem.missing, model.sigma > 0
    stable = model.stabilise(problem.values)
    whitening = Whitening.of_sparse_samples(model, lambda: interpolate(stable, known, 0.0, 0))
    stable = whitening.even(stable) * known

    def restore(values: np.ndarray) -> np.ndarray:
        return model.invert(whitening.even(values, 1), problem.values.dtype)

    steps = inpainting.solve(replace(problem, values=stable, region=None), settings, choices.inpainter)
    filled = yield from relay(steps, during(0.0, 0.6, restore))
    whole = replace(problem, values=filled.values, missing=np.zeros_like(known[:1]), detailed=False)
    spread = tuple(noisy * (choices.observed or 1.0) ** -_NOISE_GROWTH)
    steps = denoising.solve(
        whole, replace(settings, sigma=spread, noise="auto"), stated_noise(whole, spread), choices.denoiser
    )
    denoised = yield from relay(steps, during(0.6, 0.85, restore))
    estimate = denoised.values
    if np.abs(estimate).max() <= _MOST_CONTRAST:
        refining = inpainting.krige_noisy(stable, known, estimate, settings.effort)
        estimate = yield from relay(refining, during(0.85, 1.0, restore))

    estimate += _PILOT_SHARE * (denoised.values - estimate)
    estimate[~noisy] = filled.values[~noisy]

    result = replace(filled, values=restore(estimate))
    if filled.uncertainty is not None:  # The fill was judged against noisy samples, and held noise itself.
        variance, change = filled.uncertainty**2, filled.values - estimate
        mean = float(np.mean(variance, where=problem.missing)) if problem.missing.any() else 0.0
        noise = 1 - HIDDEN_SHARE  # The calibration discounts all that it saw by about this, the noise too.
        observed = _unexplained(1.0, change, known)
        variance *= max(_unexplained(mean - noise, change, problem.missing), observed) / max(mean, _LEAST_ERROR)
        np.copyto(variance, observed, where=known)
        variance[~noisy] = filled.uncertainty[~noisy] ** 2
        result.uncertainty = model.deviation(result.values) * np.sqrt(variance)
    result.choices = replace(choices, denoiser=denoised.choices, inpainter=filled.choices)
    return _in_sequence(filled, denoised, result)


def _comparable(model: NoiseModel, problem: Problem) -> NoiseModel:
    """The model, changed where it would put bands on scales too far apart to be filled together."""
    noisy = model.sigma > 0
    if not noisy.any():
        return model
    contrast = np.ptp((model.stabilise(problem.values) * ~problem.missing).reshape(len(noisy), -1), axis=1)
    quiet = (NOISELESS * max(float(np.median(contrast[noisy])), 1.0)) ** -2
    laws = [
        law.scaled(quiet) if not sigma else Gaussian(law.centre, law.base) if steps > _MOST_CONTRAST else law
        for law, sigma, steps in zip(
            model.laws, model.sigma, contrast, strict=True
        )  # Faint noise is not worth bending the data for.
    ]
    return replace(model, laws=tuple(laws))


def _unexplained(error: float, change: np.ndarray, where: np.ndarray) -> float:
    """The squared error left after a `change`. A good estimate's error is orthogonal to what it took away."""
    taken = float(np.mean(np.square(change), where=where)) if where.any() else 0.0
    return max(error - taken, _LEAST_ERROR)


def _in_sequence(first: Solution, second: Solution, result: Solution) -> Solution:
    """The `result` with the course of both stages."""
    history = [record._replace(iteration=n) for n, record in enumerate(first.history + second.history, 1)]
    converged = first.converged and second.converged
    return replace(result, converged=converged, iterations=len(history), history=history)
