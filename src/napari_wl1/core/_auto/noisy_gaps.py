"""Noisy data that may have gaps.

Where samples nearly always have their neighbours, the data is denoised and the gaps are filled from the result.
Where they are sparser, the gaps are filled and the fill is denoised. That serves as a pilot, from which the patches'
covariance is learned, and every sample is then kriged from the noisy observed ones.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._contract.options import Options
from .._contract.problem import Problem, Solution
from .._contract.steps import Step, during, relay
from .._noise import NoiseModel, noise_model
from .._noise.estimate import NOISELESS
from .._numerics.norms import rms_where
from .._numerics.smooth import interpolate
from . import denoising, inpainting
from .inpainting.holdout import HIDDEN_SHARE, continuation, own_rng

_DENSE = 0.97  # Noisy data is denoised first if at least this share of a sample's neighbours is observed.
_NOISE_GROWTH = 0.15  # A fill spreads the noise, so the denoiser is told of noise times (share observed)^-this.
_PILOT_SHARE = 0.35  # This share of the denoised fill is kept beside its kriged refinement.
_LEAST_ERROR = 0.05  # Noisy samples cannot vouch for a squared error below this share of the noise's variance.
_MOST_CONTRAST = 1000.0  # in units of the noise; beside more, single precision cannot see the noise in a covariance
_STAND_IN_NOISE = 0.8  # added to the stand-ins for missing samples, which inherit the rest from their neighbours


@dataclass(frozen=True)
class NoisyGapChoices:
    """What was decided from the data as a whole."""

    model: NoiseModel | None  # None if there were no gaps
    observed: float | None  # the share of the samples, if they are sparse
    denoiser: Any = None
    inpainter: Any = None


def solve(
    problem: Problem, settings: Options, choices: NoisyGapChoices | None = None
) -> Generator[Step, None, Solution]:
    """Denoise real data, and fill its gaps."""
    if not problem.missing.any() and not (choices and choices.observed):
        solution = yield from denoising.solve(problem, settings, choices.denoiser if choices else None)
        return replace(solution, choices=NoisyGapChoices(None, None, solution.choices))

    yield Step(0.0, "Measuring the noise", lambda: np.where(problem.missing, np.nan, problem.values))
    if choices is None:
        neighbours = np.array([continuation(~problem.missing, axis) for axis in range(1, problem.missing.ndim)])
        observed = max(float(neighbours.mean()), 0.04) if neighbours.min() < _DENSE else None
        found = noise_model(problem, settings)
        choices = NoisyGapChoices(found if observed is None else _comparable(found, problem), observed)
    model = choices.model or choices.denoiser.model
    if not model.sigma.any():
        solution = yield from inpainting.solve(problem, settings, choices.inpainter)
        solution.choices = replace(choices, inpainter=solution.choices)
    else:
        route = _fill_then_denoise if choices.observed else _denoise_then_fill
        solution = yield from route(problem, settings, model, choices)
    exact = ~problem.missing & (model.sigma == 0).reshape(-1, *[1] * (problem.values.ndim - 1))
    np.copyto(solution.values, problem.values, where=exact)
    return solution


def _denoise_then_fill(
    problem: Problem, settings: Options, model: NoiseModel, choices: NoisyGapChoices
) -> Generator[Step, None, Solution]:
    known, rng = ~problem.missing, own_rng(settings.rng)
    stand_ins = interpolate(model.stabilise(problem.values), known, tension=0.5, iterations=20)
    for band in np.flatnonzero(model.sigma):
        stand_ins[band] += _STAND_IN_NOISE * rng.standard_normal(stand_ins.shape[1:], np.float32)
    values = np.where(known, problem.values, model.invert(stand_ins, problem.values.dtype))
    whole = replace(problem, values=values, missing=np.zeros_like(known[:1]))
    denoised = yield from relay(denoising.solve(whole, settings, choices.denoiser), during(0.0, 0.6))
    steps = inpainting.solve(replace(problem, values=denoised.values * known), settings, choices.inpainter)
    filled = yield from relay(steps, during(0.6, 1.0))
    np.copyto(filled.values, denoised.values, where=known)
    if filled.uncertainty is not None:
        deviation = model.deviation(filled.values)
        left = deviation * _unexplained(1.0, (whole.values - denoised.values) / deviation, known) ** 0.5
        filled.uncertainty = np.hypot(filled.uncertainty, left)
    choices = replace(choices, denoiser=denoised.choices, inpainter=filled.choices)
    return replace(_in_sequence(denoised, filled, filled, problem), sigma=denoised.sigma, choices=choices)


def _fill_then_denoise(
    problem: Problem, settings: Options, model: NoiseModel, choices: NoisyGapChoices
) -> Generator[Step, None, Solution]:
    known, noisy = ~problem.missing, model.sigma > 0
    stable = model.stabilise(problem.values) * known
    restore = partial(model.invert, dtype=problem.values.dtype)

    steps = inpainting.solve(replace(problem, values=stable), settings, choices.inpainter)
    filled = yield from relay(steps, during(0.0, 0.6, restore))
    spread = replace(settings, sigma=tuple(noisy * (choices.observed or 1.0) ** -_NOISE_GROWTH), noise="auto")
    steps = denoising.solve(Problem(filled.values, np.zeros_like(known[:1]), problem.joins), spread, choices.denoiser)
    denoised = yield from relay(steps, during(0.6, 0.85, restore))
    estimate = denoised.values
    if np.abs(estimate).max() <= _MOST_CONTRAST:
        refining = inpainting.krige_noisy(stable, known, estimate, settings.effort)
        estimate = yield from relay(refining, during(0.85, 1.0, restore))

    estimate += _PILOT_SHARE * (denoised.values - estimate)
    estimate[~noisy] = filled.values[~noisy]

    result = replace(filled, values=restore(estimate), sigma=model.sigma)
    if filled.uncertainty is not None:  # the fill was judged against noisy samples, and held noise itself
        variance, change = filled.uncertainty**2, filled.values - estimate
        mean = float(np.mean(variance, where=problem.missing)) if problem.missing.any() else 0.0
        noise = 1 - HIDDEN_SHARE  # the calibration discounts all that it saw by about this, the noise too
        observed = _unexplained(1.0, change, known)
        variance *= max(_unexplained(mean - noise, change, problem.missing), observed) / max(mean, _LEAST_ERROR)
        np.copyto(variance, observed, where=known)
        variance[~noisy] = filled.uncertainty[~noisy] ** 2
        result.uncertainty = model.deviation(result.values) * np.sqrt(variance)
    result.choices = replace(choices, denoiser=denoised.choices, inpainter=filled.choices)
    return _in_sequence(filled, denoised, result, problem)


def _comparable(model: NoiseModel, problem: Problem) -> NoiseModel:
    """The model, changed where it would put bands on scales too far apart to be filled together."""
    noisy = model.sigma > 0
    if not noisy.any():
        return model
    contrast = np.ptp((model.stabilise(problem.values) * ~problem.missing).reshape(len(noisy), -1), axis=1)
    gain = np.where(contrast > _MOST_CONTRAST, 0.0, model.gain)  # such faint noise is not worth bending the data for
    quiet_scale = model.scale / NOISELESS / max(float(np.median(contrast[noisy])), 1.0)
    return replace(model, gain=gain, scale=np.where(noisy, model.scale, quiet_scale))


def _unexplained(error: float, change: np.ndarray, where: np.ndarray) -> float:
    """The squared error left after a `change`. A good estimate's error is orthogonal to what it took away."""
    taken = float(np.mean(np.square(change), where=where)) if where.any() else 0.0
    return max(error - taken, _LEAST_ERROR)


def _in_sequence(first: Solution, second: Solution, result: Solution, problem: Problem) -> Solution:
    """The `result` with the course of both stages."""
    history = [record._replace(iteration=n) for n, record in enumerate(first.history + second.history, 1)]
    error = None if result.uncertainty is None else rms_where(result.uncertainty, problem.missing)
    converged = first.converged and second.converged
    return replace(result, converged=converged, iterations=len(history), history=history, estimated_rmse=error)
