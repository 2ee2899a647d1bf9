"""Noisy data that may have gaps.

Where samples mostly have their neighbours, the denoiser is the better tool, and the gaps are filled from its result.
Where they are sparse, the inpainter treats them as noisy and does both jobs at once.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._method import Problem, Solution, Step, relay
from .._noise import NoiseModel, noise_model
from .._settings import Settings
from . import denoising, inpainting
from .inpainting.holdout import own_rng
from .inpainting.method import rms_in_gaps
from .inpainting.recipes import DENSE, LEAST_ERROR, TAUT
from .inpainting.smooth import interpolate

_STAND_IN_NOISE = 0.8  # added to the stand-ins for missing samples, which inherit the rest from their neighbours


@dataclass(frozen=True)
class Choices:
    """What was decided from the data as a whole."""

    model: NoiseModel | None  # None if the sample had no gaps
    sparse: bool
    denoiser: Any = None
    inpainter: Any = None


def solve(problem: Problem, settings: Settings, choices: Choices | None = None) -> Generator[Step, None, Solution]:
    """Denoise real data, and fill its gaps."""
    sparse = choices.sparse if choices else neighbour_share(problem.missing) < DENSE
    if not sparse and not problem.missing.any():
        solution = yield from denoising.solve(problem, settings, choices.denoiser if choices else None)
        return replace(solution, choices=Choices(None, False, solution.choices))

    yield Step(0.0, "Measuring the noise", lambda: np.where(problem.missing, np.nan, problem.values))
    model = (choices.model or choices.denoiser.model) if choices else noise_model(problem, settings)
    if sparse or not model.sigma.any():
        noise = model if model.sigma.any() else None
        solution = yield from inpainting.solve(problem, settings, choices.inpainter if choices else None, noise)
        solution.choices = Choices(model, sparse, None, solution.choices)
    else:
        solution = yield from _denoise_then_fill(problem, settings, model, choices or Choices(model, False))
    exact = ~problem.missing & (model.sigma == 0).reshape(-1, *[1] * (problem.values.ndim - 1))
    np.copyto(solution.values, problem.values, where=exact)
    return solution


def neighbour_share(missing: np.ndarray) -> float:
    """How often an observed sample's neighbour is observed, along the axis where that is rarest."""
    shares = [1.0]
    for axis in range(1, missing.ndim):
        known = np.moveaxis(~missing, axis, 0)
        if observed := np.count_nonzero(known[1:]):
            shares.append(np.count_nonzero(known[1:] & known[:-1]) / observed)
    return min(shares)


def _denoise_then_fill(
    problem: Problem, settings: Settings, model: NoiseModel, choices: Choices
) -> Generator[Step, None, Solution]:
    known, rng = ~problem.missing, own_rng(settings.rng)
    stand_ins = interpolate(model.stabilise(problem.values), known, TAUT.tension, TAUT.iterations)
    for band in np.flatnonzero(model.sigma):
        stand_ins[band] += _STAND_IN_NOISE * rng.standard_normal(stand_ins.shape[1:], np.float32)
    whole = np.where(known, problem.values, model.invert(stand_ins, problem.values.dtype))
    steps = denoising.solve(Problem(whole, np.zeros_like(known[:1]), problem.joins), settings, choices.denoiser)
    denoised = yield from relay(steps, lambda step: step._replace(fraction=0.6 * step.fraction))

    steps = inpainting.solve(replace(problem, values=denoised.values * known), settings, choices.inpainter)
    filled = yield from relay(steps, lambda step: step._replace(fraction=0.6 + 0.4 * step.fraction))
    np.copyto(filled.values, denoised.values, where=known)
    if filled.uncertainty is not None:
        left = denoised.uncertainty
        if left is None:  # a good denoiser's error and what it removed are orthogonal, and add up to the noise
            deviation = model.deviation(filled.values)
            removed = np.mean(np.square((whole - denoised.values) / deviation), where=known)
            left = deviation * max(1 - float(removed), LEAST_ERROR) ** 0.5
        filled.uncertainty = np.hypot(filled.uncertainty, left)
        filled.estimated_rmse = rms_in_gaps(filled.uncertainty, problem.missing)
    history = [record._replace(iteration=n) for n, record in enumerate(denoised.history + filled.history, 1)]
    return replace(
        filled,
        converged=denoised.converged and filled.converged,
        iterations=len(history),
        history=history,
        sigma=denoised.sigma,
        choices=Choices(model, False, denoised.choices, filled.choices),
    )
