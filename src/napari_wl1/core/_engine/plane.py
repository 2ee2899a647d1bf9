"""Hand one problem to its method, and keep the promises that hold for every method."""

from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._contract.options import keeps_samples
from .._contract.problem import Method, Problem, Solution
from .._contract.steps import Step, relay
from .._input.layout import shared
from .._settings.settings import Settings


class Decided(NamedTuple):
    """The choices that a method made on a sample, and the bands that they cover."""

    choices: Any
    bands: np.ndarray


Solver = Callable[[Problem, Settings, Decided | None], Generator[Step, None, Solution]]  # such as `solve`


def method_for(settings: Settings) -> Method:
    """The method behind `settings.frame`, imported only when it is needed."""
    if settings.frame == "auto":
        from .._auto import solve as solve_auto

        return solve_auto
    from .._paper import solve

    return solve


def bounds_noise(settings: Settings) -> bool:
    """Whether it is the paper's noise-bounded problem, whose threshold depends on every sample."""
    return settings.frame != "auto" and settings.sigma != 0


def observed_bands(problem: Problem) -> np.ndarray:
    """For each band, whether it has an observed sample."""
    return np.broadcast_to(~problem.missing.reshape(len(problem.missing), -1).all(axis=1), len(problem.values))


def solve(problem: Problem, settings: Settings, decided: Decided | None = None) -> Generator[Step, None, Solution]:
    """Run the method on the bands that have samples, here or where the choices were made. The others become NaN."""
    choices, alive = decided or (None, observed_bands(problem))
    if not alive.all():
        problem = replace(problem, values=problem.values[alive], missing=shared(problem.missing[alive]))
        if isinstance(settings.sigma, tuple):
            settings = replace(settings, sigma=tuple(np.array(settings.sigma)[alive]))

    def all_bands(array: np.ndarray) -> np.ndarray:
        if alive.all():
            return array
        full = np.full((len(alive), *array.shape[1:]), np.nan, array.dtype)
        full[alive] = array
        return full

    def restore(values: np.ndarray) -> np.ndarray:
        values = values.astype(problem.values.dtype, copy=False)
        if keeps_samples(settings) and values is not problem.values:
            np.copyto(values, problem.values, where=~problem.missing)
        return all_bands(values)

    steps = method_for(settings)(problem, settings, choices)
    solution = yield from relay(steps, lambda step: step._replace(estimate=lambda: restore(step.estimate())))
    return replace(
        solution,
        values=restore(solution.values),
        sigma=all_bands(np.asarray(solution.sigma, float)) if np.ndim(solution.sigma) else solution.sigma,
        coefficients=None if solution.coefficients is None else all_bands(solution.coefficients),
        uncertainty=None if solution.uncertainty is None else all_bands(solution.uncertainty),
    )
