"""Hand one problem to its method, and keep the promises that hold for every method."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from .._contract.method import Decided
from .._contract.options import Options, keeps_samples
from .._contract.problem import Problem, Solution, observed_bands
from .._contract.steps import Step, relay
from .._input.layout import shared
from .._settings.methods import method_for
from .threads import without_blas_threads


def solve(problem: Problem, settings: Options, decided: Decided | None = None) -> Generator[Step, None, Solution]:
    """Run the method on the bands that have samples, here or where the choices were made. The others become NaN."""
    choices, alive = decided or (None, observed_bands(problem))
    if not alive.all():
        problem = replace(problem, values=problem.values[alive], missing=shared(problem.missing[alive]))
        if isinstance(settings.sigma, tuple):
            settings = replace(settings, sigma=tuple(np.array(settings.sigma)[alive]))

    def all_bands(array: np.ndarray) -> np.ndarray:
        if alive.all():
            return array
        full = np.full((len(alive), *array.shape[1:]), False if array.dtype == bool else np.nan, array.dtype)
        full[alive] = array
        return full

    def with_samples(values: np.ndarray) -> np.ndarray:
        values = values.astype(problem.values.dtype, copy=False)
        if keeps_samples(settings) and values is not problem.values:
            np.copyto(values, problem.values, where=~problem.missing)
        return values

    steps = without_blas_threads(method_for(settings.frame).solve(problem, settings, choices))
    solution = yield from relay(
        steps, lambda step: step._replace(estimate=lambda: all_bands(with_samples(step.estimate())))
    )
    sigma = all_bands(np.asarray(solution.sigma, float)) if np.ndim(solution.sigma) else solution.sigma
    coefficients = None if solution.coefficients is None else all_bands(solution.coefficients)
    return replace(solution, values=with_samples(solution.values), sigma=sigma, coefficients=coefficients).reshaped(
        all_bands
    )
